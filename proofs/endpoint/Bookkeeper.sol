// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {TokenCustody} from "../../contracts/TokenCustody.sol";
import {both} from "../support/Logic.sol";
import {books} from "./State.sol";

/// @notice Where money can be. `Queued` and `Settled` are one application's custody. The last two are in no book.
enum Place {
    Queued,
    Settled,
    Fees,
    Claim,
    Wallet,
    Surplus
}

struct Account {
    Place place;
    address owner;
}

struct Move {
    address token;
    uint256 amount;
    Account from;
    Account to;
}

/// @notice What the books say of one application, asset and payee.
struct Entries {
    uint256 settled;
    uint256 queued;
    uint256 claim;
    uint256 totalCustody;
    uint256 totalClaims;
    uint256 reservedFees;
}

function walletOf(address owner) pure returns (Account memory) {
    return Account(Place.Wallet, owner);
}

function claimOf(address owner) pure returns (Account memory) {
    return Account(Place.Claim, owner);
}

function the(Place place) pure returns (Account memory) {
    return Account(place, address(0));
}

function entriesOf(uint64 applicationId, address token, address payee) view returns (Entries memory) {
    TokenCustody.Holding storage holding = books().holdings[applicationId][token];
    TokenCustody.Asset storage asset = books().assets[token];
    return
        Entries(
            holding.settled,
            holding.queued,
            books().claims[token][payee],
            asset.custody,
            asset.claims,
            books().reservedFees
        );
}

/// @title Books moves as they should be booked: each is taken out of one account and put into another, with its total
abstract contract Bookkeeper {
    /// @notice Books an application's moves, and reverts, so that the real call starts from the same state.
    /// @dev The revert data has the witness's entries, and whether every account had what was taken from it.
    /// No sum can wrap, since each is a part of liabilities that fit 120 bits.
    function rehearse(
        uint64 applicationId,
        Move[] memory moves,
        uint64 witnessId,
        address token,
        address payee
    ) external {
        bool fits = true;
        for (uint256 i = 0; i < moves.length; ++i) fits = both(fits, _book(applicationId, moves[i]));
        bytes memory result = abi.encode(entriesOf(witnessId, token, payee), fits);
        assembly {
            revert(add(result, 0x20), mload(result))
        }
    }

    function _book(uint64 applicationId, Move memory move) private returns (bool fits) {
        TokenCustody.Holding storage holding = books().holdings[applicationId][move.token];
        TokenCustody.Asset storage asset = books().assets[move.token];
        mapping(address payee => uint256) storage claims = books().claims[move.token];
        (Place from, Place to, uint120 amount) = (move.from.place, move.to.place, uint120(move.amount));
        fits = true;
        unchecked {
            if (from == Place.Queued) {
                fits = amount <= holding.queued;
                holding.queued -= amount;
            } else if (from == Place.Settled) {
                fits = amount <= holding.settled;
                holding.settled -= amount;
            } else if (from == Place.Fees) {
                fits = amount <= books().reservedFees;
                books().reservedFees -= amount;
            } else if (from == Place.Claim) {
                fits = move.amount <= claims[move.from.owner];
                claims[move.from.owner] -= move.amount;
                asset.claims -= amount;
            }
            if (_isCustody(from) && !_isCustody(to)) asset.custody -= amount;
            if (_isCustody(to) && !_isCustody(from)) asset.custody += amount;

            if (to == Place.Queued) holding.queued += amount;
            else if (to == Place.Settled) holding.settled += amount;
            else if (to == Place.Fees) books().reservedFees += amount;
            else if (to == Place.Claim && move.amount != 0) {
                claims[move.to.owner] += move.amount;
                asset.claims += amount;
            }
        }
    }

    function _isCustody(Place place) private pure returns (bool) {
        return place == Place.Queued || place == Place.Settled;
    }
}
