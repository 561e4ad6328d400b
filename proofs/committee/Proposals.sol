// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {ICommittee} from "../../contracts/interfaces/ICommittee.sol";
import {Request} from "../../contracts/interfaces/Types.sol";
import {SVM, VM} from "../support/Cheats.sol";
import {all, both, choose, either, onlyIf} from "../support/Logic.sol";
import {Rule, attempt, brokenUnless, conclude, refuses} from "../support/Proof.sol";
import {CommitteeProof} from "./CommitteeProof.sol";

/// @title Only a proposal changes the committee or its application, after its delay, and if too few object
contract Proposals is CommitteeProof {
    enum Role {
        Anyone,
        Operator
    }

    /// @notice What must be true after a call, and the rules that it breaks if it works.
    /// @param calls The hash of the proposal's calls.
    /// @param objection The last proposal that the witness has objected to.
    struct Change {
        uint256 number;
        uint256 readyAt;
        bytes32 calls;
        uint256 objection;
        address operator;
        address pendingOperator;
        uint256 broken;
    }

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
        bool isAsProposed = keccak256(abi.encode(_terms.members)) == keccak256(abi.encode(members));
        broken |= brokenUnless(Rule.Delay, all(isAsProposed, _terms.threshold == threshold, _terms.delay == delay));
        broken |= brokenUnless(Rule.Once, both(_readyAt == 0, !ENDPOINT.sawItPending()));
        broken |= brokenUnless(Rule.Invariants, _hasSoundTerms());
        conclude(broken | brokenUnless(Rule.Unreached, !ENDPOINT.wasChanged()));
    }

    function provePropose(ICommittee.Call[] memory calls) external {
        Change memory change = _beginAs(Role.Operator);
        ++change.number;
        change.readyAt = block.timestamp + _terms.delay;
        change.calls = keccak256(abi.encode(calls));
        _run(change, abi.encodeCall(ICommittee.propose, (calls)));
    }

    function proveObject(uint64 number) external {
        Change memory change = _beginAs(Role.Anyone);
        change.objection = choose(WITNESS == CALLER, _number, change.objection);
        _run(change, abi.encodeCall(ICommittee.object, (number)));
    }

    function proveConfigure(address[] memory members, uint8 threshold, uint32 delay) external {
        _begin();
        refuses(Rule.Delay, CALLER, abi.encodeCall(ICommittee.configure, (members, threshold, delay)));
    }

    function proveTakeOver() external {
        Change memory change = _beginAs(Role.Anyone);
        change.readyAt = 0;
        _run(change, abi.encodeCall(ICommittee.takeOver, ()));
    }

    function proveFreezeOverdue(Request memory request) external {
        Change memory change = _beginAs(Role.Anyone);
        uint256 due = uint256(request.submittedAt) + ENDPOINT.getApplication(0).freezeAfter;
        bool isOwn = request.applicationId == _terms.applicationId;
        change.broken |= brokenUnless(Rule.Party, all(isOwn, ENDPOINT.isQueued(request), block.timestamp >= due));
        _run(change, abi.encodeCall(ICommittee.freezeOverdue, (request)));
    }

    function proveFreezeByOperator() external {
        _run(_beginAs(Role.Operator), abi.encodeCall(ICommittee.freeze, ()));
    }

    function proveCollect(address recipient) external {
        _run(_beginAs(Role.Operator), abi.encodeCall(ICommittee.collect, (recipient)));
    }

    function proveProposeOperator(address pendingOperator) external {
        Change memory change = _beginAs(Role.Operator);
        change.pendingOperator = pendingOperator;
        _run(change, abi.encodeCall(ICommittee.proposeOperator, (pendingOperator)));
    }

    function proveAcceptOperator() external {
        Change memory change = _beginAs(Role.Anyone);
        change.broken |= brokenUnless(Rule.Party, CALLER == _terms.pendingOperator);
        (change.operator, change.pendingOperator) = (CALLER, address(0));
        _run(change, abi.encodeCall(ICommittee.acceptOperator, ()));
    }

    function _beginAs(Role role) private returns (Change memory) {
        _begin();
        uint256 broken = brokenUnless(Rule.Party, either(role == Role.Anyone, CALLER == _terms.operator));
        return
            Change(
                _number,
                _readyAt,
                keccak256(_calls),
                _lastObjection[WITNESS],
                _terms.operator,
                _terms.pendingOperator,
                broken
            );
    }

    /// @dev Makes the call. It changes neither the committee's terms nor the application's, and the rest only as said.
    function _run(Change memory change, bytes memory data) private {
        bytes32 terms = _hashOfTerms();
        VM.assume(attempt(CALLER, 0, data));
        bool hasProposal = both(_number == change.number, _readyAt == change.readyAt);
        bool hasOperator = both(_terms.operator == change.operator, _terms.pendingOperator == change.pendingOperator);
        uint256 broken = change.broken | brokenUnless(Rule.Unreached, false);
        broken |= brokenUnless(Rule.Delay, all(hasProposal, _hashOfTerms() == terms, !ENDPOINT.wasChanged()));
        broken |= brokenUnless(Rule.Delay, keccak256(_calls) == change.calls);
        broken |= brokenUnless(Rule.Objections, _lastObjection[WITNESS] == change.objection);
        conclude(broken | brokenUnless(Rule.Party, hasOperator));
    }

    function _hashOfTerms() private view returns (bytes32) {
        return
            keccak256(
                abi.encode(_terms.endpoint, _terms.applicationId, _terms.members, _terms.threshold, _terms.delay)
            );
    }
}
