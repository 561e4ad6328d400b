// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {IProcessorEndpoint} from "../../contracts/interfaces/IProcessorEndpoint.sol";
import {
    Application,
    ETH,
    Outcome,
    Request,
    Settlement,
    StateUpdate,
    Withdrawal
} from "../../contracts/interfaces/Types.sol";
import {SVM, VM} from "../support/Cheats.sol";
import {both, choose} from "../support/Logic.sol";
import {Rule, attempt, brokenUnless, conclude} from "../support/Proof.sol";
import {EndpointProof} from "./EndpointProof.sol";
import {
    CANCELLED,
    NOWHERE,
    PARKED,
    QUEUED,
    idOf,
    isSoundRecord,
    isSoundRequest,
    recordOf,
    slotOf,
    stageOf
} from "./State.sol";

/// @title A request ends once: a call moves its own request on, and no other, though slots are used again
/// @dev The other proofs show what each call writes to a queue, whatever the amounts. These show what that does to
/// every `other` request, so one kind of deposit is enough here.
contract Queue is EndpointProof {
    function proveQueueAfterSubmit(Request memory request, Request memory other) external {
        (request.index, request.submittedAt) = (recordOf(request.applicationId).tail, uint64(block.timestamp));
        (request.feePayer, request.payloadHash) = (request.sender, keccak256(""));
        (uint256 amount, uint256 fee) = (request.assetAmount, request.maxFeeValue);
        uint256 expected = _expect(request, QUEUED, other);
        uint256 value = SVM.createUint(127, "value");
        VM.deal(request.sender, value);
        _check(
            request.sender,
            value,
            abi.encodeCall(IProcessorEndpoint.submitRequest, (request.applicationId, ETH, amount, fee, "")),
            other,
            expected
        );
    }

    function proveQueueAfterCancel(Request memory request, Request memory other) external {
        uint256 expected = _expect(request, CANCELLED, other);
        _check(request.sender, 0, abi.encodeCall(IProcessorEndpoint.cancel, (request)), other, expected);
    }

    function proveQueueAfterRefund(Request memory request, Request memory other) external {
        request.tokenAddress = ETH;
        uint256 expected = _expect(request, choose(stageOf(request) == PARKED, NOWHERE, CANCELLED), other);
        _check(request.sender, 0, abi.encodeCall(IProcessorEndpoint.refund, (request)), other, expected);
    }

    function proveQueueAfterUpdate(Request memory request, Outcome outcome, Request memory other) external {
        uint256 expected = _expect(request, choose(outcome == Outcome.Parked, PARKED, NOWHERE), other);
        Application storage record = recordOf(request.applicationId);
        StateUpdate memory update = StateUpdate(
            request.applicationId,
            request.index,
            record.stateRoot,
            0,
            new Settlement[](1),
            "diff"
        );
        update.settlements[0] = Settlement(request, outcome, 0, "result", new Withdrawal[](0));
        _check(request.sender, 0, abi.encodeCall(IProcessorEndpoint.stateUpdate, (update, "")), other, expected);
    }

    /// @return The stage that `other` must have after `request` has gone to `to`.
    function _expect(Request memory request, uint256 to, Request memory other) private view returns (uint256) {
        request.tokenAddress = ETH;
        VM.assume(both(request.assetAmount != 0, request.maxFeeValue != 0));
        _assumeSound(request);
        _assumeSound(other);
        // As hard to find as a collision.
        VM.assume(idOf(request) != ~idOf(other));
        return choose(idOf(request) == idOf(other), to, stageOf(other));
    }

    /// @dev At the slot that decides a request's stage now, and at the one that will if its queue runs empty.
    function _assumeSound(Request memory request) private view {
        Application storage record = recordOf(request.applicationId);
        VM.assume(isSoundRecord(request.applicationId));
        VM.assume(isSoundRequest(request, request.applicationId, slotOf(request, record.base)));
        VM.assume(isSoundRequest(request, request.applicationId, slotOf(request, record.tail)));
    }

    function _check(address caller, uint256 value, bytes memory data, Request memory other, uint256 expected) private {
        (uint64 anyQueue, uint256 anySlot) = (uint64(SVM.createUint(64, "anyQueue")), SVM.createUint(256, "anySlot"));
        VM.assume(isSoundRequest(other, anyQueue, anySlot));
        VM.assume(attempt(caller, value, data));
        conclude(
            brokenUnless(Rule.Once, stageOf(other) == expected) |
                brokenUnless(Rule.Invariants, isSoundRequest(other, anyQueue, anySlot)) |
                brokenUnless(Rule.Unreached, false)
        );
    }
}
