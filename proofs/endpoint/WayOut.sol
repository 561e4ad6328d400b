// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {IProcessorEndpoint} from "../../contracts/interfaces/IProcessorEndpoint.sol";
import {Application, Request} from "../../contracts/interfaces/Types.sol";
import {StateProof} from "../../contracts/libraries/StateProof.sol";
import {VM} from "../support/Cheats.sol";
import {both, either} from "../support/Logic.sol";
import {Rule, attempt, brokenUnless, conclude} from "../support/Proof.sol";
import {EndpointProof} from "./EndpointProof.sol";
import {
    PARKED,
    QUEUED,
    books,
    isBooked,
    isCovered,
    isSoundAsset,
    isSoundRecord,
    recordOf,
    stageOf,
    state
} from "./State.sol";

/// @title These calls do not revert, whatever the token is, and whatever the holders of roles have set
contract WayOut is EndpointProof {
    function proveOverdueCancelWorks(Request memory request) external {
        _assumeOpen(request);
        VM.assume(stageOf(request) == QUEUED);
        VM.assume(block.timestamp >= uint256(request.submittedAt) + recordOf(request.applicationId).cancelAfter);
        _works(request.sender, abi.encodeCall(IProcessorEndpoint.cancel, (request)));
    }

    function proveRefundWorks(address anyone, Request memory request) external {
        _assumeOpen(request);
        uint256 stage = stageOf(request);
        VM.assume(either(stage == PARKED, both(stage == QUEUED, recordOf(request.applicationId).frozen)));
        _works(anyone, abi.encodeCall(IProcessorEndpoint.refund, (request)));
    }

    function proveStalledFreezeWorks(address anyone, Request memory request) external {
        _assumeOpen(request);
        Application memory record = recordOf(request.applicationId);
        VM.assume(both(stageOf(request) == QUEUED, both(record.updatedAt != 0, !record.frozen)));
        VM.assume(block.timestamp >= uint256(request.submittedAt) + record.freezeAfter);
        VM.assume(block.timestamp >= uint256(record.updatedAt) + record.freezeAfter);
        _works(anyone, abi.encodeCall(IProcessorEndpoint.freezeStalled, (request)));
    }

    /// @dev A valid exit is of a balance under the root, which an honest signer has backed with settled custody.
    function proveValidExitWorks(
        address anyone,
        uint64 id,
        address account,
        address token,
        uint256 amount,
        bytes32[] calldata proof
    ) external {
        _assumeOwed(id, token, account);
        VM.assume(both(recordOf(id).frozen, !state().exited[id][account][token]));
        VM.assume(StateProof.root(account, token, amount, proof) == recordOf(id).stateRoot);
        VM.assume(amount <= books().holdings[id][token].settled);
        VM.assume(both(account != address(0), account != address(this)));
        _works(anyone, abi.encodeCall(IProcessorEndpoint.exit, (id, account, token, amount, proof)));
    }

    function _assumeOpen(Request memory request) private {
        VM.assume(both(isSoundRecord(request.applicationId), isBooked(request)));
        // The first listed asset is ETH. As a constant, the compiler would hash it ahead of time.
        _assumeOwed(request.applicationId, books().listedTokens[0], request.feePayer);
        _assumeOwed(request.applicationId, request.tokenAddress, request.sender);
    }

    function _assumeOwed(uint64 applicationId, address token, address payee) private view {
        VM.assume(both(isSoundAsset(token), isCovered(applicationId, token, payee)));
    }

    function _works(address caller, bytes memory data) private {
        bool worked = attempt(caller, 0, data);
        conclude(brokenUnless(Rule.WayOut, worked) | brokenUnless(Rule.Unreached, !worked));
    }
}
