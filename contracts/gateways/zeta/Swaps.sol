// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {IUniswapRouter} from "./IUniswapRouter.sol";
import {IZetaApp} from "./IZeta.sol";

/// @title Swaps this contract's ZRC-20s on ZetaChain's Uniswap V2, whose pools all pair with wrapped ZETA
/// @dev Swapping a token for itself is free. The caller must check the outcome against the user's limit.
library Swaps {
    using SafeERC20 for IERC20;

    /// @dev Sells exactly `amount` of `from`.
    function sell(IUniswapRouter uniswap, address from, address to, uint256 amount) internal returns (uint256 bought) {
        if (from == to || amount == 0) return amount;
        IERC20(from).forceApprove(address(uniswap), amount);
        uint256[] memory amounts = uniswap.swapExactTokensForTokens(
            amount,
            0,
            _path(uniswap, from, to),
            address(this),
            block.timestamp
        );
        return amounts[amounts.length - 1];
    }

    /// @dev Buys exactly `amount` of `to`, for at most `funds`.
    function buy(
        IUniswapRouter uniswap,
        address from,
        address to,
        uint256 amount,
        uint256 funds
    ) internal returns (uint256 cost) {
        bool free = from == to || amount == 0;
        address[] memory path = _path(uniswap, from, to);
        cost = free ? amount : uniswap.getAmountsIn(amount, path)[0];
        if (cost > funds) revert IZetaApp.FundsTooLow(from, funds, cost);
        if (free) return cost;
        IERC20(from).forceApprove(address(uniswap), cost);
        uniswap.swapTokensForExactTokens(amount, cost, path, address(this), block.timestamp);
    }

    function _path(IUniswapRouter uniswap, address from, address to) private pure returns (address[] memory path) {
        path = new address[](3);
        (path[0], path[1], path[2]) = (from, uniswap.WETH(), to);
    }
}
