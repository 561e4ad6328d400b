// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {IUniswapRouter} from "./IUniswapRouter.sol";
import {IGatewayZEVM} from "@zetachain/protocol-contracts/contracts/zevm/interfaces/IGatewayZEVM.sol";
import {ISystem} from "@zetachain/protocol-contracts/contracts/zevm/interfaces/ISystem.sol";
import {IZRC20} from "@zetachain/protocol-contracts/contracts/zevm/interfaces/IZRC20.sol";
import {MessageContext} from "@zetachain/protocol-contracts/contracts/zevm/interfaces/UniversalContract.sol";
import {ETH} from "../../interfaces/Types.sol";
import {AccountHost} from "../AccountHost.sol";
import {Arrival, Command, Operation, RemoteUser} from "../interfaces/GatewayTypes.sol";
import {RemoteAccount} from "../RemoteAccount.sol";
import {IZetaApp} from "./IZeta.sol";
import {Swaps} from "./Swaps.sol";
import {refundTo} from "./ZetaAccount.sol";

/// @notice ZetaChain's own contracts.
struct ZetaProtocol {
    IGatewayZEVM gateway;
    ISystem system;
    IUniswapRouter uniswap;
}

/// @title What both layouts do on ZetaChain: take calls, swap, and withdraw to the user's chain
/// @dev It holds ZRC-20s only within a command, and spends exactly what it took from that user's account.
abstract contract ZetaApp is IZetaApp, AccountHost {
    using SafeERC20 for IERC20;
    using Swaps for IUniswapRouter;

    /// @dev With the rest of a delivery, this fits the 1,500,000 gas that ZetaChain gives an inbound call.
    uint256 private constant ZETA_COMMAND_GAS = 850_000;

    /// @custom:oz-upgrades-unsafe-allow state-variable-immutable
    IGatewayZEVM public immutable ZETA_GATEWAY;
    /// @custom:oz-upgrades-unsafe-allow state-variable-immutable
    ISystem public immutable SYSTEM;
    /// @custom:oz-upgrades-unsafe-allow state-variable-immutable
    IUniswapRouter public immutable UNISWAP;

    /// @custom:oz-upgrades-unsafe-allow constructor
    constructor(ZetaProtocol memory protocol) {
        (ZETA_GATEWAY, SYSTEM, UNISWAP) = (protocol.gateway, protocol.system, protocol.uniswap);
    }

    /// @notice ZetaChain's gateway calls this after minting `amount` here. Without an asset, `zrc20` is the gas token of
    /// the user's chain.
    /// @dev `senderEVM` is only the last 20 bytes of the sender, so it is never used.
    function onCall(
        MessageContext calldata context,
        address zrc20,
        uint256 amount,
        bytes calldata message
    ) external nonReentrant {
        _requireCaller(address(ZETA_GATEWAY));
        _arrive(Arrival(RemoteUser(context.chainID, context.sender), address(0), true, zrc20, amount, 0), message);
    }

    /// @inheritdoc IZetaApp
    function sendHome(RemoteUser calldata user, address zrc20) external nonReentrant {
        if (!_belongsTo(zrc20, user.origin)) revert NoWayHome(zrc20);
        RemoteAccount account = _openForTrip(user);
        uint256 amount = _collect(account, zrc20);
        if (amount == 0) revert NothingToSend(zrc20);

        (address gasToken, uint256 gasFee) = IZRC20(zrc20).withdrawGasFee();
        IERC20(gasToken).safeTransferFrom(msg.sender, address(this), gasFee);
        account.send(zrc20, address(this), amount);
        _withdraw(user, account, zrc20, amount, gasToken, gasFee);
    }

    function _arrive(Arrival memory arrival, bytes calldata message) internal virtual;

    /// @dev Takes `amount` of a token from the account, and withdraws what it comes to after swaps and the gas fee.
    function _swapHome(
        RemoteUser calldata user,
        RemoteAccount account,
        address token,
        uint256 amount,
        Command memory command
    ) internal {
        if (amount == 0) revert NothingToSend(token);
        address home = _homeAsset(user.origin, token, command.data);
        (address gasToken, uint256 gasFee) = IZRC20(home).withdrawGasFee();

        account.send(token, address(this), amount);
        amount = _convert(token, amount, home, gasToken, gasFee, command.minAmountOut);
        _withdraw(user, account, home, amount, gasToken, gasFee);
    }

    /// @dev Turns `amount` of `from` into `gasFee` of `gasToken`, and the rest into `to`.
    function _convert(
        address from,
        uint256 amount,
        address to,
        address gasToken,
        uint256 gasFee,
        uint256 minAmountOut
    ) internal returns (uint256 amountOut) {
        if (minAmountOut == 0) revert MinimumRequired();
        if (to == gasToken) {
            // One swap serves for both.
            amountOut = UNISWAP.sell(from, to, amount);
            amountOut -= UNISWAP.buy(to, to, gasFee, amountOut);
        } else {
            amountOut = UNISWAP.sell(from, to, amount - UNISWAP.buy(from, gasToken, gasFee, amount));
        }
        if (amountOut < minAmountOut) revert BelowMinimum(to, amountOut, minAmountOut);
    }

    /// @dev Lets ZetaChain's gateway take an amount and its gas fee, and nothing more.
    function _approveGateway(address zrc20, uint256 amount, address gasToken, uint256 gasFee) internal {
        if (zrc20 == gasToken) amount += gasFee;
        else IERC20(gasToken).forceApprove(address(ZETA_GATEWAY), gasFee);
        IERC20(zrc20).forceApprove(address(ZETA_GATEWAY), amount);
    }

    function _commandGas(Operation) internal pure virtual override returns (uint256) {
        return ZETA_COMMAND_GAS;
    }

    function _belongsTo(address token, uint256 chainId) internal view returns (bool) {
        // solhint-disable-next-line avoid-low-level-calls
        (bool success, bytes memory answer) = token.staticcall(abi.encodeWithSignature("CHAIN_ID()"));
        return success && answer.length == WORD_SIZE && abi.decode(answer, (uint256)) == chainId;
    }

    function _withdraw(
        RemoteUser calldata user,
        RemoteAccount account,
        address zrc20,
        uint256 amount,
        address gasToken,
        uint256 gasFee
    ) private {
        bytes memory returnAddress = returnAddressOf(user);
        emit SentHome(address(account), zrc20, amount, returnAddress);
        _approveGateway(zrc20, amount, gasToken, gasFee);
        ZETA_GATEWAY.withdraw(returnAddress, amount, zrc20, refundTo(address(account), address(account)));
    }

    /// @dev The ZRC-20 that the command names, else the token itself if it is of the user's chain, else that chain's
    /// gas token. One of another chain would go to the same address there, which may be somebody else's.
    function _homeAsset(uint256 origin, address token, bytes memory named) private view returns (address home) {
        if (named.length == 0) home = _belongsTo(token, origin) ? token : SYSTEM.gasCoinZRC20ByChainId(origin);
        else if (named.length == EVM_ADDRESS_SIZE) home = address(bytes20(named));
        else revert InvalidHomeAsset(named);
        if (token == ETH || !_belongsTo(home, origin)) revert NoWayHome(token);
    }
}
