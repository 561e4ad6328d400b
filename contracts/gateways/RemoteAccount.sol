// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {Assets} from "./Assets.sol";
import {IAccountHost} from "./interfaces/IAccountHost.sol";

/// @title One remote user's wallet, which obeys the contract that created it
/// @dev Accounts are clones and can never change, so this decides nothing. It has no `isValidSignature`, so nobody can
/// sponsor a request in its name.
contract RemoteAccount {
    /// @notice The gateway or router that this account obeys.
    address public immutable HOST = msg.sender;

    modifier onlyHost() {
        if (msg.sender != HOST) revert IAccountHost.WrongCaller(HOST, msg.sender);
        _;
    }

    receive() external payable {}

    /// @notice Calls a contract, with the account's own ETH.
    function execute(address target, uint256 value, bytes calldata data) external onlyHost {
        Address.functionCallWithValue(target, data, value);
    }

    /// @notice Sends ETH or a token.
    function send(address token, address recipient, uint256 amount) external onlyHost {
        Assets.send(token, recipient, amount);
    }

    /// @notice Sets an allowance.
    function approve(address token, address spender, uint256 amount) external onlyHost {
        SafeERC20.forceApprove(IERC20(token), spender, amount);
    }
}
