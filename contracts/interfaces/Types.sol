// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

// The token address of the chain's native coin.
address constant ETH = address(0);

/// @notice A request as `RequestSubmitted` logged it. Storage keeps only its id, the EIP-712 hash of this struct.
/// @param index Position in the application's queue, from zero.
/// @param sender Who the request speaks for. A refund of the deposit is theirs.
/// @param feePayer Who sent the fee. A refund of the fee is theirs.
/// @param submittedAt Timestamp of the block that queued it.
/// @param payloadHash Keccak-256 of the payload.
struct Request {
    uint64 applicationId;
    uint64 index;
    address sender;
    address feePayer;
    address tokenAddress;
    uint256 assetAmount;
    uint256 maxFeeValue;
    uint64 submittedAt;
    bytes32 payloadHash;
}

/// @notice How a request ends.
/// Completed: the deposit stays in custody, and withdrawals become claims.
/// Failed: the deposit becomes the sender's claim.
/// Parked: the deposit waits for `refund`, because its token is short or unreadable. No fee is charged.
/// Cancelled: `cancel` has refunded it already. No fee is charged.
enum Outcome {
    Completed,
    Failed,
    Parked,
    Cancelled
}

/// @notice An amount that leaves an application's settled custody and becomes the receiver's claim.
struct Withdrawal {
    address tokenAddress;
    address receiver;
    uint256 amount;
}

/// @notice The processor's verdict on one request. It is signed with the request's id in place of `request`.
/// @param fee ETH charged, at most the request's `maxFeeValue`.
/// @param result The application's answer if completed, otherwise the reason in UTF-8.
/// @param withdrawals Empty unless completed.
struct Settlement {
    Request request;
    Outcome outcome;
    uint256 fee;
    bytes result;
    Withdrawal[] withdrawals;
}

/// @notice Settles consecutive requests from the head of one application's queue.
/// @param firstIndex Queue position of the first settlement.
/// @param diff The leaves that changed between the two roots. It is logged, not interpreted: see docs/formats.md.
struct StateUpdate {
    uint64 applicationId;
    uint64 firstIndex;
    bytes32 previousRoot;
    bytes32 newRoot;
    Settlement[] settlements;
    bytes diff;
}

/// @notice What a user signs so that somebody else can submit a request and pay its fee.
/// @param nonce The sender's current `nonces` value.
/// @param deadline Last timestamp at which it can be submitted.
struct SponsoredRequest {
    address sender;
    uint64 applicationId;
    address tokenAddress;
    uint256 assetAmount;
    uint256 maxFeeValue;
    bytes payload;
    uint256 nonce;
    uint256 deadline;
}

/// @notice An EIP-2612 permit from the sender to the endpoint for exactly `assetAmount`. A zero deadline means none.
struct Permit {
    uint256 deadline;
    uint8 v;
    bytes32 r;
    bytes32 s;
}

/// @notice What an application is registered with.
/// @param signer The EOA or ERC-1271 contract that signs state updates.
/// @param minFee Least `maxFeeValue` of a new request, in wei.
/// @param cancelAfter Seconds until a sender may cancel a queued request. Zero means one day.
/// @param freezeAfter Seconds without service until anyone may freeze. Zero means seven days.
struct Registration {
    address owner;
    address signer;
    address feeRecipient;
    uint64 minFee;
    uint32 cancelAfter;
    uint32 freezeAfter;
}

/// @notice An application's record. The first slot holds all that a new request needs.
/// @param head Index of the next request to settle.
/// @param tail Index that the next new request gets.
/// @param base Index that is stored in queue slot zero.
/// @param updatedAt Timestamp of the last state update, or of the registration. Zero if there is no such application.
struct Application {
    uint40 head;
    uint40 tail;
    uint40 base;
    uint40 updatedAt;
    uint64 minFee;
    bool frozen;
    bytes32 stateRoot;
    address signer;
    uint32 cancelAfter;
    uint32 freezeAfter;
    address feeRecipient;
    address owner;
    address pendingOwner;
}
