// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {IProcessorEndpoint} from "../../contracts/interfaces/IProcessorEndpoint.sol";
import {ETH, Permit, Request, SponsoredRequest} from "../../contracts/interfaces/Types.sol";
import {TypedData} from "../../contracts/libraries/TypedData.sol";
import {both, implies, onlyIf} from "../support/Logic.sol";
import {Rule} from "../support/Proof.sol";
import {Place, the, walletOf} from "./Bookkeeper.sol";
import {EndpointProof} from "./EndpointProof.sol";
import {MAX_LIABILITIES, NOWHERE, QUEUED, books, liabilitiesOf, state} from "./State.sol";
import {Step} from "./Step.sol";

/// @title A request is booked with exactly what came in, in the name of one who asked for it
contract Requests is EndpointProof {
    function proveSubmitRequest(
        uint64 applicationId,
        address token,
        uint256 amount,
        uint256 fee,
        bytes memory payload
    ) external {
        Step memory step = _begin(applicationId);
        _submits(step, step.caller, token, amount, fee, payload);
        step.run(abi.encodeCall(IProcessorEndpoint.submitRequest, (applicationId, token, amount, fee, payload)));
    }

    function proveSubmitRequestWithPermit(
        uint64 applicationId,
        address token,
        uint256 amount,
        uint256 fee,
        bytes memory payload,
        Permit memory permit
    ) external {
        Step memory step = _begin(applicationId);
        _submits(step, step.caller, token, amount, fee, payload);
        step.run(
            abi.encodeCall(
                IProcessorEndpoint.submitRequestWithPermit,
                (applicationId, token, amount, fee, payload, permit)
            )
        );
    }

    function proveSubmitSponsoredRequest(
        SponsoredRequest memory asked,
        bytes memory signature,
        Permit memory permit
    ) external {
        Step memory step = _begin(asked.applicationId);
        step.needs(Rule.Party, _hasSigned(asked.sender, this.hashOf(asked), signature));
        step.needs(Rule.Party, block.timestamp <= asked.deadline);
        step.needs(Rule.Once, asked.nonce == state().nonces[asked.sender]);
        unchecked {
            step.expected.nonce += onlyIf(step.witness.account == asked.sender, 1);
        }
        _submits(step, asked.sender, asked.tokenAddress, asked.assetAmount, asked.maxFeeValue, asked.payload);
        step.run(abi.encodeCall(IProcessorEndpoint.submitSponsoredRequest, (asked, signature, permit)));
    }

    function hashOf(SponsoredRequest calldata asked) external pure returns (bytes32) {
        return TypedData.hash(asked);
    }

    /// @dev The caller pays all ETH, and the sender any token.
    function _submits(
        Step memory step,
        address sender,
        address token,
        uint256 amount,
        uint256 fee,
        bytes memory payload
    ) private {
        Request memory request;
        (request.applicationId, request.index, request.submittedAt) = (
            step.applicationId,
            step.record.tail,
            uint64(block.timestamp)
        );
        (request.sender, request.feePayer, request.payloadHash) = (sender, step.caller, keccak256(payload));
        (request.tokenAddress, request.assetAmount, request.maxFeeValue) = (token, amount, fee);
        step.turns(request, NOWHERE, QUEUED);
        unchecked {
            ++step.record.tail;
        }

        step.needs(Rule.Party, !step.record.frozen);
        step.needs(Rule.Party, implies(amount != 0, both(books().assets[token].allowed, !books().depositsPaused)));
        // These keep every asset sound. ETH's liabilities are within its balance.
        unchecked {
            step.needs(Rule.Invariants, address(this).balance + step.value <= MAX_LIABILITIES);
            if (token != ETH) step.needs(Rule.Invariants, liabilitiesOf(token) + amount <= MAX_LIABILITIES);
        }
        step.moves(ETH, fee, walletOf(step.caller), the(Place.Fees));
        step.moves(token, amount, walletOf(sender), the(Place.Queued));
    }
}
