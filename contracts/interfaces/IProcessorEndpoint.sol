// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {ITokenCustody} from "./ITokenCustody.sol";
import {Application, Outcome, Permit, Registration, Request, SponsoredRequest, StateUpdate} from "./Types.sol";

/// @title Requests in, signed state updates out, and a way to leave when the processor stops
/// @dev An application's signer is trusted with that application's settled custody and reserved fees, and with nothing
/// else. Liveness needs no signer: `cancel`, `freezeStalled`, `refund` and `exit` take no role and call no token.
interface IProcessorEndpoint is ITokenCustody {
    /// @notice An application was registered. The events that set its owner, signer and fees follow.
    /// @param config Opaque bytes for the application's own code.
    event ApplicationRegistered(uint64 indexed applicationId, uint32 cancelAfter, uint32 freezeAfter, bytes config);
    /// @notice The owner offered the application to `pendingOwner`, or withdrew the offer with address zero.
    event OwnerProposed(uint64 indexed applicationId, address indexed pendingOwner);
    /// @notice The application has a new owner.
    event OwnerSet(uint64 indexed applicationId, address indexed owner);
    /// @notice The application has a new signer.
    event SignerSet(uint64 indexed applicationId, address indexed signer);
    /// @notice The application has a new fee recipient and minimum fee.
    event FeesSet(uint64 indexed applicationId, address indexed feeRecipient, uint64 minFee);
    /// @notice A request joined the queue. This is the only record of its fields and payload.
    event RequestSubmitted(
        uint64 indexed applicationId,
        bytes32 indexed requestId,
        address indexed sender,
        uint64 index,
        address feePayer,
        address tokenAddress,
        uint256 assetAmount,
        uint256 maxFeeValue,
        uint64 submittedAt,
        bytes payload
    );
    /// @notice A state update passed a request, charging `fee` in ETH.
    event RequestSettled(
        uint64 indexed applicationId,
        bytes32 indexed requestId,
        Outcome outcome,
        uint256 fee,
        bytes result
    );
    /// @notice A completed request turned settled custody into the receiver's claim.
    event Withdrawn(
        uint64 indexed applicationId,
        bytes32 indexed requestId,
        address tokenAddress,
        address receiver,
        uint256 amount
    );
    /// @notice A state update landed, after the `RequestSettled` event of each of its requests.
    /// @param head Index of the next request to settle.
    event StateUpdated(uint64 indexed applicationId, uint64 head, bytes32 stateRoot, bytes diff);
    /// @notice `cancel` or `refund` turned a request's deposit into its sender's claim.
    event RequestRefunded(
        uint64 indexed applicationId,
        bytes32 indexed requestId,
        address tokenAddress,
        uint256 amount
    );
    /// @notice The application takes no more requests or state updates, for good.
    event Frozen(uint64 indexed applicationId);
    /// @notice A proven balance became its account's claim.
    event Exited(uint64 indexed applicationId, address indexed account, address indexed tokenAddress, uint256 amount);

    /// @notice No application has this id.
    error UnknownApplication(uint64 applicationId);
    /// @notice The application is frozen.
    error ApplicationFrozen(uint64 applicationId);
    /// @notice The application is not frozen.
    error ApplicationNotFrozen(uint64 applicationId);
    /// @notice Only `expected` may do this: the owner, the pending owner or the request's sender.
    error WrongCaller(address expected, address caller);
    /// @notice An owner or a signer cannot be address zero.
    error ZeroAddress();
    /// @notice The waiting times must keep to 10 minutes <= cancelAfter <= freezeAfter, 1 hour <= freezeAfter <= 90 days.
    error InvalidWaitingTimes(uint32 cancelAfter, uint32 freezeAfter);
    /// @notice The minimum fee is above its cap.
    error MinFeeTooHigh(uint256 minFee, uint256 limit);
    /// @notice `maxFeeValue` is under the application's minimum.
    error FeeTooLow(uint256 maxFeeValue, uint256 minFee);
    /// @notice The payload is over 16 KiB.
    error PayloadTooLarge(uint256 size, uint256 limit);
    /// @notice The sponsored request's deadline has passed.
    error SignatureExpired(uint256 deadline);
    /// @notice The sponsored request does not carry its sender's current nonce.
    error WrongNonce(address sender, uint256 expected, uint256 actual);
    /// @notice `signer` did not sign `digest`.
    error InvalidSignature(address signer, bytes32 digest);
    /// @notice A state update must settle at least one request.
    error EmptyUpdate();
    /// @notice The update does not start from the current state root.
    error StaleRoot(bytes32 expected, bytes32 actual);
    /// @notice The update, or one of its requests, is not at the next queue position.
    error WrongQueuePosition(uint256 expected, uint256 actual);
    /// @notice The request has ended already, was cancelled, or never existed with these fields.
    error RequestNotQueued(bytes32 requestId);
    /// @notice The update calls a request cancelled that is not.
    error RequestNotCancelled(bytes32 requestId);
    /// @notice The update charges more than the request and its outcome allow.
    error FeeTooHigh(bytes32 requestId, uint256 fee, uint256 limit);
    /// @notice Only a completed request can withdraw.
    error UnexpectedWithdrawals(bytes32 requestId);
    /// @notice The waiting time runs until `allowedAt`.
    error TooEarly(uint256 allowedAt);
    /// @notice This balance has left already.
    error AlreadyExited(uint64 applicationId, address account, address tokenAddress);
    /// @notice The proof does not lead from the balance to `stateRoot`.
    error InvalidProof(bytes32 stateRoot);

