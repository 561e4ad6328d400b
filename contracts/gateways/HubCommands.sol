// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {IAuthority} from "@openzeppelin/contracts/access/manager/IAuthority.sol";
import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {MessageHashUtils} from "@openzeppelin/contracts/utils/cryptography/MessageHashUtils.sol";
import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {ETH} from "../interfaces/Types.sol";
import {AccountHost} from "./AccountHost.sol";
import {Commands} from "./Commands.sol";
import {Arrival, Command, Operation, RemoteUser} from "./interfaces/GatewayTypes.sol";
import {IGateway} from "./interfaces/IGateway.sol";
import {IHubCommands} from "./interfaces/IHubCommands.sol";

/// @title Signed commands, recovery addresses, and the stop to strangers' trips home
abstract contract HubCommands is IHubCommands, AccountHost {
    /// @custom:storage-location erc7201:processor-endpoint.HubCommands
    struct ControlStorage {
        bool tripsPaused;
        mapping(address account => Control) controls;
    }

    bytes32 private constant DOMAIN_TYPE = keccak256(
        "EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)"
    );
    bytes32 private constant NAME = keccak256("ProcessorEndpointGateway");
    bytes32 private constant VERSION = keccak256("1");
    bytes32 private constant COMMAND_TYPE = keccak256(
        "RemoteCommand(string warning,uint256 origin,address account,bytes command,uint256 nonce,uint256 deadline)"
    );
    /// @dev A wallet can show a command only as bytes.
    bytes32 private constant WARNING = keccak256("This can spend or give away all that your remote account has.");

    uint256 private constant MAX_CLOCK_ERROR = 1 days;

    bytes32 private constant CONTROL_STORAGE = 0x32dcd47d1bfe6a827202af1f1c4d9444ae42fb1263bac5f0de2ef7c337f7b200;

    /// @inheritdoc IHubCommands
    function runSigned(
        RemoteUser memory user,
        bytes calldata message,
        uint256 nonce,
        uint256 deadline,
        bytes calldata signature
    ) external payable nonReentrant {
        address account = accountOf(user);
        if (block.timestamp > deadline) revert CommandExpired(deadline);
        uint256 expected = _control(account).nonce++;
        if (nonce != expected) revert WrongCommandNonce(expected, nonce);

        bytes32 structHash = keccak256(
            abi.encode(COMMAND_TYPE, WARNING, user.origin, account, keccak256(message), nonce, deadline)
        );
        address key = _requireKey(user.sender, structHash, signature);
        _runOnHub(user, key, Commands.decode(message), message);
    }

    /// @inheritdoc IHubCommands
    function runAsRecovery(RemoteUser memory user, bytes calldata message) external payable nonReentrant {
        address recoveryAddress = _control(accountOf(user)).recoveryAddress;
        if (msg.sender != recoveryAddress) revert NotRecoveryAddress(recoveryAddress, msg.sender);
        Command memory command = Commands.decode(message);
        if (command.operation == Operation.NameRecovery || command.returnAddress.length != 0) {
            revert OnlyUserNamesAddresses();
        }
        _runOnHub(user, msg.sender, command, message);
    }

    /// @inheritdoc IHubCommands
    function setTripsPaused(bool paused) external {
        bytes4 pause = this.setDepositsPaused.selector;
        bool isPauser = IAuthority(authority()).canCall(msg.sender, address(this), pause);
        if (!isPauser) revert AccessManagedUnauthorized(msg.sender);
        _controls().tripsPaused = paused;
        emit TripsPausedSet(paused);
    }

    /// @inheritdoc IHubCommands
    function controlOf(RemoteUser memory user) external view returns (Control memory) {
        return _control(accountOf(user));
    }

    /// @inheritdoc IHubCommands
    function tripsPaused() external view returns (bool) {
        return _controls().tripsPaused;
    }

    /// @dev Messages are not ordered, so one that was overtaken must not bring an old address back. The clock bounds
    /// the sequence number, or whoever spoke for the user once could name an address that nobody can replace.
    function _nameRecovery(address account, address recoveryAddress, uint64 sequence) internal {
        Control storage control = _control(account);
        if (sequence <= control.sequence || sequence > block.timestamp + MAX_CLOCK_ERROR) {
            revert InvalidSequence(control.sequence, sequence);
        }
        (control.recoveryAddress, control.sequence) = (recoveryAddress, sequence);
        emit RecoveryAddressSet(account, recoveryAddress, sequence);
    }

    function _setTripsStopped(address account, bool stopped) internal {
        _control(account).tripsStopped = stopped;
        emit TripsStoppedSet(account, stopped);
    }

    function _requireTripsAllowed(address account) internal view override {
        if (_controls().tripsPaused || _control(account).tripsStopped) revert TripsStopped(account);
    }

    /// @dev A delivery in which the gateway vouches for the user itself, and whose failure is not caught.
    function _runOnHub(RemoteUser memory user, address by, Command memory command, bytes calldata message) private {
        if (msg.value < command.value) revert IGateway.InsufficientValue(command.value, msg.value);
        Arrival memory arrival = Arrival(user, address(this), true, _tokenOf(ETH, command), 0, msg.value);
        (address account, bytes memory refusal) = _admit(arrival, command);
        if (refusal.length != 0) LowLevelCall.bubbleRevert(refusal);
        this.runCommand(arrival, account, message);
        emit RanOnHub(account, by, keccak256(message));
    }

    /// @dev ZetaChain reports an EVM address in 20 bytes, and LayerZero in 32.
    function _requireKey(
        bytes memory sender,
        bytes32 structHash,
        bytes calldata signature
    ) private view returns (address key) {
        bytes32 domain = keccak256(abi.encode(DOMAIN_TYPE, NAME, VERSION, block.chainid, address(this)));
        (key, , ) = ECDSA.tryRecoverCalldata(MessageHashUtils.toTypedDataHash(domain, structHash), signature);
        bool isUser =
            sender.length == EVM_ADDRESS_SIZE
                ? bytes32(sender) == bytes20(key)
                : sender.length == WORD_SIZE && uint256(bytes32(sender)) == uint160(key);
        // A bad signature gives address zero.
        if (key == address(0) || !isUser) revert NotSignedByUser();
    }

    function _control(address account) private view returns (Control storage) {
        return _controls().controls[account];
    }

    function _controls() private pure returns (ControlStorage storage $) {
        // solhint-disable-next-line no-inline-assembly
        assembly {
            $.slot := CONTROL_STORAGE
        }
    }
}
