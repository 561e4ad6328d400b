// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {ITokenCustody} from "../interfaces/ITokenCustody.sol";

/// @title An ERC-1271 wallet with one key, which refuses ETH
contract TokenOnlyWallet {
    ITokenCustody private immutable CUSTODY;
    address private immutable KEY;

    constructor(ITokenCustody custody, address key) {
        CUSTODY = custody;
        KEY = key;
    }

    function claimTo(address tokenAddress, address recipient) external {
        CUSTODY.claimTo(tokenAddress, recipient);
    }

    function isValidSignature(bytes32 digest, bytes calldata signature) external view returns (bytes4) {
        return ECDSA.recoverCalldata(digest, signature) == KEY ? this.isValidSignature.selector : bytes4(0);
    }
}
