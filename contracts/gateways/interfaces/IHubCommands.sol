// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {RemoteUser} from "./GatewayTypes.sol";
import {IAccountHost} from "./IAccountHost.sol";

/// @title Lets a remote user command their account on the hub, so that their funds outlast the bridge
/// @dev Such a command brings no asset. Its `token` is the one that it draws on, and by default ETH. `msg.value` must
/// cover its `value`, and goes to the account. Its `feeLimit` counts as zero. If it fails it reverts whole. No pause,
/// rate limit or wiring of the gateway's is asked, though a send home still needs its bridge.
interface IHubCommands is IAccountHost {
    /// @notice Who can command an account beside its bridge, and whether strangers can send its funds home.
    /// @param recoveryAddress Zero if there is none.
    /// @param sequence Of the last command that named a recovery address. The next must have a higher one.
    /// @param nonce What the next signed command must have.
    struct Control {
        address recoveryAddress;
        uint64 sequence;
        bool tripsStopped;
        uint256 nonce;
    }

    /// @notice A command ran with no bridge. This ends its logs, which start with `Delivered`.
    /// @param by The user's key, or their recovery address.
    event RanOnHub(address indexed account, address indexed by, bytes32 commandHash);
    /// @notice The account has a new recovery address, or with address zero none.
    event RecoveryAddressSet(address indexed account, address indexed recoveryAddress, uint64 sequence);
    /// @notice Strangers' trips home were stopped or allowed for one account.
    event TripsStoppedSet(address indexed account, bool stopped);
    /// @notice Strangers' trips home were stopped or allowed for every account.
    event TripsPausedSet(bool paused);

    /// @notice The signed command's deadline has passed.
    error CommandExpired(uint256 deadline);
    /// @notice The signed command has run already, or is not the account's next.
    error WrongCommandNonce(uint256 expected, uint256 actual);
    /// @notice The user's address is not the key that signed this command for this gateway, origin and chain.
    error NotSignedByUser();
    /// @notice The caller is not the account's recovery address.
    error NotRecoveryAddress(address recoveryAddress, address caller);
    /// @notice Only the user names a recovery or return address, so that a replaced recovery address keeps no power.
    error OnlyUserNamesAddresses();
    /// @notice A sequence number must be above the last, and at most a day ahead of the clock, in seconds.
    error InvalidSequence(uint64 last, uint64 actual);
    /// @notice The user or the pauser has stopped strangers' trips home.
    error TripsStopped(address account);

    /// @notice Runs a command that the user has signed. Anyone may send it. docs/formats.md gives the typed data.
    /// @dev Only a key counts, and never ERC-1271: a contract at the user's address on this chain is another user.
    function runSigned(
        RemoteUser calldata user,
        bytes calldata message,
        uint256 nonce,
        uint256 deadline,
        bytes calldata signature
    ) external payable;

    /// @notice Runs a command of the user's recovery address, which must be the caller.
    function runAsRecovery(RemoteUser calldata user, bytes calldata message) external payable;

    /// @notice Stops or allows strangers' trips home for every account. Users' own commands go on.
    /// @dev It is for whoever can call `setDepositsPaused` at once, so an upgraded gateway needs no call of the admin's.
    function setTripsPaused(bool paused) external;

    /// @notice Who can command a user's account, and their next nonce.
    function controlOf(RemoteUser calldata user) external view returns (Control memory);

    /// @notice Whether strangers' trips home are stopped for every account.
    function tripsPaused() external view returns (bool);
}
