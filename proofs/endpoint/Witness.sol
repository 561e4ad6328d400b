// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {ERC1967Utils} from "@openzeppelin/contracts/proxy/ERC1967/ERC1967Utils.sol";
import {StorageSlot} from "@openzeppelin/contracts/utils/StorageSlot.sol";
import {Application} from "../../contracts/interfaces/Types.sol";
import {SVM, VM} from "../support/Cheats.sol";
import {INITIALIZED_SLOT, books, isSoundRecord, recordOf, roles, state} from "./State.sol";

/// @notice Any application, asset, account, queue slot and request id. What is proved of these is proved of all.
struct Witness {
    uint64 applicationId;
    address token;
    address account;
    uint256 slot;
    bytes32 requestId;
}

/// @notice All that the endpoint says of a witness, beside its entries in the books.
struct Reading {
    uint256 inSlot;
    bool isParked;
    bool hasExited;
    uint256 nonce;
    Application record;
    bool isAllowed;
    bool isListed;
    uint256 listedCount;
    bool depositsPaused;
    address authority;
    uint64 applicationCount;
    address implementation;
    uint256 initialized;
}

using {read} for Witness global;

function anyWitness() view returns (Witness memory witness) {
    witness = Witness({
        applicationId: uint64(SVM.createUint(64, "witnessApplication")),
        token: SVM.createAddress("witnessToken"),
        account: SVM.createAddress("witnessAccount"),
        slot: SVM.createUint(256, "witnessSlot"),
        requestId: bytes32(SVM.createUint(256, "witnessRequest"))
    });
    VM.assume(isSoundRecord(witness.applicationId));
}

function read(Witness memory witness) view returns (Reading memory reading) {
    (uint64 applicationId, address token, address account) = (witness.applicationId, witness.token, witness.account);

    reading.inSlot = uint256(state().queues[applicationId][witness.slot]);
    reading.isParked = state().parked[witness.requestId];
    reading.hasExited = state().exited[applicationId][account][token];
    reading.nonce = state().nonces[account];

    reading.record = recordOf(applicationId);
    reading.isAllowed = books().assets[token].allowed;
    reading.isListed = books().assets[token].listed;
    reading.listedCount = books().listedTokens.length;
    reading.depositsPaused = books().depositsPaused;
    reading.authority = roles()._authority;
    reading.applicationCount = state().applicationCount;
    reading.implementation = ERC1967Utils.getImplementation();
    reading.initialized = StorageSlot.getUint256Slot(INITIALIZED_SLOT).value;
}
