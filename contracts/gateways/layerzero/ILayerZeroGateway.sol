// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {RemoteUser} from "../interfaces/GatewayTypes.sol";
import {IGateway} from "../interfaces/IGateway.sol";

/// @title The hub's side of LayerZero
/// @notice Assets arrive by an OFT `send` to this contract, with a command as the compose message. Commands without an
/// asset arrive from a spoke. A user's origin is the source endpoint id, and their sender is 32 bytes.
/// @dev The owner and the delegate choose the peers, the verifiers and the trusted OFTs, so either could speak for any
/// remote user. An OFT transfer without a compose message names no owner, and is lost.
interface ILayerZeroGateway is IGateway {
    /// @notice An OFT was listed, or its terms were changed.
    event OftSet(address indexed oft, address indexed tokenAddress, bool trusted, uint128 limit, uint32 window);

    /// @notice The OFT is not listed. Its delivery can be retried once it is.
    error UnknownOft(address oft);
    /// @notice The token has an OFT already. A second one could spend what the first has delivered.
    error TokenHasOft(address tokenAddress, address oft);
    /// @notice The spoke's message is not of version 1.
    error MalformedSpokeMessage();

    /// @notice Lists an OFT or OFT adapter for good, or changes its terms. Only the owner may call it.
    /// @param trusted Whether it may carry any command. An OFT vouches for its senders, so it can then spend all that
    /// they own. If not, it can only make plain deposits.
    /// @param limit The most that it may deposit at once, in the token's base units. It refills in `window` seconds.
    function setOft(address oft, bool trusted, uint128 limit, uint32 window) external;

    /// @notice Claims a token for a user and sends it to their return address. Anyone may call it.
    /// @dev The caller pays LayerZero with `msg.value`, and gets back what is left. It reverts if a Stargate pool takes
    /// more than 0.25%, or another OFT takes anything. Dust below the shared decimals stays in the account, and so does
    /// what is above 99.75% of a pool's credit.
    /// @param options Added to the OFT's enforced options, for this send only.
    function sendHome(RemoteUser calldata user, address tokenAddress, bytes calldata options) external payable;

    /// @notice An OFT's token and terms, and how much it may deposit right now. `window` is zero if it is not listed.
    function oftTerms(
        address oft
    ) external view returns (address tokenAddress, bool trusted, uint128 limit, uint32 window, uint256 available);

    /// @notice The OFT that carries a token, or zero.
    function oftOf(address tokenAddress) external view returns (address);
}
