// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {ITokenCustody} from "../../contracts/interfaces/ITokenCustody.sol";
import {VM} from "../support/Cheats.sol";
import {claimOf, walletOf} from "./Bookkeeper.sol";
import {EndpointProof} from "./EndpointProof.sol";
import {books, isCovered} from "./State.sol";
import {Step} from "./Step.sol";

/// @title A claim is paid whole and once, to its payee or to whom the payee says
contract Claims is EndpointProof {
    function proveClaim(address token, address payee) external {
        Step memory step = _begin(NO_APPLICATION);
        _pays(step, token, payee, payee);
        step.run(abi.encodeCall(ITokenCustody.claim, (token, payee)));
    }

    function proveClaimTo(address token, address recipient) external {
        Step memory step = _begin(NO_APPLICATION);
        _pays(step, token, step.caller, recipient);
        step.run(abi.encodeCall(ITokenCustody.claimTo, (token, recipient)));
    }

    function _pays(Step memory step, address token, address payee, address recipient) private {
        VM.assume(isCovered(step.applicationId, token, payee));
        step.moves(token, books().claims[token][payee], claimOf(payee), walletOf(recipient));
    }
}
