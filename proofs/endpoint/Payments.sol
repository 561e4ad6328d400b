// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {ETH} from "../../contracts/interfaces/Types.sol";
import {all, both, either} from "../support/Logic.sol";
import {Here} from "../support/Proof.sol";
import {AnyToken, Transfers} from "./Models.sol";

/// @notice What must come into the endpoint during a call, and go out of it.
/// @param model The one contract that behaves like a token. Nothing may move in the name of any other address.
/// @param ethHeld The endpoint's balance before the call, as `payeeHeld` is the payee's.
struct Payments {
    AnyToken model;
    bool namesNoToken;
    uint256 ethHeld;
    uint256 ethIn;
    uint256 ethOut;
    uint256 tokensIn;
    uint256 tokensOut;
    address payer;
    address payee;
    uint256 payeeHeld;
}

using {take, pay, wereMade} for Payments global;

/// @dev ETH can only come from the caller.
function take(Payments memory payments, address token, uint256 amount, address payer) pure {
    if (token == ETH) {
        unchecked {
            payments.ethIn += amount;
        }
    } else {
        (payments.tokensIn, payments.payer) = (amount, payer);
        payments.namesNoToken = both(amount != 0, token != address(payments.model));
    }
}

function pay(Payments memory payments, address token, uint256 amount, address payee) view {
    payments.payee = payee;
    if (token == ETH) {
        (payments.ethOut, payments.payeeHeld) = (amount, payee.balance);
    } else {
        payments.tokensOut = amount;
        payments.namesNoToken = both(amount != 0, token != address(payments.model));
    }
}

/// @param value The ETH that came with the call.
function wereMade(Payments memory payments, uint256 value) view returns (bool) {
    Transfers memory told = payments.model.told();
    bool tokensCame = all(
        told.taken == payments.tokensIn,
        told.arrivedWhole,
        either(told.taken == 0, told.takenFrom == payments.payer)
    );
    bool tokensWent = both(told.paid == payments.tokensOut, either(told.paid == 0, told.paidTo == payments.payee));
    unchecked {
        bool ethMoved = all(
            value == payments.ethIn,
            Here.self().balance == payments.ethHeld + value - payments.ethOut,
            either(payments.ethOut == 0, payments.payee.balance == payments.payeeHeld + payments.ethOut)
        );
        return all(tokensCame, tokensWent, all(told.count <= 1, ethMoved, !payments.namesNoToken));
    }
}
