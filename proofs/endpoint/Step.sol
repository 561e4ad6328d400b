// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {Application, Request} from "../../contracts/interfaces/Types.sol";
import {VM} from "../support/Cheats.sol";
import {both, choose, either, implies} from "../support/Logic.sol";
import {Here, Rule, attempt, brokenUnless, conclude} from "../support/Proof.sol";
import {Account, Bookkeeper, Entries, Move, Place, entriesOf} from "./Bookkeeper.sol";
import {AnyWallet} from "./Models.sol";
import {Payments} from "./Payments.sol";
import {
    CANCELLED,
    MAX_LIABILITIES,
    NOWHERE,
    PARKED,
    areEqual,
    idOf,
    isGuardSet,
    isSoundRecord,
    isSoundRequest,
    recordOf,
    slotOf,
    stageOf
} from "./State.sol";
import {Reading, Witness} from "./Witness.sol";

/// @notice One call to the endpoint. A property says what it needs and what it changes. All else must stay as it was.
/// @param applicationId The one application that it may touch.
/// @param record What that application's record must be afterwards.
/// @param expected What must be true of the witness afterwards.
/// @param broken The rules that it breaks if it works.
struct Step {
    address caller;
    uint256 value;
    uint64 applicationId;
    Application record;
    Witness witness;
    Move[] booked;
    Payments payments;
    AnyWallet wallet;
    Reading expected;
    uint256 broken;
    bool movesNothing;
}

using {needs, moves, turns, run} for Step global;

/// @dev The call works only if `condition` is true before it.
function needs(Step memory step, Rule rule, bool condition) pure {
    step.broken |= brokenUnless(rule, condition);
}

/// @dev The call takes an amount out of one account, and puts it into another.
function moves(Step memory step, address token, uint256 amount, Account memory from, Account memory to) view {
    if (from.place != Place.Surplus) step.needs(Rule.Parts, amount <= MAX_LIABILITIES);
    step.movesNothing = either(step.movesNothing, amount == 0);
    Move[] memory earlier = step.booked;
    step.booked = new Move[](earlier.length + 1);
    for (uint256 i = 0; i < earlier.length; ++i) step.booked[i] = earlier[i];
    step.booked[earlier.length] = Move(token, amount, from, to);

    if (from.place == Place.Wallet) step.payments.take(token, amount, from.owner);
    if (to.place == Place.Wallet) step.payments.pay(token, amount, to.owner);
}

/// @dev The call takes a request from one stage to another, and writes to the queue only what that needs.
function turns(Step memory step, Request memory request, uint256 from, uint256 to) view {
    (uint64 applicationId, bytes32 id) = (step.applicationId, idOf(request));
    uint256 slot = slotOf(request, recordOf(applicationId).base);
    VM.assume(isSoundRequest(request, applicationId, slot));
    step.needs(Rule.Isolation, request.applicationId == applicationId);
    step.needs(Rule.Once, stageOf(request) == from);

    (Witness memory witness, Reading memory expected) = (step.witness, step.expected);
    bool isSlot = both(witness.applicationId == applicationId, witness.slot == slot);
    if (from == NOWHERE) expected.inSlot = choose(isSlot, uint256(id), expected.inSlot);
    if (to == CANCELLED) expected.inSlot = choose(isSlot, uint256(~id), expected.inSlot);
    if (to == PARKED) expected.isParked = either(expected.isParked, witness.requestId == id);
    if (from == PARKED) expected.isParked = both(expected.isParked, witness.requestId != id);
}

/// @dev Makes the call, and checks every rule. A call that reverts changes nothing, so there is nothing to check.
function run(Step memory step, bytes memory data) {
    Witness memory witness = step.witness;
    step.needs(Rule.Reentry, implies(step.booked.length != 0, !isGuardSet()));
    Entries memory due = _rehearse(step);
    VM.assume(attempt(step.caller, step.value, data));
    Entries memory booked = entriesOf(witness.applicationId, witness.token, witness.account);
    (Reading memory want, Reading memory got) = (step.expected, witness.read());

    step.needs(Rule.Unreached, step.movesNothing);
    step.needs(Rule.Reentry, !either(step.payments.model.couldReenter(), step.wallet.couldReenter()));
    step.needs(Rule.Liabilities, step.payments.wereMade(step.value));
    step.needs(Rule.Totals, both(booked.totalCustody == due.totalCustody, booked.totalClaims == due.totalClaims));
    step.needs(Rule.Totals, booked.reservedFees == due.reservedFees);

    bool hasCustody = both(booked.settled == due.settled, booked.queued == due.queued);
    bool isOther = witness.applicationId != step.applicationId;
    step.needs(Rule.Parts, either(isOther, hasCustody));
    step.needs(Rule.Parts, booked.claim == due.claim);
    step.needs(Rule.Isolation, implies(isOther, hasCustody));
    step.needs(Rule.Isolation, implies(isOther, areEqual(got.record, want.record)));

    step.needs(Rule.Once, both(got.inSlot == want.inSlot, got.isParked == want.isParked));
    step.needs(Rule.Once, both(got.hasExited == want.hasExited, got.nonce == want.nonce));

    step.needs(Rule.Party, areEqual(recordOf(step.applicationId), step.record));
    step.needs(Rule.Party, both(got.isAllowed == want.isAllowed, got.isListed == want.isListed));
    step.needs(Rule.Party, both(got.listedCount == want.listedCount, got.depositsPaused == want.depositsPaused));
    step.needs(Rule.Party, both(got.authority == want.authority, got.applicationCount == want.applicationCount));
    step.needs(Rule.Party, both(got.implementation == want.implementation, got.initialized == want.initialized));

    step.needs(Rule.Invariants, isSoundRecord(witness.applicationId));
    conclude(step.broken);
}

function _rehearse(Step memory step) returns (Entries memory due) {
    Witness memory witness = step.witness;
    (, bytes memory result) = Here.self().call(
        abi.encodeCall(
            Bookkeeper.rehearse,
            (step.applicationId, step.booked, witness.applicationId, witness.token, witness.account)
        )
    );
    assert(result.length == 7 * 32);
    uint256 broken;
    (due, broken) = abi.decode(result, (Entries, uint256));
    step.broken |= broken;
}
