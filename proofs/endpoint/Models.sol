// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {SVM} from "../support/Cheats.sol";

/// @notice What the endpoint told a token to do.
/// @param arrivedWhole Whether its balance grew by exactly what it took.
struct Transfers {
    uint256 taken;
    address takenFrom;
    uint256 paid;
    address paidTo;
    bool arrivedWhole;
}

/// @title A token that may refuse anything, and report any balance after a transfer
contract AnyToken {
    /// @notice The endpoint's balance.
    uint256 public held;
    bool private _readable;
    Transfers private _told = Transfers(0, address(0), 0, address(0), true);

    function transfer(address to, uint256 amount) external returns (bool) {
        _told.paid += amount;
        _told.paidTo = to;
        return _doAnything();
    }

    function transferFrom(address from, address, uint256 amount) external returns (bool worked) {
        uint256 before = held;
        worked = _doAnything();
        _told.taken += amount;
        _told.takenFrom = from;
        unchecked {
            _told.arrivedWhole = held == before + amount;
        }
    }

    function told() external view returns (Transfers memory) {
        return _told;
    }

    function permit(address, address, uint256, uint256, uint8, bytes32, bytes32) external {
        require(_doAnything());
    }

    function balanceOf(address) external view returns (uint256) {
        require(_readable);
        return held;
    }

    function _doAnything() private returns (bool) {
        held = SVM.createUint(256, "balanceAfter");
        _readable = SVM.createBool("readableAfter");
        return SVM.createBool("tokenAgrees");
    }
}

/// @title A contract wallet that has signed any set of digests, and may refuse ETH
contract AnyWallet {
    mapping(bytes32 digest => bytes4) public answerFor;

    receive() external payable {
        require(SVM.createBool("takesEth"));
    }

    function isValidSignature(bytes32 digest, bytes calldata) external view returns (bytes4) {
        return answerFor[digest];
    }
}

/// @title An access manager with any permissions. One with a delay counts if the call was scheduled and is due
contract AnyManager {
    struct Permission {
        bool isImmediate;
        uint32 delay;
        bool isDue;
    }

    mapping(address caller => mapping(bytes4 selector => Permission)) public permissions;

    function canCall(address caller, address, bytes4 selector) external view returns (bool, uint32) {
        return (permissions[caller][selector].isImmediate, permissions[caller][selector].delay);
    }

    function consumeScheduledOp(address caller, bytes calldata data) external view {
        require(permissions[caller][bytes4(data)].isDue);
    }
}
