// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {IProcessorEndpoint} from "../../contracts/interfaces/IProcessorEndpoint.sol";
import {Registration} from "../../contracts/interfaces/Types.sol";
import {VM} from "../support/Cheats.sol";
import {both, choose} from "../support/Logic.sol";
import {Rule} from "../support/Proof.sol";
import {EndpointProof} from "./EndpointProof.sol";
import {state} from "./State.sol";
import {Step} from "./Step.sol";

/// @title What registering and owning an application can do
contract Applications is EndpointProof {
    function proveRegisterApplication(Registration memory terms, bytes memory config, uint64 newId) external {
        VM.assume(newId == uint256(state().applicationCount) + 1);
        Step memory step = _begin(newId);
        step.needs(Rule.Party, _hasRole(step.caller, IProcessorEndpoint.registerApplication.selector));
        step.expected.applicationCount = step.applicationId;
        step.record.updatedAt = uint40(block.timestamp);
        step.record.owner = terms.owner;
        step.record.signer = terms.signer;
        step.record.feeRecipient = terms.feeRecipient;
        step.record.minFee = terms.minFee;
        step.record.cancelAfter = uint32(choose(terms.cancelAfter == 0, 1 days, terms.cancelAfter));
        step.record.freezeAfter = uint32(choose(terms.freezeAfter == 0, 7 days, terms.freezeAfter));
        step.needs(Rule.WayOut, both(step.record.cancelAfter <= 90 days, step.record.freezeAfter <= 90 days));
        step.run(abi.encodeCall(IProcessorEndpoint.registerApplication, (terms, config)));
    }

    function proveSetSigner(uint64 applicationId, address signer) external {
        Step memory step = _beginAsOwner(applicationId);
        step.record.signer = signer;
        step.run(abi.encodeCall(IProcessorEndpoint.setSigner, (applicationId, signer)));
    }

    function proveSetFees(uint64 applicationId, address feeRecipient, uint64 minFee) external {
        Step memory step = _beginAsOwner(applicationId);
        step.record.feeRecipient = feeRecipient;
        step.record.minFee = minFee;
        step.run(abi.encodeCall(IProcessorEndpoint.setFees, (applicationId, feeRecipient, minFee)));
    }

    function proveProposeOwner(uint64 applicationId, address pendingOwner) external {
        Step memory step = _beginAsOwner(applicationId);
        step.record.pendingOwner = pendingOwner;
        step.run(abi.encodeCall(IProcessorEndpoint.proposeOwner, (applicationId, pendingOwner)));
    }

    function proveAcceptOwner(uint64 applicationId) external {
        Step memory step = _begin(applicationId);
        step.needs(Rule.Party, step.caller == step.record.pendingOwner);
        step.record.owner = step.caller;
        step.record.pendingOwner = address(0);
        step.run(abi.encodeCall(IProcessorEndpoint.acceptOwner, (applicationId)));
    }

    function _beginAsOwner(uint64 applicationId) private returns (Step memory step) {
        step = _begin(applicationId);
        step.needs(Rule.Party, step.caller == step.record.owner);
    }
}
