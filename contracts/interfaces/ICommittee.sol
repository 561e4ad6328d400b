// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {IERC1271} from "@openzeppelin/contracts/interfaces/IERC1271.sol";
import {Request} from "./Types.sol";

/// @title One application's signer and owner, so that no one party can take its funds or hold them
/// @dev Safety assumes that fewer than `threshold` members sign a false update, and that enough of the others object to
/// a harmful proposal in time, or that users leave before it is due. Liveness needs no member: see `freezeOverdue`.
/// Whoever deploys this code can give it any storage, so the views show all that decides a signature or a proposal.
interface ICommittee is IERC1271 {
    /// @notice One step of a proposal, made in the committee's name.
    struct Call {
        address target;
        uint256 value;
        bytes data;
    }

    /// @notice What a committee serves, and how it decides.
    /// @param operator Who can propose. At first it is the application's former owner.
    /// @param threshold How many members must sign an update.
    /// @param delay Seconds from a proposal until it can be executed.
    /// @param members Their keys' addresses, in ascending order.
    struct Terms {
        address endpoint;
        uint64 applicationId;
        address operator;
        address pendingOperator;
        uint8 threshold;
        uint32 delay;
        address[] members;
    }

    /// @notice The committee has new members, a new threshold or a new delay.
    event Configured(address[] members, uint8 threshold, uint32 delay);
    /// @notice The operator offered its role to `pendingOperator`, or withdrew the offer with address zero.
    event OperatorProposed(address indexed pendingOperator);
    /// @notice The committee has a new operator.
    event OperatorSet(address indexed operator);
    /// @notice A proposal replaced any earlier one. With no calls, none is pending and `readyAt` is zero.
    event Proposed(uint64 indexed number, uint40 readyAt, Call[] calls);
    /// @notice A member objected to a proposal.
    event Objected(uint64 indexed number, address indexed member);
    /// @notice A proposal's calls were made.
    event Executed(uint64 indexed number);

    /// @notice Only the operator can do this, or in `acceptOperator` the account that it named.
    error NotOperator(address expected, address caller);
    /// @notice Only a member can object.
    error NotMember(address caller);
    /// @notice Only a proposal can change the members, the threshold or the delay.
    error NeedsProposal();
    /// @notice The members must be in ascending order, with none twice, none zero, and at most `limit` of them.
    error InvalidMembers(uint256 limit);
    /// @notice The threshold must be from one to the number of members.
    error InvalidThreshold(uint8 threshold, uint256 members);
    /// @notice The delay must leave members the time to object.
    error DelayTooShort(uint32 delay, uint32 least);
    /// @notice A cheap flood could end an application that has no minimum fee, or a `freezeAfter` of under a day.
    error UnfitApplication(uint64 minFee, uint32 freezeAfter);
    /// @notice That proposal was executed, replaced or never made.
    error ProposalNotPending(uint64 number);
    /// @notice A proposal can be executed only while the committee owns the application.
    error NotTheOwner();
    /// @notice The proposal's delay has not passed.
    error ProposalNotReady(uint40 readyAt);
    /// @notice As many members have objected as could block an update.
    error ProposalBlocked(uint256 objections);
    /// @notice `msg.value` must be the sum of the calls' values.
    error WrongCallValue(uint256 expected, uint256 actual);
    /// @notice The request is not one of this application's that has been queued for `freezeAfter`.
    error NotOverdue();

    /// @notice Accepts the owner's offer of the application, and becomes its signer too. Anyone may call it.
    /// @dev It drops any pending proposal, since no member had a reason to watch for one yet.
    function takeOver() external;

    /// @notice Freezes the application if one of its requests has been queued for `freezeAfter`. Anyone may call it.
    /// @dev Unlike the endpoint's `freezeStalled`, it ignores whatever else has settled meanwhile.
    function freezeOverdue(Request calldata request) external;

    /// @notice Replaces the pending proposal, and starts the delay again. No calls withdraw it. Only for the operator.
    function propose(Call[] calldata calls) external;

    /// @notice Objects to the pending proposal, for good. Only for a member.
    function object(uint64 number) external;

    /// @notice Makes all the calls of the pending proposal, or none. Anyone may call it once the delay has passed.
    function execute(uint64 number) external payable;

    /// @notice Replaces the members, the threshold and the delay. Only a proposal can call it.
    function configure(address[] calldata members, uint8 threshold, uint32 delay) external;

    /// @notice Freezes the application at once. Only for the operator.
    function freeze() external;

    /// @notice Pays `recipient` the ETH that the endpoint owes the committee, such as fee refunds. Only for the operator.
    function collect(address recipient) external;

    /// @notice Offers the operator's role to an account. Address zero withdraws the offer. Only for the operator.
    function proposeOperator(address pendingOperator) external;

    /// @notice Makes the caller the operator, if the role is on offer to it.
    function acceptOperator() external;

    /// @notice What the committee serves, and how it decides.
    function terms() external view returns (Terms memory);

    /// @notice The last proposal, and for each member whether it has objected. `readyAt` is zero unless it is pending.
    function proposal() external view returns (uint64 number, uint40 readyAt, bool[] memory hasObjected);

    /// @notice The calls of the last proposal. It is apart from `proposal`, so that no size can hide that one is pending.
    function proposedCalls() external view returns (Call[] memory);
}
