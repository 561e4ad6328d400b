// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {IProcessorEndpoint} from "../../interfaces/IProcessorEndpoint.sol";
import {IFeeFloat} from "./IFeeFloat.sol";
import {IHubCommands} from "./IHubCommands.sol";

/// @title The hub's side of a bridge: remote accounts that use the endpoint as any other user does
interface IGateway is IHubCommands, IFeeFloat {
    /// @notice The delivery brought less ETH than its command promised, so it reverts whole.
    error InsufficientValue(uint256 promised, uint256 delivered);
    /// @notice The request's fee costs more than the command's `feeLimit`, or than its funds.
    error FeeAboveLimit(address tokenAddress, uint256 cost, uint256 limit);
    /// @notice Nothing is left to deposit after the fee.
    error NothingToDeposit();
    /// @notice The payload is over 8 KiB.
    error PayloadTooLarge(uint256 size, uint256 limit);

    /// @notice The endpoint that this gateway serves.
    function processorEndpoint() external view returns (IProcessorEndpoint);
}
