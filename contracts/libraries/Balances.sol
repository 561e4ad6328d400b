// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {ITokenCustody} from "../interfaces/ITokenCustody.sol";
import {ETH} from "../interfaces/Types.sol";

/// @title Reads this contract's balance of an asset without trusting the token
library Balances {
    uint256 private constant GAS_CAP = 100_000;

    /// @dev A call forwards at most 63/64 of the gas left, after paying up to 5,200 to reach a cold, delegated address.
    uint256 private constant GAS_REQUIRED = (GAS_CAP * 64) / 63 + 5_500;

    /// @dev The balance is zero when it is not readable.
    function tryRead(address token) internal view returns (bool readable, uint256 held) {
        if (token == ETH) return (true, address(this).balance);

        // Otherwise a caller could starve the call, and pass a sound token off as unreadable.
        if (gasleft() < GAS_REQUIRED) revert ITokenCustody.InsufficientGas(GAS_REQUIRED);

        bytes4 selector = IERC20.balanceOf.selector;
        // Solidity would copy all the return data, at a cost that the token chooses. This copies one word.
        // solhint-disable-next-line no-inline-assembly
        assembly ("memory-safe") {
            mstore(0x00, selector)
            mstore(0x04, address())
            readable := staticcall(GAS_CAP, token, 0x00, 0x24, 0x00, 0x20)
            readable := and(readable, gt(returndatasize(), 0x1f))
            held := mul(mload(0x00), readable)
        }
    }

    function read(address token) internal view returns (uint256) {
        (bool readable, uint256 held) = tryRead(token);
        if (!readable) revert ITokenCustody.BalanceUnreadable(token);
        return held;
    }
}
