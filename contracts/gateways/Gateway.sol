// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {IProcessorEndpoint} from "../interfaces/IProcessorEndpoint.sol";
import {ETH} from "../interfaces/Types.sol";
import {Assets} from "./Assets.sol";
import {Commands} from "./Commands.sol";
import {FeeFloat} from "./FeeFloat.sol";
import {HubCommands} from "./HubCommands.sol";
import {Arrival, Command, Operation} from "./interfaces/GatewayTypes.sol";
import {IGateway} from "./interfaces/IGateway.sol";
import {RemoteAccount} from "./RemoteAccount.sol";

/// @title What each command does on the hub. A bridge adds the way in and the way home
abstract contract Gateway is IGateway, HubCommands, FeeFloat {
    /// @dev Fits LayerZero's usual limit of 10,000 bytes for a message.
    uint256 private constant MAX_PAYLOAD_SIZE = 8 * 1024;

    /// @custom:oz-upgrades-unsafe-allow state-variable-immutable
    IProcessorEndpoint internal immutable ENDPOINT;

    /// @custom:oz-upgrades-unsafe-allow constructor
    constructor(IProcessorEndpoint processorEndpoint_) {
        ENDPOINT = processorEndpoint_;
    }

    /// @inheritdoc IGateway
    function processorEndpoint() external view returns (IProcessorEndpoint) {
        return ENDPOINT;
    }

    /// @dev The way in. Anyone can deliver a verified message, so the value that was paid for is checked here.
    function _receive(Arrival memory arrival, bytes calldata message) internal {
        Command memory command = Commands.decode(message);
        if (arrival.value < command.value) revert InsufficientValue(command.value, arrival.value);
        _deliver(arrival, command, message);
    }

    function _run(
        Arrival calldata arrival,
        RemoteAccount account,
        Command memory command,
        bytes calldata message
    ) internal virtual override {
        if (command.operation == Operation.Cancel) {
            account.execute(address(ENDPOINT), 0, bytes.concat(ENDPOINT.cancel.selector, command.data));
        } else if (command.operation == Operation.SendHome) {
            address token = _tokenOf(arrival.asset, command);
            uint256 amount = Commands.amountToSend(command, _collectAfterFee(account, token, command.value));
            _sendHome(arrival, account, token, amount, command, message);
        } else if (command.operation == Operation.PayOut) {
            (address token, address recipient) = (_tokenOf(arrival.asset, command), _recipientOf(command));
            if (!_redirectRefusedClaim(account, token, recipient)) _payOut(account, token, recipient);
        } else if (command.operation == Operation.NameRecovery) {
            _nameRecovery(address(account), address(bytes20(command.data)), command.applicationId);
        } else if (command.operation >= Operation.StopTrips) {
            _setTripsStopped(address(account), command.operation == Operation.StopTrips);
        } else {
            _submit(arrival, account, command);
        }
    }

    /// @dev The way home for `amount` of a token in the account, on the terms of the user's command.
    function _sendHome(
        Arrival calldata arrival,
        RemoteAccount account,
        address token,
        uint256 amount,
        Command memory command,
        bytes calldata message
    ) internal virtual;

    /// @dev How much of the arriving asset a request may use.
    function _funds(
        Arrival calldata arrival,
        RemoteAccount account,
        Command memory command
    ) internal virtual returns (uint256) {
        if (command.draw != 0) _collect(account, arrival.asset);
        return arrival.amount + command.draw;
    }

    /// @dev A claim that cannot be paid stays owed, and must not hold up what the account has already.
    function _collect(RemoteAccount account, address token) internal virtual override returns (uint256 balance) {
        (bool paid, bytes memory reason) = _tryClaim(token, address(account));
        balance = Assets.balanceOf(token, address(account));
        if (!paid && (balance == 0 || _isInsideEndpoint())) LowLevelCall.bubbleRevert(reason);
    }

    /// @dev The same, less the ETH that has come into the account to pay for a trip home.
    function _collectAfterFee(RemoteAccount account, address token, uint256 fee) internal returns (uint256) {
        return _collect(account, token) - (token == ETH ? fee : 0);
    }

    function _tokenById(uint256 shortId) internal view virtual override returns (address) {
        (bool exists, address token) = ENDPOINT.listedToken(shortId);
        if (!exists) revert UnknownShortId(shortId);
        return token;
    }

    function _isOurs(address recipient) internal view virtual override returns (bool) {
        return recipient == address(this) || recipient == address(ENDPOINT);
    }

    /// @dev Nothing is ever owed to address zero, so this claim fails only on the endpoint's re-entry guard. A command's
    /// revert data would prove nothing: a recipient could forge it, and so keep the delivery from ever landing.
    function _isInsideEndpoint() internal returns (bool) {
        (bool paid, ) = _tryClaim(ETH, address(0));
        return !paid;
    }

    function _tryClaim(address token, address payee) private returns (bool paid, bytes memory reason) {
        // solhint-disable-next-line avoid-low-level-calls
        return address(ENDPOINT).call(abi.encodeCall(ENDPOINT.claim, (token, payee)));
    }

    /// @dev If the token will not pay the account, has the endpoint pay the recipient, as any other payee could.
    function _redirectRefusedClaim(RemoteAccount account, address token, address recipient) private returns (bool) {
        (bool paid, ) = _tryClaim(token, address(account));
        if (paid) return false;
        uint256 amount = ENDPOINT.pendingClaims(token, address(account));
        try account.execute(address(ENDPOINT), 0, abi.encodeCall(ENDPOINT.claimTo, (token, recipient))) {
            emit PaidOut(address(account), token, amount, recipient);
            return true;
        } catch {
            return false;
        }
    }

    function _submit(Arrival calldata arrival, RemoteAccount account, Command memory command) private {
        if (command.data.length > MAX_PAYLOAD_SIZE) revert PayloadTooLarge(command.data.length, MAX_PAYLOAD_SIZE);
        uint256 funds;
        if (_isBridged(arrival)) {
            funds = _funds(arrival, account, command);
        } else {
            // A bridge's own rules, such as a rate limit, are for what it brings. So is the float.
            funds = Gateway._funds(arrival, account, command);
            command.feeLimit = 0;
        }
        (uint256 fee, uint256 cost) = _provideFee(account, arrival.asset, funds, command);

        (address token, uint256 amount) = (ETH, 0);
        if (command.operation == Operation.Deposit) {
            (token, amount) = (arrival.asset, funds - cost);
            if (amount == 0) revert NothingToDeposit();
            if (token != ETH) account.approve(token, address(ENDPOINT), amount);
        }
        account.execute(
            address(ENDPOINT),
            token == ETH ? amount + fee : fee,
            abi.encodeCall(ENDPOINT.submitRequest, (command.applicationId, token, amount, fee, command.data))
        );
    }

    /// @dev Sees to it that the account holds a request's fee in ETH. `cost` is what that takes out of the funds.
    function _provideFee(
        RemoteAccount account,
        address asset,
        uint256 funds,
        Command memory command
    ) private returns (uint256 fee, uint256 cost) {
        if (command.value != 0) return (command.value, 0);
        fee = ENDPOINT.minFee(command.applicationId);
        if (fee == 0) return (0, 0);

        cost = asset == ETH ? fee : floatCost(asset, fee);
        uint256 limit = Math.min(command.feeLimit, funds);
        if (cost > limit) revert FeeAboveLimit(asset, cost, limit);
        if (asset != ETH) _advance(account, asset, cost, fee);
    }
}
