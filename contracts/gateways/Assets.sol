// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {ETH} from "../interfaces/Types.sol";

/// @title Treats ETH and tokens alike
library Assets {
    /// @dev Some tokens refuse to transfer nothing, so nothing is not transferred.
    function send(address token, address recipient, uint256 amount) internal {
        if (amount == 0) return;
        if (token == ETH) Address.sendValue(payable(recipient), amount);
        else SafeERC20.safeTransfer(IERC20(token), recipient, amount);
    }

    function balanceOf(address token, address holder) internal view returns (uint256) {
        return token == ETH ? holder.balance : IERC20(token).balanceOf(holder);
    }
}
