// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {RemoteUser} from "../interfaces/GatewayTypes.sol";
import {IAccountHost} from "../interfaces/IAccountHost.sol";
import {IGateway} from "../interfaces/IGateway.sol";

// solhint-disable one-contract-per-file

/// @title A universal app on ZetaChain that keeps an account for each remote user
/// @notice Users call it through ZetaChain's gateways, with a command as the message and their account here as the abort
/// address. A user's origin is ZetaChain's id of their chain, and their sender is `MessageContext.sender` in full.
/// @dev Every send names the user's account as its revert and abort address. A deposit without a call names no owner,
/// and is lost.
interface IZetaApp is IAccountHost {
    /// @notice Swaps and gas fees come out of the user's funds, so the command must bound them with `minAmountOut`.
    error MinimumRequired();
    /// @notice After swaps and gas fees, less is left than the command's `minAmountOut`.
    error BelowMinimum(address tokenAddress, uint256 amount, uint256 minAmountOut);
    /// @notice The funds do not cover the gas fee and the `value` that have to be bought with them.
    error FundsTooLow(address tokenAddress, uint256 funds, uint256 needed);
    /// @notice The data of a send home must be empty, or the 20 bytes of the ZRC-20 to arrive as.
    error InvalidHomeAsset(bytes data);

    /// @notice Withdraws all that a user has of a ZRC-20 of their own chain to their return address. Anyone may call it.
    /// @dev The caller pays the gas fee, in that chain's gas ZRC-20, by approval. The user pays nothing.
    function sendHome(RemoteUser calldata user, address zrc20) external;
}

/// @title The universal app where the hub is a connected chain: it swaps, and forwards to the hub's receiver
interface IZetaRouter is IZetaApp {
    /// @notice The router knows its receiver, for good.
    event Connected(address receiver);
    /// @notice A short id of the endpoint stands for a ZRC-20, for good.
    event AssetListed(uint256 indexed shortId, address indexed zrc20, address indexed hubToken);
    /// @notice A command left for the hub, with `amount` of a ZRC-20 and after a gas fee in the hub's gas ZRC-20.
    event Forwarded(address indexed account, address indexed zrc20, uint256 amount, uint256 gasFee);

    /// @notice This can be set only once.
    error AlreadySet();
    /// @notice The router and the receiver have not been connected yet.
    error NotConnected();
    /// @notice The ZRC-20 does not belong to the hub's chain, or is the gas coin for a token, or the reverse.
    error NotAHubAsset(address zrc20);
    /// @notice A deposit must name the hub's token by its short id, and its fee comes out of its funds, not `value`.
    error InvalidRoutedDeposit();

    /// @notice Names the receiver on the hub, once. Needs the wiring role.
    function connect(address receiver_) external;

    /// @notice Ties a short id of the endpoint to its token on the hub and that token's ZRC-20, once. Needs the wiring role.
    function listAsset(uint256 shortId, address zrc20, address hubToken) external;

    /// @notice The hub's chain id.
    function hubChainId() external view returns (uint256);

    /// @notice The receiver on the hub, or zero.
    function receiver() external view returns (address);

    /// @notice What a short id stands for. `zrc20` is zero if it is not listed.
    function asset(uint256 shortId) external view returns (address zrc20, address hubToken);

    /// @notice The hub's ETH that is bought, besides the gas, for a command that has neither a deposit nor a `value`.
    function postage() external pure returns (uint256);

    /// @notice The gas limit that is bought on the hub for a command of `size` bytes, unless the ZRC-20's own is higher.
    function hubGasLimit(uint256 size) external pure returns (uint256);
}

/// @title The gateway on a hub that is a connected chain. It hears only from the router on ZetaChain
interface IZetaReceiver is IGateway {
    /// @notice The receiver knows its router, for good.
    event Connected(address router, address routerAccountImplementation);

    /// @notice This can be set only once.
    error AlreadySet();
    /// @notice The router and the receiver have not been connected yet.
    error NotConnected();
    /// @notice Swaps and gas fees come out of the user's funds, so the command must bound them with `minAmountOut`.
    error MinimumRequired();
    /// @notice The ETH that came with the call is not what the router sent.
    error WrongValue(uint256 expected, uint256 actual);
    /// @notice What the account holds may have come back from ZetaChain, so it waits for its user, or up to seven days.
    error AlreadySentHome(address tokenAddress);

    /// @notice Names the router and what its accounts are clones of, once. Needs the wiring role.
    function connect(address router_, address routerAccountImplementation) external;

    /// @notice Claims a token for a user and moves it to their account on ZetaChain. Anyone may call it.
    /// @dev From there the router's `sendHome` finishes the trip, unless it takes a swap, which only the user can allow.
    /// A send that ZetaChain refuses comes back less a fee. So for seven days from a first call, or until the user's next
    /// command, further calls for that token leave what the account already holds, up to the sum that they have all sent.
    /// What a call claims itself always moves, so do not claim first.
    function sendHome(RemoteUser calldata user, address tokenAddress) external;

    /// @notice The router on ZetaChain, or zero.
    function router() external view returns (address);

    /// @notice A user's account on ZetaChain.
    function transitAccountOf(RemoteUser calldata user) external view returns (address);
}
