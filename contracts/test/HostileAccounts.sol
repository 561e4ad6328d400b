// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {IERC1271} from "@openzeppelin/contracts/interfaces/IERC1271.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {Hook} from "./Hook.sol";

/// @title A payee that treats arriving ETH as a test tells it to
contract AwkwardPayee is Hook {
    enum Manner {
        Accepts,
        Reverts,
        BurnsGas,
        ReturnsBomb
    }

    Manner private immutable MANNER;

    constructor(Manner manner) {
        MANNER = manner;
    }

    // solhint-disable-next-line no-complex-fallback
    receive() external payable {
        require(MANNER != Manner.Reverts, "refused");
        if (MANNER == Manner.BurnsGas) {
            assembly {
                invalid()
            }
        }
        if (MANNER == Manner.ReturnsBomb) {
            assembly {
                return(0, 500000)
            }
        }
        _fire();
    }

    function execute(address target, bytes calldata data) external {
        Address.functionCall(target, data);
    }
}

/// @title An ERC-1271 wallet that stands by whatever one key signs
contract OneKeyWallet is IERC1271 {
    address private immutable KEY;

    constructor(address key) {
        KEY = key;
    }

    function execute(address target, bytes calldata data) external {
        Address.functionCall(target, data);
    }

    function isValidSignature(bytes32 digest, bytes calldata signature) external view returns (bytes4) {
        return ECDSA.recover(digest, signature) == KEY ? IERC1271.isValidSignature.selector : bytes4(0);
    }
}
