// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {Application, Request} from "../../contracts/interfaces/Types.sol";
import {either} from "../support/Logic.sol";

interface Proposing {
    function isPending() external view returns (bool);
}

/// @title An endpoint that gives any answer, and notes whether it was told to change an application's terms
contract AnyEndpoint {
    bool public wasChanged = false;
    /// @notice Whether it could then have run the same proposal again.
    bool public sawItPending = false;
    Application private _record;
    bool private _isQueued;

    fallback() external {
        wasChanged = true;
        sawItPending = Proposing(msg.sender).isPending();
    }

    function setSigner(uint64, address signer) external {
        wasChanged = either(wasChanged, signer != msg.sender);
    }

    // These three take nothing from users, so they need no proposal.
    function acceptOwner(uint64) external {}

    function freeze(uint64) external {}

    function claimTo(address, address) external {}

    function isQueued(Request calldata) external view returns (bool) {
        return _isQueued;
    }

    function getApplication(uint64) external view returns (Application memory) {
        return _record;
    }
}
