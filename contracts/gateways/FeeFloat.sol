// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {AccessManagedUpgradeable} from "@openzeppelin/contracts-upgradeable/access/manager/AccessManagedUpgradeable.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {IFeeFloat} from "./interfaces/IFeeFloat.sol";
import {RemoteAccount} from "./RemoteAccount.sol";

/// @title The fee float
/// @dev It counts its own ETH, and passes the tokens that it earns straight on. So it cannot touch the ETH and tokens
/// that a bridge has left with the gateway for a delivery still to come.
abstract contract FeeFloat is IFeeFloat, AccessManagedUpgradeable {
    /// @custom:storage-location erc7201:processor-endpoint.FeeFloat
    struct FloatStorage {
        address collector;
        uint96 maxAdvance;
        uint96 available;
        mapping(address token => uint256) prices;
    }

    bytes32 private constant FLOAT_STORAGE = 0x588d632c9b25d1fc9fbf00f2478f65f56c3f78d2213af7aa9c98a0471218a000;

    /// @inheritdoc IFeeFloat
    function fundFloat() external payable {
        _float().available += SafeCast.toUint96(msg.value);
        emit FloatFunded(msg.sender, msg.value);
    }

    /// @inheritdoc IFeeFloat
    function withdrawFloat(address payable recipient, uint96 value) external restricted {
        _requireFloatRecipient(recipient);
        _requireAvailable(value);
        _float().available -= value;
        emit FloatWithdrawn(recipient, value);
        Address.sendValue(recipient, value);
    }

    /// @inheritdoc IFeeFloat
    function setFloatTerms(address collector, uint96 maxAdvance) external restricted {
        _requireFloatRecipient(collector);
        FloatStorage storage $ = _float();
        ($.collector, $.maxAdvance) = (collector, maxAdvance);
        emit FloatTermsSet(collector, maxAdvance);
    }

    /// @inheritdoc IFeeFloat
    function setFloatPrice(address tokenAddress, uint256 price) external restricted {
        _float().prices[tokenAddress] = price;
        emit FloatPriceSet(tokenAddress, price);
    }

    /// @inheritdoc IFeeFloat
    function floatStatus() external view returns (uint256 available, address collector, uint256 maxAdvance) {
        FloatStorage storage $ = _float();
        return ($.available, $.collector, $.maxAdvance);
    }

    /// @inheritdoc IFeeFloat
    function floatPrice(address tokenAddress) external view returns (uint256) {
        return _float().prices[tokenAddress];
    }

    /// @inheritdoc IFeeFloat
    function floatCost(address tokenAddress, uint256 fee) public view returns (uint256) {
        FloatStorage storage $ = _float();
        uint256 price = $.prices[tokenAddress];
        if (price == 0) revert NoFloatPrice(tokenAddress);
        if (fee > $.maxAdvance) revert FeeAboveFloatCap(fee, $.maxAdvance);
        _requireAvailable(fee);
        return Math.ceilDiv(fee * price, 1 ether);
    }

    /// @dev Sells `fee` in ETH to an account. `cost` must be `floatCost(token, fee)`, which has checked the rest.
    function _advance(RemoteAccount account, address token, uint256 cost, uint256 fee) internal {
        FloatStorage storage $ = _float();
        $.available -= uint96(fee);
        emit FeeAdvanced(address(account), token, cost, fee);
        account.send(token, $.collector, cost);
        Address.sendValue(payable(account), fee);
    }

    function _requireAvailable(uint256 value) private view {
        if (value > _float().available) revert FloatTooLow(_float().available, value);
    }

    function _requireFloatRecipient(address recipient) private view {
        if (recipient == address(0) || recipient == address(this)) revert InvalidFloatRecipient(recipient);
    }

    function _float() private pure returns (FloatStorage storage $) {
        // solhint-disable-next-line no-inline-assembly
        assembly {
            $.slot := FLOAT_STORAGE
        }
    }
}
