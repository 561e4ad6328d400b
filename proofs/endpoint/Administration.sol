// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {IAccessManaged} from "@openzeppelin/contracts/access/manager/IAccessManaged.sol";
import {UUPSUpgradeable} from "@openzeppelin/contracts/proxy/utils/UUPSUpgradeable.sol";
import {ITokenCustody} from "../../contracts/interfaces/ITokenCustody.sol";
import {ETH} from "../../contracts/interfaces/Types.sol";
import {ProcessorEndpoint} from "../../contracts/ProcessorEndpoint.sol";
import {Rule, refuses} from "../support/Proof.sol";
import {Place, the, walletOf} from "./Bookkeeper.sol";
import {EndpointProof} from "./EndpointProof.sol";
import {books, liabilitiesOf} from "./State.sol";
import {Step} from "./Step.sol";

/// @title What the holders of roles can do
contract Administration is EndpointProof {
    function proveSetTokenAllowed(address token, bool allowed) external {
        Step memory step = _beginWithRole(ITokenCustody.setTokenAllowed.selector);
        bool isListed = books().assets[token].listed;
        if (allowed && !isListed) ++step.expected.listedCount;
        if (step.witness.token == token)
            (step.expected.isAllowed, step.expected.isListed) = (allowed, allowed || isListed);
        step.run(abi.encodeCall(ITokenCustody.setTokenAllowed, (token, allowed)));
    }

    function proveSetDepositsPaused(bool paused) external {
        Step memory step = _beginWithRole(ITokenCustody.setDepositsPaused.selector);
        step.expected.depositsPaused = paused;
        step.run(abi.encodeCall(ITokenCustody.setDepositsPaused, (paused)));
    }

    function proveRecoverSurplus(address token, address recipient) external {
        Step memory step = _beginWithRole(ITokenCustody.recoverSurplus.selector);
        uint256 held = token == ETH ? address(this).balance : TOKEN.held();
        step.needs(Rule.Liabilities, held > liabilitiesOf(token));
        unchecked {
            step.moves(token, held - liabilitiesOf(token), the(Place.Surplus), walletOf(recipient));
        }
        step.run(abi.encodeCall(ITokenCustody.recoverSurplus, (token, recipient)));
    }

    /// @dev New code can do anything. This shows who can bring it, and that the upgrade itself changes no book.
    function proveUpgradeToAndCall() external {
        Step memory step = _beginWithRole(UUPSUpgradeable.upgradeToAndCall.selector);
        step.run(abi.encodeCall(UUPSUpgradeable.upgradeToAndCall, (_implementation(), "")));
    }

    function proveSetAuthority(address manager) external {
        Step memory step = _begin(NO_APPLICATION);
        step.needs(Rule.Party, step.caller == step.expected.authority);
        step.expected.authority = manager;
        step.run(abi.encodeCall(IAccessManaged.setAuthority, (manager)));
    }

    function proveInitialize(address caller, address manager) external {
        refuses(Rule.Party, caller, abi.encodeCall(ProcessorEndpoint.initialize, (manager)));
    }

    function _beginWithRole(bytes4 selector) private returns (Step memory step) {
        step = _begin(NO_APPLICATION);
        step.needs(Rule.Party, _hasRole(step.caller, selector));
    }
}
