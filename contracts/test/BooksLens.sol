// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {IProcessorEndpoint} from "../interfaces/IProcessorEndpoint.sol";
import {Application, ETH} from "../interfaces/Types.sol";
import {OddToken} from "./OddToken.sol";

/// @title Reads all the books in one call, in the order that test/contracts/property/books.ts takes them apart
contract BooksLens {
    /// @param firstOdd The tokens from this index on are `OddToken`s.
    function read(
        IProcessorEndpoint endpoint,
        address[] calldata tokens,
        uint256 firstOdd,
        address[] calldata accounts
    ) external view returns (uint256[] memory words) {
        uint64 count = endpoint.applicationCount();
        words = new uint256[](3 + 10 * count + tokens.length * (6 + 2 * accounts.length + 2 * count));
        uint256 n;
        words[n++] = count;
        words[n++] = endpoint.reservedFees();
        words[n++] = endpoint.depositsPaused() ? 1 : 0;
        for (uint64 id = 1; id <= count; ++id) {
            Application memory app = endpoint.getApplication(id);
            words[n++] = app.head;
            words[n++] = app.tail;
            words[n++] = app.updatedAt;
            words[n++] = app.minFee;
            words[n++] = app.frozen ? 1 : 0;
            words[n++] = uint256(app.stateRoot);
            words[n++] = uint160(app.signer);
            words[n++] = uint160(app.feeRecipient);
            words[n++] = uint160(app.owner);
            words[n++] = uint160(app.pendingOwner);
        }
        for (uint256 t = 0; t < tokens.length; ++t) {
            address token = tokens[t];
            (words[n], words[n + 1]) = endpoint.solvency(token);
            n += 2;
            words[n++] = _held(token, t >= firstOdd, address(endpoint));
            words[n++] = endpoint.totalAppCustody(token);
            words[n++] = endpoint.totalPendingClaims(token);
            words[n++] = endpoint.isTokenAllowed(token) ? 1 : 0;
            for (uint256 a = 0; a < accounts.length; ++a) {
                uint256 account = uint160(accounts[a]);
                _store(words, n, _ask(address(endpoint), endpoint.pendingClaims.selector, uint160(token), account));
                _store(words, n + 1, _held(token, t >= firstOdd, address(uint160(account))));
                unchecked {
                    n += 2;
                }
            }
            for (uint256 id = 1; id < count + 1; ++id) {
                _store(words, n, _ask(address(endpoint), endpoint.appCustody.selector, id, uint160(token)));
                _store(words, n + 1, _ask(address(endpoint), endpoint.queuedDeposits.selector, id, uint160(token)));
                unchecked {
                    n += 2;
                }
            }
        }
    }

    function _held(address token, bool odd, address account) private view returns (uint256) {
        if (token == ETH) return account.balance;
        return _ask(token, odd ? OddToken.trueBalanceOf.selector : IERC20.balanceOf.selector, uint160(account), 0);
    }

    /// @dev Hardhat traces every opcode, so the length of a run follows their number. Hence the assembly.
    function _ask(
        address target,
        bytes4 selector,
        uint256 first,
        uint256 second
    ) private view returns (uint256 answer) {
        assembly ("memory-safe") {
            let data := mload(0x40)
            mstore(data, selector)
            mstore(add(data, 0x04), first)
            mstore(add(data, 0x24), second)
            if iszero(staticcall(gas(), target, data, 0x44, 0x00, 0x20)) {
                revert(0, 0)
            }
            answer := mload(0x00)
        }
    }

    function _store(uint256[] memory words, uint256 index, uint256 value) private pure {
        assembly ("memory-safe") {
            mstore(add(words, shl(5, add(index, 1))), value)
        }
    }
}
