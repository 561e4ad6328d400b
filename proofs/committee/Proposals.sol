// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {ICommittee} from "../../contracts/interfaces/ICommittee.sol";
import {Request} from "../../contracts/interfaces/Types.sol";
import {SVM, VM} from "../support/Cheats.sol";
import {all, both, choose, either, onlyIf} from "../support/Logic.sol";
import {Rule, attempt, brokenUnless, conclude} from "../support/Proof.sol";
import {CommitteeProof} from "./CommitteeProof.sol";

/// @title Only a proposal changes the committee or its application, after its delay, and if too few object
contract Proposals is CommitteeProof {
    address private immutable CALLER = SVM.createAddress("caller");
    /// @dev Stands for everyone who may have objected.
    address private immutable WITNESS = SVM.createAddress("witness");

    /// @dev The proposal changes the terms in any way, and then something of the application's.
    function proveExecute(uint64 number, address[] memory members, uint8 threshold, uint32 delay) external {
        ICommittee.Call[] memory calls = new ICommittee.Call[](2);
        calls[0] = ICommittee.Call(address(this), 0, abi.encodeCall(ICommittee.configure, (members, threshold, delay)));
        calls[1] = ICommittee.Call(address(ENDPOINT), 0, "anything");
        _begin(calls);

        uint256 willing = 0;
        for (uint256 i = 0; i < _terms.members.length; ++i) {
            unchecked {
                willing += onlyIf(_lastObjection[_terms.members[i]] != _number, 1);
            }
        }
        uint256 broken = brokenUnless(Rule.Objections, willing >= _terms.threshold);
        broken |= brokenUnless(Rule.Delay, all(number == _number, _readyAt != 0, block.timestamp >= _readyAt));

        VM.assume(attempt(CALLER, 0, abi.encodeCall(ICommittee.execute, (number))));
        broken |= brokenUnless(Rule.Once, _readyAt == 0) | brokenUnless(Rule.Invariants, _hasSoundTerms());
        conclude(broken | brokenUnless(Rule.Unreached, !ENDPOINT.wasChanged()));
    }

    function provePropose(ICommittee.Call[] memory calls) external {
        _begin();
        uint256 broken = brokenUnless(Rule.Party, CALLER == _terms.operator);
        (uint256 number, uint256 earliest) = (_number, block.timestamp + _terms.delay);
        broken |= _keepsTerms(abi.encodeCall(ICommittee.propose, (calls)), _lastObjection[WITNESS]);
        conclude(
            broken | brokenUnless(Rule.Delay, both(_number > number, either(_readyAt == 0, _readyAt >= earliest)))
        );
    }

    function proveObject(uint64 number) external {
        _begin();
        uint256 objection = choose(WITNESS == CALLER, _number, _lastObjection[WITNESS]);
        conclude(_keepsProposal(abi.encodeCall(ICommittee.object, (number)), objection));
    }

    function proveConfigure(address[] memory members, uint8 threshold, uint32 delay) external {
        _begin();
        bool worked = attempt(CALLER, 0, abi.encodeCall(ICommittee.configure, (members, threshold, delay)));
        conclude(brokenUnless(Rule.Delay, !worked) | brokenUnless(Rule.Unreached, worked));
    }

    function proveTakeOver() external {
        _changesNothing(abi.encodeCall(ICommittee.takeOver, ()));
    }

    function proveFreezeOverdue(Request memory request) external {
        _changesNothing(abi.encodeCall(ICommittee.freezeOverdue, (request)));
    }

    function proveFreezeByOperator() external {
        _changesNothing(abi.encodeCall(ICommittee.freeze, ()));
    }

    function proveCollect(address recipient) external {
        _changesNothing(abi.encodeCall(ICommittee.collect, (recipient)));
    }

    function proveProposeOperator(address pendingOperator) external {
        _changesNothing(abi.encodeCall(ICommittee.proposeOperator, (pendingOperator)));
    }

    function proveAcceptOperator() external {
        _changesNothing(abi.encodeCall(ICommittee.acceptOperator, ()));
    }

    function _changesNothing(bytes memory data) private {
        _begin();
        conclude(_keepsProposal(data, _lastObjection[WITNESS]));
    }

    /// @dev The call may withdraw the proposal, but neither alters it nor brings it forward.
    function _keepsProposal(bytes memory data, uint256 objection) private returns (uint256 broken) {
        (uint64 number, uint40 readyAt, bytes32 calls) = (_number, _readyAt, keccak256(_calls));
        broken = _keepsTerms(data, objection);
        bool isKept = all(_number == number, keccak256(_calls) == calls, either(_readyAt == readyAt, _readyAt == 0));
        broken |= brokenUnless(Rule.Delay, isKept);
    }

    /// @dev Makes the call. It changes neither the committee's terms nor the application's.
    /// @param objection The last proposal that the witness must have objected to afterwards.
    function _keepsTerms(bytes memory data, uint256 objection) private returns (uint256 broken) {
        bytes32 terms = _hashOfTerms();
        VM.assume(attempt(CALLER, 0, data));
        broken = brokenUnless(Rule.Delay, both(_hashOfTerms() == terms, !ENDPOINT.wasChanged()));
        broken |=
            brokenUnless(Rule.Objections, _lastObjection[WITNESS] == objection) | brokenUnless(Rule.Unreached, false);
    }

    function _hashOfTerms() private view returns (bytes32) {
        return
            keccak256(
                abi.encode(_terms.endpoint, _terms.applicationId, _terms.members, _terms.threshold, _terms.delay)
            );
    }
}
