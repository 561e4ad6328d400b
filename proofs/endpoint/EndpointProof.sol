// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {IERC1271} from "@openzeppelin/contracts/interfaces/IERC1271.sol";
import {ERC1967Utils} from "@openzeppelin/contracts/proxy/ERC1967/ERC1967Utils.sol";
import {StorageSlot} from "@openzeppelin/contracts/utils/StorageSlot.sol";
import {TransientSlot} from "@openzeppelin/contracts/utils/TransientSlot.sol";
import {ETH} from "../../contracts/interfaces/Types.sol";
import {SVM, VM} from "../support/Cheats.sol";
import {both, either} from "../support/Logic.sol";
import {Proof} from "../support/Proof.sol";
import {Bookkeeper} from "./Bookkeeper.sol";
import {AnyManager, AnyToken, AnyWallet} from "./Models.sol";
import {GUARD_SLOT, INITIALIZED_SLOT, books, isGuardSet, isSoundRecord, recordOf, roles} from "./State.sol";
import {Step} from "./Step.sol";
import {anyWitness} from "./Witness.sol";

/// @title An initialised endpoint in any state that keeps the invariants, beside a token, a wallet and a manager
abstract contract EndpointProof is Proof, Bookkeeper {
    /// @dev For a call that may touch no application. The ids start at one.
    uint64 internal constant NO_APPLICATION = 0;

    AnyToken internal immutable TOKEN = new AnyToken();
    AnyWallet internal immutable WALLET = new AnyWallet();
    AnyManager internal immutable MANAGER = new AnyManager();

    constructor() Proof(VM.getCode("Core.sol:ProcessorEndpoint")) {}

    function setUp() external {
        books().listedTokens = [ETH, address(TOKEN)];
        roles()._authority = address(MANAGER);
        StorageSlot.getUint256Slot(INITIALIZED_SLOT).value = 1;
        StorageSlot.getAddressSlot(ERC1967Utils.IMPLEMENTATION_SLOT).value = _implementation();
        _forgetEverything();
        // The compiler works ETH's slot out ahead of time. halmos knows it for a mapping's only once it has hashed it.
        VM.assume(books().assets[books().listedTokens[0]].listed);
        SVM.enableSymbolicStorage(address(TOKEN));
        SVM.enableSymbolicStorage(address(WALLET));
        SVM.enableSymbolicStorage(address(MANAGER));
        VM.deal(address(this), SVM.createUint(127, "endpointBalance"));
    }

    function isGuarded() external view returns (bool) {
        return isGuardSet();
    }

    /// @dev A call from anyone, with any value, which may come while another call is under way.
    function _begin(uint64 applicationId) internal returns (Step memory step) {
        TransientSlot.tstore(TransientSlot.asBoolean(GUARD_SLOT), SVM.createBool("isReentry"));
        step.caller = SVM.createAddress("caller");
        step.value = SVM.createUint(126, "value");
        VM.assume(step.caller != address(this));
        VM.deal(step.caller, step.value);

        VM.assume(isSoundRecord(applicationId));
        step.applicationId = applicationId;
        step.record = recordOf(applicationId);
        step.witness = anyWitness();
        step.expected = step.witness.read();
        (step.wallet, step.payments.model, step.payments.ethHeld) = (WALLET, TOKEN, address(this).balance);
    }

    function _hasRole(address caller, bytes4 selector) internal view returns (bool) {
        (bool isImmediate, uint32 delay, bool isDue) = MANAGER.permissions(caller, selector);
        return either(isImmediate, both(delay != 0, isDue));
    }

    /// @dev Whether a key or a contract has signed a struct for this endpoint, on this chain.
    function _hasSigned(address signer, bytes32 structHash, bytes memory signature) internal view returns (bool) {
        bytes32 domainType = keccak256(
            "EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)"
        );
        bytes32 domain = keccak256(
            abi.encode(domainType, keccak256("ProcessorEndpoint"), keccak256("1"), block.chainid, address(this))
        );
        bytes32 digest = keccak256(abi.encodePacked("\x19\x01", domain, structHash));
        bool byWallet = both(signer == address(WALLET), WALLET.answerFor(digest) == IERC1271.isValidSignature.selector);
        if (signature.length != 65) return byWallet;
        (bytes32 r, bytes32 s) = abi.decode(signature, (bytes32, bytes32));
        return either(byWallet, both(signer != address(0), ecrecover(digest, uint8(signature[64]), r, s) == signer));
    }
}
