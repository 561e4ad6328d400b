// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {RevertOptions} from "@zetachain/protocol-contracts/contracts/Revert.sol";
import {CallOptions} from "@zetachain/protocol-contracts/contracts/zevm/interfaces/IGatewayZEVM.sol";
import {IZRC20} from "@zetachain/protocol-contracts/contracts/zevm/interfaces/IZRC20.sol";
import {ETH} from "../../interfaces/Types.sol";
import {Assets} from "../Assets.sol";
import {Commands} from "../Commands.sol";
import {Arrival, Command, Operation, TokenForm} from "../interfaces/GatewayTypes.sol";
import {RemoteAccount} from "../RemoteAccount.sol";
import {Envelope} from "./Envelope.sol";
import {IUniswapRouter} from "./IUniswapRouter.sol";
import {IZetaRouter} from "./IZeta.sol";
import {Swaps} from "./Swaps.sol";
import {refundTo, ZetaAccount} from "./ZetaAccount.sol";
import {ZetaApp, ZetaProtocol} from "./ZetaApp.sol";

/// @title The universal app where the hub is a connected chain
contract ZetaRouter is IZetaRouter, ZetaApp {
    using Swaps for IUniswapRouter;

    struct HubAsset {
        address zrc20;
        address hubToken;
    }

    /// @custom:storage-location erc7201:processor-endpoint.ZetaRouter
    struct RouterStorage {
        address receiver;
        mapping(uint256 shortId => HubAsset) assets;
    }

    /// @dev What a delivery on the hub needs besides its command: the protocol's contracts and a new account.
    uint256 private constant DELIVERY_GAS = 400_000;
    uint256 private constant DELIVERY_GAS_PER_BYTE = 24;
    /// @dev A return address is stored, and has at most 255 of the command's bytes.
    uint256 private constant STORAGE_GAS_PER_BYTE = 700;

    bytes32 private constant ROUTER_STORAGE = 0x009c4cc4aa450b7e46f76473b36bbe500c583737697625b9b26c50beb1cc0400;

    /// @custom:oz-upgrades-unsafe-allow state-variable-immutable
    uint256 private immutable HUB_CHAIN_ID;

    /// @custom:oz-upgrades-unsafe-allow constructor
    constructor(uint256 hubChainId_, ZetaProtocol memory protocol) ZetaApp(protocol) {
        HUB_CHAIN_ID = hubChainId_;
    }

    /// @notice Sets up the proxy.
    function initialize(address accessManager) external initializer {
        __AccountHost_init(accessManager, new ZetaAccount(address(ZETA_GATEWAY)));
    }

    /// @inheritdoc IZetaRouter
    function connect(address receiver_) external restricted {
        if (_router().receiver != address(0)) revert AlreadySet();
        _router().receiver = receiver_;
        emit Connected(receiver_);
    }

    /// @inheritdoc IZetaRouter
    function listAsset(uint256 shortId, address zrc20, address hubToken) external restricted {
        if (_router().assets[shortId].zrc20 != address(0)) revert AlreadySet();
        bool isGasToken = zrc20 == SYSTEM.gasCoinZRC20ByChainId(HUB_CHAIN_ID);
        if (!_belongsTo(zrc20, HUB_CHAIN_ID) || isGasToken != (hubToken == ETH)) revert NotAHubAsset(zrc20);
        _router().assets[shortId] = HubAsset(zrc20, hubToken);
        emit AssetListed(shortId, zrc20, hubToken);
    }

    /// @inheritdoc IZetaRouter
    function hubChainId() external view returns (uint256) {
        return HUB_CHAIN_ID;
    }

    /// @inheritdoc IZetaRouter
    function receiver() external view returns (address) {
        return _router().receiver;
    }

    /// @inheritdoc IZetaRouter
    function asset(uint256 shortId) external view returns (address zrc20, address hubToken) {
        HubAsset storage listed = _router().assets[shortId];
        return (listed.zrc20, listed.hubToken);
    }

    /// @inheritdoc IZetaRouter
    function postage() external pure returns (uint256) {
        return Envelope.POSTAGE;
    }

    /// @inheritdoc IZetaRouter
    function hubGasLimit(uint256 size) public pure returns (uint256) {
        uint256 storageGas = STORAGE_GAS_PER_BYTE * Math.min(size, type(uint8).max);
        return COMMAND_GAS + DELIVERY_GAS + storageGas + (COMMAND_GAS_PER_BYTE + DELIVERY_GAS_PER_BYTE) * size;
    }

    /// @dev What the receiver sends is on its way home, and belongs to the user in the envelope.
    function _arrive(Arrival memory arrival, bytes calldata message) internal override {
        address hubSide = _router().receiver;
        // Until then the receiver would pass for a user. ZetaChain refunds the call.
        if (hubSide == address(0)) revert NotConnected();
        if (
            arrival.user.origin == HUB_CHAIN_ID &&
            keccak256(arrival.user.sender) == keccak256(abi.encodePacked(hubSide))
        ) {
            (arrival.user, , , message) = Envelope.decode(message);
            arrival.via = hubSide;
        }
        _deliver(arrival, Commands.decode(message), message);
    }

    function _run(
        Arrival calldata arrival,
        RemoteAccount account,
        Command memory command,
        bytes calldata message
    ) internal override {
        if (arrival.via != address(0)) {
            // Only what the hub sent: the user's minimum would not protect anything else in the account.
            _swapHome(arrival.user, account, arrival.asset, arrival.amount, command);
        } else if (!command.inTransit) {
            _forward(arrival, account, command, message);
        } else if (command.operation == Operation.SendHome) {
            address token = _tokenOf(arrival.asset, command);
            _swapHome(arrival.user, account, token, Commands.amountToSend(command, _collect(account, token)), command);
        } else {
            _payOut(account, _tokenOf(arrival.asset, command), _recipientOf(command));
        }
    }

    function _collect(RemoteAccount account, address token) internal view override returns (uint256) {
        return Assets.balanceOf(token, address(account));
    }

    function _tokenById(uint256 shortId) internal view override returns (address zrc20) {
        zrc20 = _router().assets[shortId].zrc20;
        if (zrc20 == address(0)) revert UnknownShortId(shortId);
    }

    /// @dev Only ZetaChain can move funds in transit, so keeping them here would save nothing.
    // solhint-disable-next-line no-empty-blocks
    function _requireTripsAllowed(address) internal pure override {}

    function _isOurs(address recipient) internal view override returns (bool) {
        return recipient == address(this);
    }

    /// @dev A deposit takes all its funds to the hub. Any other command buys its gas and its `value` with them, and
    /// leaves the rest in the account.
    function _forward(
        Arrival calldata arrival,
        RemoteAccount account,
        Command memory command,
        bytes calldata message
    ) private {
        uint256 funds = arrival.amount + command.draw;
        address gasToken = SYSTEM.gasCoinZRC20ByChainId(HUB_CHAIN_ID);
        (HubAsset memory sent, uint256 amount) = (HubAsset(gasToken, ETH), Math.max(command.value, Envelope.POSTAGE));
        if (command.operation == Operation.Deposit) {
            if (command.tokenForm != TokenForm.ShortId || command.value != 0) revert InvalidRoutedDeposit();
            sent = HubAsset(_tokenById(command.token), _router().assets[command.token].hubToken);
        }
        // Each ZRC-20 adds a flat fee of its own, so the one that is sent has to be asked.
        (, uint256 gasFee) = IZRC20(sent.zrc20).withdrawGasFeeWithGasLimit(_gasLimit(sent.zrc20, message));

        account.send(arrival.asset, address(this), funds);
        if (command.operation == Operation.Deposit) {
            amount = _convert(arrival.asset, funds, sent.zrc20, gasToken, gasFee, command.minAmountOut);
        } else {
            uint256 cost = UNISWAP.buy(arrival.asset, gasToken, gasFee + amount, funds);
            Assets.send(arrival.asset, address(account), funds - cost);
        }

        emit Forwarded(address(account), sent.zrc20, amount, gasFee);
        _approveGateway(sent.zrc20, amount, gasToken, gasFee);
        _callHub(
            account,
            sent.zrc20,
            amount,
            Envelope.encode(arrival.user, sent.hubToken, amount, message),
            _gasLimit(sent.zrc20, message)
        );
    }

    function _callHub(
        RemoteAccount account,
        address zrc20,
        uint256 amount,
        bytes memory envelope,
        uint256 gasLimit
    ) private {
        bytes memory to = abi.encodePacked(_router().receiver);
        CallOptions memory authenticated = CallOptions({gasLimit: gasLimit, isArbitraryCall: false});
        RevertOptions memory refund = refundTo(address(account), address(account));
        ZETA_GATEWAY.withdrawAndCall(to, amount, zrc20, envelope, authenticated, refund);
    }

    /// @dev Mainnet's gateway refuses a limit under the ZRC-20's own.
    function _gasLimit(address zrc20, bytes calldata message) private view returns (uint256) {
        return Math.max(hubGasLimit(message.length), IZRC20(zrc20).GAS_LIMIT());
    }

    function _router() private pure returns (RouterStorage storage $) {
        // solhint-disable-next-line no-inline-assembly
        assembly {
            $.slot := ROUTER_STORAGE
        }
    }
}
