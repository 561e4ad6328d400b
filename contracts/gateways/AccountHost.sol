// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {AccessManagedUpgradeable} from "@openzeppelin/contracts-upgradeable/access/manager/AccessManagedUpgradeable.sol";
import {Clones} from "@openzeppelin/contracts/proxy/Clones.sol";
import {UUPSUpgradeable} from "@openzeppelin/contracts/proxy/utils/UUPSUpgradeable.sol";
import {Bytes} from "@openzeppelin/contracts/utils/Bytes.sol";
import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {ETH} from "../interfaces/Types.sol";
import {Assets} from "./Assets.sol";
import {Commands} from "./Commands.sol";
import {Arrival, Command, Operation, RemoteUser, TokenForm} from "./interfaces/GatewayTypes.sol";
import {IAccountHost} from "./interfaces/IAccountHost.sol";
import {RemoteAccount} from "./RemoteAccount.sol";

/// @title Remote accounts, and the rules of a delivery. It knows neither a bridge nor the endpoint
/// @dev Every external function that reaches `_deliver` or moves an account's funds must be `nonReentrant`.
abstract contract AccountHost is IAccountHost, AccessManagedUpgradeable, UUPSUpgradeable, ReentrancyGuardTransient {
    using Commands for Command;

    /// @custom:storage-location erc7201:processor-endpoint.AccountHost
    struct HostStorage {
        address accountImplementation;
        bool depositsPaused;
        mapping(address account => bytes) returnAddresses;
    }

    /// @dev The gas allowance of a command that only uses the endpoint, and what each byte of any command adds.
    uint256 internal constant COMMAND_GAS = 500_000;
    uint256 internal constant COMMAND_GAS_PER_BYTE = 14;

    uint256 internal constant EVM_ADDRESS_SIZE = 20;
    uint256 internal constant WORD_SIZE = 32;
    uint256 private constant MAX_REASON_SIZE = 256;
    uint256 private constant CALL_GAS = 5_000;

    bytes32 private constant HOST_STORAGE = 0x6ec9c4ac414f9588014337bea7c426248bc41f4f60d6c8c474fc23e6997b6700;

    /// @custom:oz-upgrades-unsafe-allow constructor
    constructor() {
        _disableInitializers();
    }

    /// @inheritdoc IAccountHost
    function setDepositsPaused(bool paused) external restricted {
        _host().depositsPaused = paused;
        emit DepositsPausedSet(paused);
    }

    /// @inheritdoc IAccountHost
    function runCommand(Arrival calldata arrival, address account, bytes calldata message) external {
        _requireCaller(address(this));
        Command memory command = Commands.decode(message);
        if (command.operation == Operation.Deposit && _host().depositsPaused && _isBridged(arrival)) {
            revert DepositsPaused();
        }
        _run(arrival, RemoteAccount(payable(account)), command, message);
    }

    /// @inheritdoc IAccountHost
    function accountOf(RemoteUser memory user) public view returns (address) {
        return Clones.predictDeterministicAddress(_host().accountImplementation, _salt(user));
    }

    /// @inheritdoc IAccountHost
    function returnAddressOf(RemoteUser memory user) public view returns (bytes memory) {
        bytes memory named = _host().returnAddresses[accountOf(user)];
        return named.length == 0 ? user.sender : named;
    }

    /// @inheritdoc IAccountHost
    function accountImplementation() external view returns (address) {
        return _host().accountImplementation;
    }

    /// @inheritdoc IAccountHost
    function depositsPaused() external view returns (bool) {
        return _host().depositsPaused;
    }

    /// @inheritdoc IAccountHost
    function decodeCommand(bytes calldata message) external pure returns (Command memory) {
        return Commands.decode(message);
    }

    /// @dev The implementation is in storage, not in the code, because every account's address depends on it.
    // solhint-disable-next-line func-name-mixedcase
    function __AccountHost_init(address accessManager, RemoteAccount implementation) internal onlyInitializing {
        __AccessManaged_init(accessManager);
        _host().accountImplementation = address(implementation);
    }

    /// @dev Hands an arrival to its owner, and then tries its command, which is `message` decoded.
    function _deliver(Arrival memory arrival, Command memory command, bytes calldata message) internal {
        (address account, bytes memory refusal) = _admit(arrival, command);
        if (refusal.length != 0) emit CommandFailed(account, refusal);
        else _tryCommand(arrival, account, command.operation, message);
    }

    /// @dev All of a delivery that comes before its command. With a `refusal`, the command must not run.
    function _admit(
        Arrival memory arrival,
        Command memory command
    ) internal returns (address account, bytes memory refusal) {
        refusal = _refusal(arrival, command);
        if (refusal.length == 0 && command.beneficiary.length != 0) arrival.user.sender = command.beneficiary;

        account = address(_openAccount(arrival.user));
        emit Delivered(account, arrival.asset, arrival.amount, arrival.value);
        Assets.send(arrival.asset, account, arrival.amount);
        Assets.send(ETH, account, arrival.value);

        // This stands even if the command fails, for that is when the funds need a way home.
        if (refusal.length == 0 && command.returnAddress.length != 0) {
            _host().returnAddresses[account] = command.returnAddress;
            emit ReturnAddressSet(account, command.returnAddress);
        }
    }

    /// @dev Starts a trip home that anyone may ask for.
    function _openForTrip(RemoteUser memory user) internal returns (RemoteAccount account) {
        account = _openAccount(user);
        _requireTripsAllowed(address(account));
    }

    function _openAccount(RemoteUser memory user) internal returns (RemoteAccount) {
        address account = accountOf(user);
        if (account.code.length == 0) {
            Clones.cloneDeterministic(_host().accountImplementation, _salt(user));
            emit AccountCreated(account, user.origin, user.sender);
        }
        return RemoteAccount(payable(account));
    }

    function _payOut(RemoteAccount account, address token, address recipient) internal {
        uint256 amount = _collect(account, token);
        if (amount == 0) revert NothingToSend(token);

        emit PaidOut(address(account), token, amount, recipient);
        account.send(token, recipient, amount);
    }

    /// @dev Carries out a command whose funds are in `account`. It may revert.
    function _run(
        Arrival calldata arrival,
        RemoteAccount account,
        Command memory command,
        bytes calldata message
    ) internal virtual;

    /// @dev Brings all that an account is owed of a token into it, and returns its balance.
    function _collect(RemoteAccount account, address token) internal virtual returns (uint256);

    // solhint-disable-next-line no-empty-blocks
    function _authorizeUpgrade(address) internal override restricted {}

    function _tokenOf(address arriving, Command memory command) internal view returns (address) {
        if (command.tokenForm == TokenForm.ShortId) return _tokenById(command.token);
        return command.tokenForm == TokenForm.Address ? address(uint160(command.token)) : arriving;
    }

    function _recipientOf(Command memory payOut) internal view returns (address recipient) {
        if (payOut.data.length == EVM_ADDRESS_SIZE) recipient = address(bytes20(payOut.data));
        if (recipient == address(0) || _isOurs(recipient)) revert InvalidPayOutRecipient(payOut.data);
    }

    function _isBridged(Arrival calldata arrival) internal view returns (bool) {
        return arrival.via != address(this);
    }

    function _tokenById(uint256 shortId) internal view virtual returns (address);

    /// @dev Reverts unless a stranger may send the account's funds home.
    function _requireTripsAllowed(address account) internal view virtual;

    /// @dev Whether funds that are simply sent to an address would be lost in one of these contracts.
    function _isOurs(address recipient) internal view virtual returns (bool);

    /// @dev The gas that a command is allowed, before its size is counted.
    function _commandGas(Operation operation) internal pure virtual returns (uint256);

    /// @dev Whether the delivery runs inside a call to a contract that commands need. Where anyone may deliver, anyone
    /// can arrange that, for instance while being paid a claim, so it must not count as the command's failure.
    function _isNested() internal virtual returns (bool) {
        return false;
    }

    function _requireCaller(address expected) internal view {
        if (msg.sender != expected) revert WrongCaller(expected, msg.sender);
    }

    function _salt(RemoteUser memory user) internal pure returns (bytes32) {
        return keccak256(abi.encodePacked(user.origin, user.sender));
    }

    /// @dev A command never gets more than its allowance, and a failure counts only if it had all of it. So the caller's
    /// gas limit cannot change what a delivery does: it only decides whether the delivery reverts.
    function _tryCommand(Arrival memory arrival, address account, Operation operation, bytes calldata message) private {
        bytes memory call = abi.encodeCall(this.runCommand, (arrival, account, message));
        uint256 allowance = _commandGas(operation) + COMMAND_GAS_PER_BYTE * message.length;
        // A call passes on 63/64 of the gas at most, after paying for itself.
        uint256 required = (allowance * 64) / 63 + CALL_GAS;
        bool funded = gasleft() >= required;

        // solhint-disable-next-line avoid-low-level-calls
        (bool success, bytes memory reason) = address(this).call{gas: allowance}(call);
        if (success) return;
        if (!funded) revert InsufficientCommandGas(required);
        if (_isNested()) revert NestedDelivery();
        emit CommandFailed(account, Bytes.slice(reason, 0, MAX_REASON_SIZE));
    }

    /// @dev The error that stops a command before it starts, or nothing.
    function _refusal(Arrival memory arrival, Command memory command) private pure returns (bytes memory) {
        if (command.operation == Operation.Malformed) return abi.encodeWithSelector(MalformedCommand.selector);
        if ((!arrival.trusted || command.beneficiary.length != 0) && !command.isPlainDeposit()) {
            return abi.encodeWithSelector(OnlyPlainDeposit.selector);
        }
        // A plain deposit has no return address, so at most one of the two is set.
        bytes memory named = command.beneficiary.length != 0 ? command.beneficiary : command.returnAddress;
        if (named.length != 0 && (bytes32(named) == 0 || _kind(named) != _kind(arrival.user.sender))) {
            return abi.encodeWithSelector(InvalidRemoteAddress.selector, named);
        }
        return "";
    }

    /// @dev An address is 20 bytes, 32 bytes, or text of another length.
    function _kind(bytes memory remoteAddress) private pure returns (uint256) {
        uint256 size = remoteAddress.length;
        return size == EVM_ADDRESS_SIZE || size == WORD_SIZE ? size : 0;
    }

    function _host() private pure returns (HostStorage storage $) {
        // solhint-disable-next-line no-inline-assembly
        assembly {
            $.slot := HOST_STORAGE
        }
    }
}
