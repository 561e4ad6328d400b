// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {OFT} from "@layerzerolabs/oft-evm/contracts/OFT.sol";
import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";

/// @title DEMO on a local remote chain: LayerZero's OFT with six decimals
contract DemoOft is OFT {
    uint8 private constant DECIMALS = 6;

    constructor(
        address lzEndpoint,
        address[] memory holders,
        uint256 amountEach
    ) OFT("Demo Token", "DEMO", lzEndpoint, msg.sender) Ownable(msg.sender) {
        for (uint256 i = 0; i < holders.length; ++i) {
            _mint(holders[i], amountEach);
        }
    }

    /// @notice The same as on the hub.
    function decimals() public pure override returns (uint8) {
        return DECIMALS;
    }
}
