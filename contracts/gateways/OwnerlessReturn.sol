// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {AccessManagedUpgradeable} from "@openzeppelin/contracts-upgradeable/access/manager/AccessManagedUpgradeable.sol";
import {AuthorityUtils} from "@openzeppelin/contracts/access/manager/AuthorityUtils.sol";
import {IERC1822Proxiable} from "@openzeppelin/contracts/interfaces/draft-IERC1822.sol";
import {ERC1967Utils} from "@openzeppelin/contracts/proxy/ERC1967/ERC1967Utils.sol";
import {UUPSUpgradeable} from "@openzeppelin/contracts/proxy/utils/UUPSUpgradeable.sol";
import {ETH} from "../interfaces/Types.sol";
import {Assets} from "./Assets.sol";
import {FeeFloat} from "./FeeFloat.sol";

/// @title Returns funds that reached a gateway or the router with no command, and so have no owner
/// @dev It is a proxy's implementation for the length of one `upgradeToAndCall`. So a return waits out the upgrader's
/// delay in public, gives that role no new power, and needs no code in the gateways, of whichever release.
contract OwnerlessReturn is IERC1822Proxiable, AccessManagedUpgradeable {
    /// @dev `FeeFloat`'s slot. It is empty in the router, which has no float.
    bytes32 private constant FLOAT_STORAGE = 0x588d632c9b25d1fc9fbf00f2478f65f56c3f78d2213af7aa9c98a0471218a000;

    /// @notice The proxy sent out funds that had no owner.
    event OwnerlessReturned(address indexed tokenAddress, address indexed recipient, uint256 amount);

    /// @notice The return would take ETH of the fee float.
    error ReturnTakesFloat(uint256 float);

    /// @notice Puts the proxy's own code back, and sends the funds. Give it as the data of `upgradeToAndCall`.
    /// @dev No contract can list the compose messages that wait in LayerZero's endpoint. Leaving their funds is up to
    /// the upgrader.
    /// @param implementation What the proxy ran before this call.
    function returnFunds(address implementation, address tokenAddress, address recipient, uint256 amount) external {
        _requireUpgrader();
        uint256 float = _float().available;
        if (tokenAddress == ETH && amount + float > address(this).balance) revert ReturnTakesFloat(float);

        // First, so that a token or a recipient that calls back meets the gateway.
        ERC1967Utils.upgradeToAndCall(implementation, "");
        emit OwnerlessReturned(tokenAddress, recipient, amount);
        Assets.send(tokenAddress, recipient, amount);
    }

    /// @notice Lets a UUPS proxy take this code.
    function proxiableUUID() external pure returns (bytes32) {
        return ERC1967Utils.IMPLEMENTATION_SLOT;
    }

    /// @dev `upgradeToAndCall` has checked the delay. This keeps strangers out of a proxy that was given no data.
    function _requireUpgrader() private view {
        bytes4 upgrade = UUPSUpgradeable.upgradeToAndCall.selector;
        (bool immediate, uint32 delay) = AuthorityUtils.canCallWithDelay(
            authority(),
            msg.sender,
            address(this),
            upgrade
        );
        if (!immediate && delay == 0) revert AccessManagedUnauthorized(msg.sender);
    }

    function _float() private pure returns (FeeFloat.FloatStorage storage $) {
        // solhint-disable-next-line no-inline-assembly
        assembly {
            $.slot := FLOAT_STORAGE
        }
    }
}
