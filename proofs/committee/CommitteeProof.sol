// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {ICommittee} from "../../contracts/interfaces/ICommittee.sol";
import {SVM, VM} from "../support/Cheats.sol";
import {all, both} from "../support/Logic.sol";
import {Proof} from "../support/Proof.sol";
import {AnyEndpoint} from "./Models.sol";

/// @title A committee of up to four members, in any state with sound terms
abstract contract CommitteeProof is Proof {
    uint256 private constant MAX_MEMBERS = 4;

    AnyEndpoint internal immutable ENDPOINT = new AnyEndpoint();

    // The committee's storage, which it keeps private. Its code runs on these.
    ICommittee.Terms internal _terms;
    uint64 internal _number;
    uint40 internal _readyAt;
    bytes internal _calls;
    mapping(address member => uint64 number) internal _lastObjection;

    constructor() Proof(_creationCode()) {}

    function isPending() external view returns (bool) {
        return _readyAt != 0;
    }

    /// @dev Lists and bytes must have a known length, so they are written before the rest is forgotten.
    function _begin(ICommittee.Call[] memory proposed) internal {
        _terms.endpoint = address(ENDPOINT);
        _terms.applicationId = uint64(SVM.createUint(64, "applicationId"));
        _calls = abi.encode(proposed);
        do _terms.members.push(SVM.createAddress("member")); while (
            _terms.members.length < MAX_MEMBERS && SVM.createBool("hasMoreMembers")
        );
        _forgetEverything();
        SVM.enableSymbolicStorage(address(ENDPOINT));
        VM.assume(_hasSoundTerms());
    }

    function _begin() internal {
        ICommittee.Call[] memory proposed = new ICommittee.Call[](1);
        proposed[0] = ICommittee.Call(SVM.createAddress("target"), 0, abi.encode(SVM.createUint(256, "data")));
        _begin(proposed);
    }

    /// @dev The members are distinct, the threshold can be met but not by nobody, and the delay is at least a day.
    function _hasSoundTerms() internal view returns (bool isSound) {
        address[] memory members = _terms.members;
        isSound = all(_terms.threshold > 0, _terms.threshold <= members.length, _terms.delay >= 1 days);
        for (uint256 i = 0; i < members.length; ++i) {
            isSound = both(isSound, members[i] > (i == 0 ? address(0) : members[i - 1]));
        }
    }

    /// @dev These terms do not matter, since only the code is used.
    function _creationCode() private returns (bytes memory) {
        address[] memory members = new address[](1);
        members[0] = address(1);
        return bytes.concat(VM.getCode("Core.sol:Committee"), abi.encode(new AnyEndpoint(), 1, members, 1, 1 days));
    }
}
