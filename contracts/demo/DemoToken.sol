// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {ERC20Permit} from "@openzeppelin/contracts/token/ERC20/extensions/ERC20Permit.sol";

/// @title A six-decimal token with permits, for local chains
contract DemoToken is ERC20Permit {
    uint8 private constant DECIMALS = 6;

    constructor(address[] memory holders, uint256 amountEach) ERC20("Demo Token", "DEMO") ERC20Permit("Demo Token") {
        for (uint256 i = 0; i < holders.length; ++i) {
            _mint(holders[i], amountEach);
        }
    }

    /// @inheritdoc ERC20
    function decimals() public pure override returns (uint8) {
        return DECIMALS;
    }
}
