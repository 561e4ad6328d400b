// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {SVM, VM} from "./Cheats.sol";

// `&&`, `||` and `?:` compile to jumps, and every jump doubles the paths that halmos must walk. These have none.

function both(bool a, bool b) pure returns (bool result) {
    assembly {
        result := and(iszero(iszero(a)), iszero(iszero(b)))
    }
}

function all(bool a, bool b, bool c) pure returns (bool) {
    return both(a, both(b, c));
}

function either(bool a, bool b) pure returns (bool) {
    return !both(!a, !b);
}

function implies(bool a, bool b) pure returns (bool) {
    return either(!a, b);
}

function choose(bool condition, uint256 ifTrue, uint256 ifFalse) pure returns (uint256 result) {
    result = SVM.createUint(256, "choice");
    VM.assume(either(both(condition, result == ifTrue), both(!condition, result == ifFalse)));
}

function onlyIf(bool condition, uint256 amount) pure returns (uint256) {
    return choose(condition, amount, 0);
}

function bit(bool condition) pure returns (uint256 result) {
    assembly {
        result := iszero(iszero(condition))
    }
}
