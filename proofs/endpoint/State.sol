// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {AccessManagedUpgradeable} from "@openzeppelin/contracts-upgradeable/access/manager/AccessManagedUpgradeable.sol";
import {TransientSlot} from "@openzeppelin/contracts/utils/TransientSlot.sol";
import {Application, ETH, Request} from "../../contracts/interfaces/Types.sol";
import {ProcessorEndpoint} from "../../contracts/ProcessorEndpoint.sol";
import {TokenCustody} from "../../contracts/TokenCustody.sol";
import {all, bit, both, either, implies} from "../support/Logic.sol";
import {Here} from "../support/Proof.sol";

// The endpoint's storage, and what must always be true of it.

uint256 constant MAX_LIABILITIES = type(uint120).max;

// Where a request stands. One that is at none of the three stages has ended, or has not been made.
uint256 constant NOWHERE = 0;
uint256 constant QUEUED = 1;
uint256 constant CANCELLED = 2;
uint256 constant PARKED = 4;

bytes32 constant CUSTODY_SLOT = 0x5e7a886b02f17389ecb9fe4be5e7c1c501a651304525a2668a41a6b959972e00;
bytes32 constant ENDPOINT_SLOT = 0xd3eeeda30429e248a46d526dca1030fa2e830297d36cb7999ae1618b06db1e00;
bytes32 constant AUTHORITY_SLOT = 0xf3177357ab46d8af007ab3fdb9af81da189e1068fefdc0073dca88a2cab40a00;
bytes32 constant INITIALIZED_SLOT = 0xf0c57e16840df040f15088dc2f81fe391c3923bec73e23a9662efc9c229c6a00;
bytes32 constant GUARD_SLOT = 0x9b779b17422d0df92223018b32b4d1fa46e071723d6817e2486d003becc55f00;

function books() pure returns (TokenCustody.CustodyStorage storage $) {
    assembly {
        $.slot := CUSTODY_SLOT
    }
}

function state() pure returns (ProcessorEndpoint.EndpointStorage storage $) {
    assembly {
        $.slot := ENDPOINT_SLOT
    }
}

function roles() pure returns (AccessManagedUpgradeable.AccessManagedStorage storage $) {
    assembly {
        $.slot := AUTHORITY_SLOT
    }
}

function isGuardSet() view returns (bool) {
    return TransientSlot.tload(TransientSlot.asBoolean(GUARD_SLOT));
}

function recordOf(uint64 applicationId) view returns (Application storage) {
    return state().applications[applicationId];
}

function idOf(Request memory request) pure returns (bytes32) {
    bytes32 requestType = keccak256(
        "Request(uint64 applicationId,uint64 index,address sender,address feePayer,address tokenAddress,"
        "uint256 assetAmount,uint256 maxFeeValue,uint64 submittedAt,bytes32 payloadHash)"
    );
    return keccak256(abi.encode(requestType, request));
}

function liabilitiesOf(address token) view returns (uint256) {
    TokenCustody.Asset storage asset = books().assets[token];
    unchecked {
        return uint256(asset.custody) + asset.claims + (token == ETH ? books().reservedFees : 0);
    }
}

function slotOf(Request memory request, uint256 base) pure returns (uint256) {
    unchecked {
        return request.index - base;
    }
}

function stageOf(Request memory request) view returns (uint256) {
    (bytes32 id, Application storage record) = (idOf(request), recordOf(request.applicationId));
    bytes32 stored = state().queues[request.applicationId][slotOf(request, record.base)];
    bool isAhead = request.index >= record.head;
    return bit(both(isAhead, stored == id)) | (bit(both(isAhead, stored == ~id)) << 1) | (bit(state().parked[id]) << 2);
}

function areEqual(Application memory a, Application memory b) pure returns (bool equal) {
    equal = all(a.head == b.head, a.tail == b.tail, a.base == b.base);
    equal = all(equal, a.updatedAt == b.updatedAt, a.stateRoot == b.stateRoot);
    equal = all(equal, a.minFee == b.minFee, a.frozen == b.frozen);
    equal = all(equal, a.cancelAfter == b.cancelAfter, a.freezeAfter == b.freezeAfter);
    equal = all(equal, a.signer == b.signer, a.feeRecipient == b.feeRecipient);
    equal = all(equal, a.owner == b.owner, a.pendingOwner == b.pendingOwner);
}

// ---- The invariants that every call starts from, and is proved to keep ----

/// @dev A queue's marks are in order, and an application that is not registered has an empty record.
function isSoundRecord(uint64 applicationId) view returns (bool) {
    Application memory record = recordOf(applicationId);
    Application memory empty;
    bool isUnknown = applicationId > state().applicationCount;
    return all(record.base <= record.head, record.head <= record.tail, implies(isUnknown, areEqual(record, empty)));
}

/// @dev Only a request that was made is in a slot, of its own queue. Only one that was settled is parked.
function isSoundRequest(Request memory request, uint64 applicationId, uint256 slot) view returns (bool) {
    (bytes32 id, Application storage record) = (idOf(request), recordOf(request.applicationId));
    bytes32 stored = state().queues[applicationId][slot];
    bool fits = both(request.assetAmount <= MAX_LIABILITIES, request.maxFeeValue <= MAX_LIABILITIES);
    bool wasMade = all(fits, request.applicationId == applicationId, request.index < record.tail);
    return
        both(
            implies(either(stored == id, stored == ~id), wasMade),
            implies(state().parked[id], both(fits, request.index < record.head))
        );
}

// ---- Those that follow from the rules by hand. Only claims and the way out assume them ----

/// @dev Liabilities fit their fields, and the endpoint has all the ETH that it owes.
function isSoundAsset(address token) view returns (bool) {
    uint256 liabilities = liabilitiesOf(token);
    return both(liabilities <= MAX_LIABILITIES, implies(token == ETH, liabilities <= Here.self().balance));
}

/// @dev A total is at least any one of its parts.
function isCovered(uint64 applicationId, address token, address payee) view returns (bool) {
    TokenCustody.Holding storage holding = books().holdings[applicationId][token];
    TokenCustody.Asset storage asset = books().assets[token];
    unchecked {
        return
            both(
                uint256(holding.settled) + holding.queued <= asset.custody,
                books().claims[token][payee] <= asset.claims
            );
    }
}

/// @dev Queued deposits and reserved fees are at least those of any one open request.
function isBooked(Request memory request) view returns (bool) {
    uint256 stage = stageOf(request);
    uint256 queued = books().holdings[request.applicationId][request.tokenAddress].queued;
    return
        both(
            implies(stage & (QUEUED | PARKED) != 0, request.assetAmount <= queued),
            implies(stage & QUEUED != 0, request.maxFeeValue <= books().reservedFees)
        );
}
