// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {IProcessorEndpoint} from "../../contracts/interfaces/IProcessorEndpoint.sol";
import {ETH, Outcome, Request, Settlement, StateUpdate, Withdrawal} from "../../contracts/interfaces/Types.sol";
import {TypedData} from "../../contracts/libraries/TypedData.sol";
import {SVM, VM} from "../support/Cheats.sol";
import {both, choose} from "../support/Logic.sol";
import {Rule, refuses} from "../support/Proof.sol";
import {Account, Place, claimOf, the} from "./Bookkeeper.sol";
import {EndpointProof} from "./EndpointProof.sol";
import {CANCELLED, MAX_LIABILITIES, NOWHERE, PARKED, QUEUED} from "./State.sol";
import {Step} from "./Step.sol";

/// @title What a state update can do
abstract contract UpdateProof is EndpointProof {
    function hashOf(StateUpdate calldata update) external pure returns (bytes32 structHash) {
        (structHash, ) = TypedData.hash(update);
    }

    function _updates(StateUpdate memory update, bytes memory signature) internal {
        Step memory step = _begin(update.applicationId);
        step.needs(Rule.Party, _hasSigned(step.record.signer, this.hashOf(update), signature));
        step.needs(Rule.Party, !step.record.frozen);
        step.needs(
            Rule.Once,
            both(update.firstIndex == step.record.head, update.previousRoot == step.record.stateRoot)
        );

        uint256 fees = 0;
        for (uint256 i = 0; i < update.settlements.length; ++i) {
            step.needs(Rule.Once, update.settlements[i].request.index == step.record.head);
            _settles(step, update.settlements[i]);
            unchecked {
                fees += update.settlements[i].fee;
                ++step.record.head;
            }
        }
        if (fees != 0) step.moves(ETH, fees, the(Place.Fees), claimOf(step.record.feeRecipient));
        step.record.base = uint40(choose(step.record.head == step.record.tail, step.record.head, step.record.base));
        step.record.updatedAt = uint40(block.timestamp);
        step.record.stateRoot = update.newRoot;
        step.run(abi.encodeCall(IProcessorEndpoint.stateUpdate, (update, signature)));
    }

    function _isCharged(Outcome outcome) internal pure returns (bool) {
        return outcome == Outcome.Completed || outcome == Outcome.Failed;
    }

    function _settles(Step memory step, Settlement memory settlement) private {
        (Request memory request, Outcome outcome) = (settlement.request, settlement.outcome);
        step.needs(Rule.Parts, settlement.fee <= (_isCharged(outcome) ? request.maxFeeValue : 0));
        if (outcome == Outcome.Cancelled) return step.turns(request, CANCELLED, NOWHERE);

        step.turns(request, QUEUED, outcome == Outcome.Parked ? PARKED : NOWHERE);
        unchecked {
            step.moves(ETH, request.maxFeeValue - settlement.fee, the(Place.Fees), claimOf(request.feePayer));
        }
        if (outcome == Outcome.Parked) return;

        Account memory to = outcome == Outcome.Failed ? claimOf(request.sender) : the(Place.Settled);
        if (request.assetAmount != 0) step.moves(request.tokenAddress, request.assetAmount, the(Place.Queued), to);
        if (outcome == Outcome.Failed) return;

        for (uint256 i = 0; i < settlement.withdrawals.length; ++i) {
            Withdrawal memory withdrawal = settlement.withdrawals[i];
            step.moves(withdrawal.tokenAddress, withdrawal.amount, the(Place.Settled), claimOf(withdrawal.receiver));
        }
    }
}

/// @title An update of one settlement, with any amounts
/// @dev The signature, and that a request is the application's own, are checked before any outcome. So the two outcomes
/// with most paths are tried only with a wallet's signature, and with a request of the application's.
/// @custom:halmos --array-lengths update.settlements=1,update.settlements[0].withdrawals={0,1},signature=0
contract Updates is UpdateProof {
    function proveStateUpdateCompleted(StateUpdate memory update, bytes memory signature) external {
        update.settlements[0].request.applicationId = update.applicationId;
        _ends(update, signature, Outcome.Completed);
    }

    function proveStateUpdateFailed(StateUpdate memory update, bytes memory signature) external {
        update.settlements[0].request.applicationId = update.applicationId;
        _ends(update, signature, Outcome.Failed);
    }

    function proveStateUpdateParked(StateUpdate memory update, bytes memory anySignature) external {
        _ends(update, anySignature, Outcome.Parked);
    }

    function proveStateUpdateCancelled(StateUpdate memory update, bytes memory anySignature) external {
        _ends(update, anySignature, Outcome.Cancelled);
    }

    /// @dev It would put off a freeze, and settle nothing.
    function proveEmptyUpdateIsRefused(address caller, StateUpdate memory update, bytes memory anySignature) external {
        delete update.settlements;
        refuses(Rule.WayOut, caller, abi.encodeCall(IProcessorEndpoint.stateUpdate, (update, anySignature)));
    }

    function _ends(StateUpdate memory update, bytes memory signature, Outcome outcome) private {
        update.settlements[0].outcome = outcome;
        _updates(update, signature);
    }
}

/// @title An update of two settlements, the second of any outcome. Each that is completed has a withdrawal
/// @dev Every amount that may be zero doubles the paths, so here none is. `Updates` has the zeros.
/// @custom:halmos
/// --array-lengths update.settlements=2,update.settlements[0].withdrawals=1,update.settlements[1].withdrawals=1
contract Batches is UpdateProof {
    function proveBatchAfterCompleted(StateUpdate memory update) external {
        _starts(update, Outcome.Completed);
    }

    function proveBatchAfterFailed(StateUpdate memory update) external {
        _starts(update, Outcome.Failed);
    }

    function proveBatchAfterParked(StateUpdate memory update) external {
        _starts(update, Outcome.Parked);
    }

    function proveBatchAfterCancelled(StateUpdate memory update) external {
        _starts(update, Outcome.Cancelled);
    }

    function _starts(StateUpdate memory update, Outcome first) private {
        uint8 second = 0;
        while (second < uint8(type(Outcome).max) && SVM.createBool("isLaterOutcome")) ++second;
        _shape(update.settlements[0], update.applicationId, first);
        _shape(update.settlements[1], update.applicationId, Outcome(second));
        unchecked {
            // Both are parts of the reserved fees. The endpoint relies on that when it pays out their sum.
            VM.assume(update.settlements[0].fee + update.settlements[1].fee <= MAX_LIABILITIES);
        }
        _updates(update, "");
    }

    function _shape(Settlement memory settlement, uint64 applicationId, Outcome outcome) private pure {
        (settlement.request.applicationId, settlement.outcome) = (applicationId, outcome);
        if (outcome == Outcome.Completed) VM.assume(settlement.withdrawals[0].amount != 0);
        else delete settlement.withdrawals;
        if (_isCharged(outcome)) VM.assume(settlement.fee != 0);
        else settlement.fee = 0;
        VM.assume(settlement.request.assetAmount != 0);
        unchecked {
            VM.assume(settlement.request.maxFeeValue - settlement.fee != 0);
        }
    }
}
