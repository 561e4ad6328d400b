// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {TokenCustody} from "../../contracts/TokenCustody.sol";
import {Rule, brokenUnless} from "../support/Proof.sol";
import {MAX_LIABILITIES, books} from "./State.sol";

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
    /// @dev The revert data has the witness's entries, and `Parts` as broken if an account lacked what was taken from it.
    /// No sum can wrap, since each is a part of liabilities that fit 120 bits.
    function rehearse(
        uint64 applicationId,
        Move[] memory moves,
        uint64 witnessId,
        address token,
        address payee
    ) external {
        uint256 broken = 0;
        for (uint256 i = 0; i < moves.length; ++i) broken |= _book(applicationId, moves[i]);
        bytes memory result = abi.encode(entriesOf(witnessId, token, payee), broken);
        assembly {
            revert(add(result, 0x20), mload(result))
        }
    }

    function _book(uint64 applicationId, Move memory move) private returns (uint256 broken) {
        TokenCustody.Holding storage holding = books().holdings[applicationId][move.token];
        TokenCustody.Asset storage asset = books().assets[move.token];
        mapping(address payee => uint256) storage claims = books().claims[move.token];
        (Place from, Place to, uint120 amount) = (move.from.place, move.to.place, uint120(move.amount));
        unchecked {
            if (from == Place.Queued) {
                broken = _overdraws(holding.queued, amount);
                holding.queued -= amount;
            } else if (from == Place.Settled) {
                broken = _overdraws(holding.settled, amount);
                holding.settled -= amount;
            } else if (from == Place.Fees) {
                broken = _overdraws(books().reservedFees, amount);
                books().reservedFees -= amount;
            } else if (from == Place.Claim) {
                broken = brokenUnless(Rule.Parts, move.amount <= claims[move.from.owner]);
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

    /// @dev A difference that has wrapped is past the limit. The solver is quickest with the form that the compiler uses.
    function _overdraws(uint256 entry, uint256 amount) private pure returns (uint256) {
        unchecked {
            return brokenUnless(Rule.Parts, entry - amount <= MAX_LIABILITIES);
        }
    }

    function _isCustody(Place place) private pure returns (bool) {
        return place == Place.Queued || place == Place.Settled;
    }
}
