// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {Clones} from "@openzeppelin/contracts/proxy/Clones.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {
    Callable,
    IGatewayEVM,
    MessageContext
} from "@zetachain/protocol-contracts/contracts/evm/interfaces/IGatewayEVM.sol";
import {RevertOptions} from "@zetachain/protocol-contracts/contracts/Revert.sol";
import {IProcessorEndpoint} from "../../interfaces/IProcessorEndpoint.sol";
import {ETH} from "../../interfaces/Types.sol";
import {Assets} from "../Assets.sol";
import {Commands} from "../Commands.sol";
import {Gateway} from "../Gateway.sol";
import {Arrival, Command, Operation, RemoteUser} from "../interfaces/GatewayTypes.sol";
import {RemoteAccount} from "../RemoteAccount.sol";
import {Envelope} from "./Envelope.sol";
import {IZetaReceiver} from "./IZeta.sol";
import {refundTo, ZetaAccount} from "./ZetaAccount.sol";

/// @title The gateway on a hub that is a connected chain
contract ZetaReceiver is IZetaReceiver, Callable, Gateway {
    using SafeERC20 for IERC20;

    /// @dev What `sendHome` has sent of a token in a round, and so the most that can come back. It counts until `expiry`.
    struct Sent {
        uint128 round;
        uint128 expiry;
        uint256 amount;
    }

    /// @dev A user's next command ends a round. `round` is odd once `sendHome` has been called in it.
    struct Trips {
        uint128 round;
        mapping(address token => Sent) sent;
    }

    /// @custom:storage-location erc7201:processor-endpoint.ZetaReceiver
    struct ReceiverStorage {
        address router;
        address routerAccountImplementation;
        mapping(bytes32 user => Trips) trips;
    }

    bytes32 private constant RECEIVER_STORAGE = 0xf9ec3b0ccfcea9e629e2b33442e968bba243f3badcd821686f28c29412f1dc00;
    uint256 private constant HOLD_PERIOD = 7 days;

    /// @custom:oz-upgrades-unsafe-allow state-variable-immutable
    IGatewayEVM public immutable ZETA_GATEWAY;

    /// @custom:oz-upgrades-unsafe-allow constructor
    constructor(IProcessorEndpoint processorEndpoint_, IGatewayEVM zetaGateway) Gateway(processorEndpoint_) {
        ZETA_GATEWAY = zetaGateway;
    }

    /// @notice Takes an account's ETH on its way home. At any other time ETH would be lost here.
    receive() external payable {
        if (!_reentrancyGuardEntered()) revert WrongValue(0, msg.value);
    }

    /// @notice Sets up the proxy.
    function initialize(address accessManager) external initializer {
        __AccountHost_init(accessManager, new ZetaAccount(address(ZETA_GATEWAY)));
    }

    /// @inheritdoc IZetaReceiver
    function connect(address router_, address routerAccountImplementation) external restricted {
        ReceiverStorage storage $ = _receiver();
        if ($.router != address(0)) revert AlreadySet();
        ($.router, $.routerAccountImplementation) = (router_, routerAccountImplementation);
        emit Connected(router_, routerAccountImplementation);
    }

    /// @notice ZetaChain's gateway calls this with ETH, or after approving a token.
    /// @dev What is not pulled of a token goes back to ZetaChain's custody with no refund, so this pulls it all.
    function onCall(
        MessageContext calldata context,
        bytes calldata envelope
    ) external payable nonReentrant returns (bytes memory) {
        _requireCaller(address(ZETA_GATEWAY));
        if (context.sender != _connectedRouter()) revert WrongCaller(_connectedRouter(), context.sender);
        (RemoteUser memory user, address token, uint256 amount, bytes calldata message) = Envelope.decode(envelope);
        uint256 value = token == ETH ? amount : 0;
        if (msg.value != value) revert WrongValue(value, msg.value);
        if (token != ETH) IERC20(token).safeTransferFrom(msg.sender, address(this), amount);

        Command memory command = Commands.decode(message);
        Trips storage trips = _receiver().trips[_salt(user)];
        // Anyone can give a command that names the user as its beneficiary.
        if (trips.round % 2 == 1 && command.beneficiary.length == 0) ++trips.round;

        // The router sends a deposit's funds, or the `value` of any other command, or else the postage.
        if (command.operation == Operation.Deposit)
            value = 0;
            // The postage stays here: in the account it would be a balance that is never worth its way home.
        else if (command.value == 0 && value == Envelope.POSTAGE) (amount, value) = (0, 0);
        _receive(Arrival(user, address(0), true, token, amount - value, value), message);
        return "";
    }

    /// @inheritdoc IZetaReceiver
    function sendHome(RemoteUser calldata user, address tokenAddress) external nonReentrant {
        RemoteAccount account = _openForTrip(user);
        Trips storage trips = _receiver().trips[_salt(user)];
        Sent storage sent = trips.sent[tokenAddress];
        uint128 round = trips.round |= 1;
        // Only a period's first send sets the expiry, or gifts could put it off for ever.
        if (sent.round != round || block.timestamp >= sent.expiry) {
            (sent.round, sent.expiry, sent.amount) = (round, uint128(block.timestamp + HOLD_PERIOD), 0);
        }

        uint256 kept = Math.min(Assets.balanceOf(tokenAddress, address(account)), sent.amount);
        uint256 amount = _collect(account, tokenAddress) - kept;
        if (amount == 0 && kept != 0) revert AlreadySentHome(tokenAddress);
        sent.amount += amount;
        RevertOptions memory refund = _depart(user, account, tokenAddress, amount);
        if (tokenAddress == ETH) ZETA_GATEWAY.deposit{value: amount}(refund.abortAddress, refund);
        else ZETA_GATEWAY.deposit(refund.abortAddress, amount, tokenAddress, refund);
    }

    /// @inheritdoc IZetaReceiver
    function router() external view returns (address) {
        return _receiver().router;
    }

    /// @inheritdoc IZetaReceiver
    function transitAccountOf(RemoteUser calldata user) public view returns (address) {
        return
            Clones.predictDeterministicAddress(
                _receiver().routerAccountImplementation,
                _salt(user),
                _connectedRouter()
            );
    }

    /// @dev The user's command travels back with the funds, and the router finishes it.
    function _sendHome(
        Arrival calldata arrival,
        RemoteAccount account,
        address token,
        uint256 balance,
        Command memory command,
        bytes calldata message
    ) internal override {
        if (command.minAmountOut == 0) revert MinimumRequired();
        RevertOptions memory refund = _depart(arrival.user, account, token, balance);
        bytes memory envelope = Envelope.encode(arrival.user, token, balance, message);
        if (token == ETH) ZETA_GATEWAY.depositAndCall{value: balance}(_connectedRouter(), envelope, refund);
        else ZETA_GATEWAY.depositAndCall(_connectedRouter(), balance, token, envelope, refund);
    }

    /// @dev The router has taken the command's `draw` from the account on ZetaChain, and it is part of the arrival.
    function _funds(Arrival calldata arrival, RemoteAccount, Command memory) internal pure override returns (uint256) {
        return arrival.amount;
    }

    function _commandGas(Operation) internal pure override returns (uint256) {
        return COMMAND_GAS;
    }

    /// @dev Takes the funds from the account, because the router knows the sender of a call, and trusts only this one.
    function _depart(
        RemoteUser calldata user,
        RemoteAccount account,
        address token,
        uint256 amount
    ) private returns (RevertOptions memory) {
        if (amount == 0) revert NothingToSend(token);
        emit SentHome(address(account), token, amount, returnAddressOf(user));
        account.send(token, address(this), amount);
        if (token != ETH) IERC20(token).forceApprove(address(ZETA_GATEWAY), amount);
        return refundTo(address(account), transitAccountOf(user));
    }

    function _connectedRouter() private view returns (address connected) {
        connected = _receiver().router;
        if (connected == address(0)) revert NotConnected();
    }

    function _receiver() private pure returns (ReceiverStorage storage $) {
        // solhint-disable-next-line no-inline-assembly
        assembly {
            $.slot := RECEIVER_STORAGE
        }
    }
}
