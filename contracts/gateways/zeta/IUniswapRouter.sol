// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

/// @title The four functions of a Uniswap V2 router that `Swaps` calls
interface IUniswapRouter {
    function swapExactTokensForTokens(
        uint256 sold,
        uint256 leastBought,
        address[] calldata path,
        address recipient,
        uint256 deadline
    ) external returns (uint256[] memory amounts);

    function swapTokensForExactTokens(
        uint256 bought,
        uint256 mostSold,
        address[] calldata path,
        address recipient,
        uint256 deadline
    ) external returns (uint256[] memory amounts);

    function getAmountsIn(uint256 bought, address[] calldata path) external view returns (uint256[] memory amounts);

    // solhint-disable-next-line func-name-mixedcase
    function WETH() external pure returns (address);
}
