// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {Application, Request} from "../../contracts/interfaces/Types.sol";
import {SVM} from "../support/Cheats.sol";
import {either} from "../support/Logic.sol";

/// @title An endpoint that gives any answer, and notes whether it was told to change an application's terms
contract AnyEndpoint {
    bool public wasChanged;

    fallback() external payable {
        wasChanged = true;
    }

    function setSigner(uint64, address signer) external {
        wasChanged = either(wasChanged, signer != msg.sender);
    }

    // These three take nothing from users, so they need no proposal.
    function acceptOwner(uint64) external {}

    function freeze(uint64) external {}

    function claimTo(address, address) external {}

    function isQueued(Request calldata) external pure returns (bool) {
        return SVM.createBool("isQueued");
    }

    function getApplication(uint64) external pure returns (Application memory record) {
        record.owner = SVM.createAddress("owner");
        record.minFee = uint64(SVM.createUint(64, "minFee"));
        record.freezeAfter = uint32(SVM.createUint(32, "freezeAfter"));
    }
}
