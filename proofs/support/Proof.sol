// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {Proxy} from "@openzeppelin/contracts/proxy/Proxy.sol";
import {SVM, VM} from "./Cheats.sol";
import {bit} from "./Logic.sol";

/// @notice What can be wrong with a call. docs/auditors/proofs.md says what each rule means.
/// `Unreached` is broken by every call that works, and is checked only to show that there is one.
enum Rule {
    Unreached,
    Liabilities,
    Totals,
    Parts,
    Isolation,
    Once,
    Party,
    Reentry,
    Invariants,
    WayOut,
    Threshold,
    Delay,
    Objections
}

/// @dev A set of rules has one bit for each.
/// Each condition gets a name, so that scripts/prove/solve.py can try it alone.
function brokenUnless(Rule rule, bool holds) pure returns (uint256) {
    uint256 need = SVM.createUint(1, "need");
    VM.assume(need == bit(holds));
    return (need ^ 1) << uint256(rule);
}

/// @dev Fails the proof if a rule that this run checks can be broken. A counterexample shows them as `broken`.
function conclude(uint256 rules) {
    uint256 broken = SVM.createUint(16, "broken");
    VM.assume(broken == rules & VM.envUint("PROVE_RULES"));
    assert(broken == 0);
}

/// @dev Calls the contract under proof.
function attempt(address caller, uint256 value, bytes memory data) returns (bool worked) {
    // Nobody has the key of address zero. The contract calls itself only where a proof says so.
    VM.assume(caller != address(0));
    VM.assume(caller != Here.self());
    VM.prank(caller);
    (worked, ) = Here.self().call{value: value}(data);
}

/// @dev Proves that a call never works.
function refuses(Rule rule, address caller, bytes memory data) {
    bool worked = attempt(caller, 0, data);
    conclude(brokenUnless(rule, !worked) | brokenUnless(Rule.Unreached, worked));
}

/// @title Gives a free function the address of the proof, which is also that of the contract under proof
library Here {
    function self() internal view returns (address) {
        return address(this);
    }
}

/// @title Runs a contract's compiled code on its own storage, as a proxy does, so that a property can read that storage
abstract contract Proof is Proxy {
    address private immutable CODE;

    constructor(bytes memory creationCode) {
        address code;
        assembly {
            code := create(0, add(creationCode, 0x20), mload(creationCode))
        }
        assert(code != address(0));
        CODE = code;
    }

    /// @dev From here on, the time is any, and so is every slot that has not been written.
    function _forgetEverything() internal {
        SVM.enableSymbolicStorage(address(this));
        VM.warp(SVM.createUint(39, "timestamp") + 1);
        // The build with planted faults reads here which of them is on. The real one does not read it.
        VM.fee(VM.envUint("PROVE_FAULT"));
    }

    function _implementation() internal view override returns (address) {
        return CODE;
    }
}