    /// @notice Registers an application with an empty state, whose root is zero. Needs the registrar role.
    /// @return applicationId Ids count from 1.
    function registerApplication(
        Registration calldata registration,
        bytes calldata config
    ) external returns (uint64 applicationId);

    /// @notice Replaces the signer at once. Only the owner may call it.
    function setSigner(uint64 applicationId, address signer) external;

    /// @notice Sets who earns the fees, and the minimum fee of new requests. Only the owner may call it.
    /// @dev The minimum is capped at 1 ETH, since it takes a request to freeze an abandoned application.
    function setFees(uint64 applicationId, address feeRecipient, uint64 newMinFee) external;

    /// @notice Offers the application to a new owner. Address zero withdraws the offer. Only the owner may call it.
    function proposeOwner(uint64 applicationId, address pendingOwner) external;

    /// @notice Makes the caller, who must be the pending owner, the owner.
    function acceptOwner(uint64 applicationId) external;

    /// @notice Queues a request, with a deposit unless `assetAmount` is zero. The caller is sender and fee payer.
    /// @dev `msg.value` is `maxFeeValue`, plus `assetAmount` if the asset is ETH. A token needs an approval.
    function submitRequest(
        uint64 applicationId,
        address tokenAddress,
        uint256 assetAmount,
        uint256 maxFeeValue,
        bytes calldata payload
    ) external payable returns (bytes32 requestId);

    /// @notice `submitRequest`, with a permit in place of the approval.
    /// @dev A permit that fails is ignored, since anyone can use it first. The allowance then decides.
    function submitRequestWithPermit(
        uint64 applicationId,
        address tokenAddress,
        uint256 assetAmount,
        uint256 maxFeeValue,
        bytes calldata payload,
        Permit calldata permit
    ) external payable returns (bytes32 requestId);

    /// @notice Queues a request that its sender signed. The caller is the fee payer and sends all of `msg.value`.
    /// @dev Tokens come from the sender, on the strength of `signature`. The permit authorises nothing here.
    function submitSponsoredRequest(
        SponsoredRequest calldata sponsored,
        bytes calldata signature,
        Permit calldata permit
    ) external payable returns (bytes32 requestId);

    /// @notice Applies an update that the application's signer signed. Anyone may post it. It sends nothing to anyone.
    function stateUpdate(StateUpdate calldata update, bytes calldata signature) external;

    /// @notice Refunds the deposit and fee of a request that has been queued for `cancelAfter`. Only its sender may.
    function cancel(Request calldata request) external;

    /// @notice Refunds a parked request, or a queued request of a frozen application. Anyone may call it.
    function refund(Request calldata request) external;

    /// @notice Freezes an application for good. Only the owner may call it.
    function freeze(uint64 applicationId) external;

    /// @notice Freezes an application for good, once `request` has been queued for `freezeAfter` and no update has
    /// landed in that time. Anyone may call it.
    function freezeStalled(Request calldata request) external;

    /// @notice Turns a balance under a frozen application's state root into the account's claim, once. Anyone may call it.
    /// @param proof The siblings of the balance's leaf, from the bottom up.
    function exit(
        uint64 applicationId,
        address account,
        address tokenAddress,
        uint256 amount,
        bytes32[] calldata proof
    ) external;

    /// @notice The number of applications, which is also the highest id.
    function applicationCount() external view returns (uint64);

    /// @notice An application's record, all zero for an unknown id.
    function getApplication(uint64 applicationId) external view returns (Application memory);

    /// @notice The least `maxFeeValue` of a new request. It reverts if the application takes no requests.
    function minFee(uint64 applicationId) external view returns (uint256);

    /// @notice Whether a request still waits in its queue, not cancelled.
    function isQueued(Request calldata request) external view returns (bool);

    /// @notice Whether a request's deposit waits for `refund`.
    function isParked(bytes32 requestId) external view returns (bool);

    /// @notice Whether a balance has left through `exit`.
    function hasExited(uint64 applicationId, address account, address tokenAddress) external view returns (bool);

    /// @notice The nonce that the sender's next sponsored request must carry.
    function nonces(address sender) external view returns (uint256);
}
