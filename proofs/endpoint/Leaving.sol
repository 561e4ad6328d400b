// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {IProcessorEndpoint} from "../../contracts/interfaces/IProcessorEndpoint.sol";
import {ETH, Request} from "../../contracts/interfaces/Types.sol";
import {StateProof} from "../../contracts/libraries/StateProof.sol";
import {all, either} from "../support/Logic.sol";
import {Rule} from "../support/Proof.sol";
import {Place, claimOf, the} from "./Bookkeeper.sol";
import {EndpointProof} from "./EndpointProof.sol";
import {CANCELLED, NOWHERE, PARKED, QUEUED, idOf, state} from "./State.sol";
import {Step} from "./Step.sol";

/// @title What leaving without the processor can do
contract Leaving is EndpointProof {
    function proveCancel(Request memory request) external {
        Step memory step = _begin(request.applicationId);
        step.needs(Rule.Party, step.caller == request.sender);
        step.needs(Rule.Party, block.timestamp >= uint256(request.submittedAt) + step.record.cancelAfter);
        _cancels(step, request);
        step.run(abi.encodeCall(IProcessorEndpoint.cancel, (request)));
    }

    function proveRefund(Request memory request) external {
        Step memory step = _begin(request.applicationId);
        if (state().parked[idOf(request)]) {
            step.turns(request, PARKED, NOWHERE);
            step.moves(request.tokenAddress, request.assetAmount, the(Place.Queued), claimOf(request.sender));
        } else {
            step.needs(Rule.Party, step.record.frozen);
            _cancels(step, request);
        }
        step.run(abi.encodeCall(IProcessorEndpoint.refund, (request)));
    }

    function proveFreeze(uint64 applicationId) external {
        Step memory step = _begin(applicationId);
        step.needs(Rule.Party, step.caller == step.record.owner);
        step.record.frozen = true;
        step.run(abi.encodeCall(IProcessorEndpoint.freeze, (applicationId)));
    }

    function proveFreezeStalled(Request memory request) external {
        Step memory step = _begin(request.applicationId);
        uint256 wait = step.record.freezeAfter;
        step.needs(Rule.Party, block.timestamp >= request.submittedAt + wait);
        step.needs(Rule.Party, block.timestamp >= step.record.updatedAt + wait);
        step.turns(request, QUEUED, QUEUED);
        step.record.frozen = true;
        step.run(abi.encodeCall(IProcessorEndpoint.freezeStalled, (request)));
    }

    function proveExit(
        uint64 applicationId,
        address account,
        address token,
        uint256 amount,
        bytes32[] calldata proof
    ) external {
        Step memory step = _begin(applicationId);
        step.needs(Rule.Party, step.record.frozen);
        step.needs(Rule.Party, StateProof.root(account, token, amount, proof) == step.record.stateRoot);
        step.needs(Rule.Once, !state().exited[applicationId][account][token]);
        step.expected.hasExited = either(
            step.expected.hasExited,
            all(
                step.witness.applicationId == applicationId,
                step.witness.account == account,
                step.witness.token == token
            )
        );
        step.moves(token, amount, the(Place.Settled), claimOf(account));
        step.run(abi.encodeCall(IProcessorEndpoint.exit, (applicationId, account, token, amount, proof)));
    }

    function _cancels(Step memory step, Request memory request) private {
        step.turns(request, QUEUED, CANCELLED);
        step.moves(ETH, request.maxFeeValue, the(Place.Fees), claimOf(request.feePayer));
        step.moves(request.tokenAddress, request.assetAmount, the(Place.Queued), claimOf(request.sender));
    }
}
