// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {SVM} from "../support/Cheats.sol";
import {both, either} from "../support/Logic.sol";

/// @notice The transfers that a token has made for the endpoint.
/// @param arrivedWhole Whether what it took went to the endpoint, whose balance grew by exactly that.
struct Transfers {
    uint256 count;
    uint256 taken;
    address takenFrom;
    uint256 paid;
    address paidTo;
    bool arrivedWhole;
}

interface Guarded {
    function isGuarded() external view returns (bool);
}

/// @title Notes whether it was ever called while it could have called the endpoint back
abstract contract Callee {
    bool public couldReenter = false;

    function _lookAtGuard() internal {
        couldReenter = either(couldReenter, !Guarded(msg.sender).isGuarded());
    }
}

/// @title A token that may refuse anything, and report any balance after a transfer
contract AnyToken is Callee {
    /// @notice The endpoint's balance.
    uint256 public held;
    bool private _readable;
    Transfers private _told = Transfers(0, 0, address(0), 0, address(0), true);

    function transfer(address to, uint256 amount) external returns (bool) {
        if (!_doAnything()) return false;
        ++_told.count;
        (_told.paid, _told.paidTo) = (amount, to);
        return true;
    }

    function transferFrom(address from, address to, uint256 amount) external returns (bool) {
        uint256 before = held;
        if (!_doAnything()) return false;
        ++_told.count;
        (_told.taken, _told.takenFrom) = (amount, from);
        unchecked {
            _told.arrivedWhole = both(to == msg.sender, held == before + amount);
        }
        return true;
    }

    function told() external view returns (Transfers memory) {
        return _told;
    }

    function permit(address, address, uint256, uint256, uint8, bytes32, bytes32) external {
        require(_doAnything());
    }

    function balanceOf(address holder) external view returns (uint256) {
        require(both(_readable, holder == msg.sender));
        return held;
    }

    function _doAnything() private returns (bool) {
        _lookAtGuard();
        held = SVM.createUint(256, "balanceAfter");
        _readable = SVM.createBool("readableAfter");
        return SVM.createBool("tokenAgrees");
    }
}

/// @title A contract wallet that has signed any set of digests, and may refuse ETH
contract AnyWallet is Callee {
    mapping(bytes32 digest => bytes4) public answerFor;

    receive() external payable {
        _lookAtGuard();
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
