// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {IERC1271} from "@openzeppelin/contracts/interfaces/IERC1271.sol";
import {VM} from "../support/Cheats.sol";
import {either, onlyIf} from "../support/Logic.sol";
import {Rule, brokenUnless, conclude} from "../support/Proof.sol";
import {CommitteeProof} from "./CommitteeProof.sol";

/// @title Nothing is signed by fewer members than the threshold
contract Signing is CommitteeProof {
    /// @custom:halmos --array-lengths signatures={0,64,65,130,195,260,325}
    function proveIsValidSignature(bytes32 digest, bytes memory signatures) external {
        _begin();
        VM.assume(IERC1271(address(this)).isValidSignature(digest, signatures) == IERC1271.isValidSignature.selector);

        address[] memory signers = this.signersOf(digest, signatures);
        uint256 signed = 0;
        for (uint256 i = 0; i < _terms.members.length; ++i) {
            bool hasSigned = false;
            for (uint256 j = 0; j < signers.length; ++j) hasSigned = either(hasSigned, signers[j] == _terms.members[i]);
            unchecked {
                signed += onlyIf(hasSigned, 1);
            }
        }
        conclude(brokenUnless(Rule.Threshold, signed >= _terms.threshold) | brokenUnless(Rule.Unreached, signed < 2));
    }

    function signersOf(bytes32 digest, bytes calldata signatures) external pure returns (address[] memory signers) {
        signers = new address[](signatures.length / 65);
        for (uint256 i = 0; i < signers.length; ++i) {
            bytes calldata one = signatures[65 * i:];
            signers[i] = ecrecover(digest, uint8(one[64]), bytes32(one[:32]), bytes32(one[32:64]));
        }
    }
}
