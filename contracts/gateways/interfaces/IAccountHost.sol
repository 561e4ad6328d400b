// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {Arrival, Command, RemoteUser} from "./GatewayTypes.sol";

/// @title Keeps an account for each remote user, and runs their commands
/// @dev Whatever a bridge delivers goes to the user's account first. A command that then fails, for any reason but too
/// little gas or value, is logged and leaves the funds there.
interface IAccountHost {
    /// @notice A user's account was deployed.
    event AccountCreated(address indexed account, uint256 origin, bytes sender);
    /// @notice A delivery put `amount` of a token, and `value` in ETH, into an account.
    event Delivered(address indexed account, address indexed tokenAddress, uint256 amount, uint256 value);
    /// @notice The delivery's command did nothing.
    /// @param reason The first 256 bytes of its revert data.
    event CommandFailed(address indexed account, bytes reason);
    /// @notice The account's funds go home to `returnAddress` from now on.
    event ReturnAddressSet(address indexed account, bytes returnAddress);
    /// @notice The bridge took `amount` of a token on its way home.
    event SentHome(address indexed account, address indexed tokenAddress, uint256 amount, bytes returnAddress);
    /// @notice An account paid all that it had of a token to an address on this chain.
    event PaidOut(address indexed account, address indexed tokenAddress, uint256 amount, address recipient);
    /// @notice Deposits through this contract were stopped or resumed.
    event DepositsPausedSet(bool paused);

    /// @notice Only `expected` may make this call.
    error WrongCaller(address expected, address caller);
    /// @notice The command failed with less than its gas allowance, so the whole delivery reverts.
    error InsufficientCommandGas(uint256 required);
    /// @notice The delivery was made from inside the endpoint or the bridge, so it reverts whole.
    error NestedDelivery();
    /// @notice The bytes are not a version 1 command.
    error MalformedCommand();
    /// @notice Only a plain deposit can name a beneficiary, or come through a contract that is not trusted.
    error OnlyPlainDeposit();
    /// @notice A return address or beneficiary is zero, or not of the same kind as the sender's address.
    error InvalidRemoteAddress(bytes remoteAddress);
    /// @notice Deposits through this contract are paused.
    error DepositsPaused();
    /// @notice No token has this short id.
    error UnknownShortId(uint256 shortId);
    /// @notice The account has none of this token, or less than the bridge can carry.
    error NothingToSend(address tokenAddress);
    /// @notice This bridge cannot take the token to the user's chain. It can be paid out.
    error NoWayHome(address tokenAddress);
    /// @notice A pay-out needs a 20-byte recipient that is neither zero nor one of these contracts.
    error InvalidPayOutRecipient(bytes recipient);

    /// @notice Stops or resumes deposits. Every other command goes on. Needs the pauser role.
    function setDepositsPaused(bool paused) external;

    /// @notice Runs a delivery's command. Only this contract may call it, which lets it catch a failure.
    function runCommand(Arrival calldata arrival, address account, bytes calldata message) external;

    /// @notice A user's account. It can be paid before it is deployed, and no upgrade changes it.
    function accountOf(RemoteUser calldata user) external view returns (address);

    /// @notice Where a user's funds go home to: their own address, unless they have named another.
    function returnAddressOf(RemoteUser calldata user) external view returns (bytes memory);

    /// @notice The contract that every account is a clone of.
    function accountImplementation() external view returns (address);

    /// @notice Whether deposits are paused.
    function depositsPaused() external view returns (bool);

    /// @notice Reads a command as a delivery would. Its operation is `Malformed` if it cannot be read.
    function decodeCommand(bytes calldata message) external pure returns (Command memory);
}
