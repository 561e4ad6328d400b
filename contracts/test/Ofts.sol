// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {NativeOFTAdapter} from "@layerzerolabs/oft-evm/contracts/NativeOFTAdapter.sol";
import {OFT} from "@layerzerolabs/oft-evm/contracts/OFT.sol";
import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";

/// @title LayerZero's OFT with 18 decimals, which anyone can mint, and which takes a cut if a test sets one
contract WideOft is OFT {
    uint256 public cut;

    constructor(address lzEndpoint) OFT("Wide Token", "WIDE", lzEndpoint, msg.sender) Ownable(msg.sender) {}

    function mint(address to, uint256 amount) external {
        _mint(to, amount);
    }

    function setCut(uint256 value) external {
        cut = value;
    }

    function _debitView(
        uint256 amount,
        uint256 minAmount,
        uint32 dstEid
    ) internal view override returns (uint256 sent, uint256 received) {
        (sent, received) = super._debitView(amount - cut, minAmount, dstEid);
        sent += cut;
    }
}

/// @title LayerZero's adapter for a chain's own coin, as it comes
contract EthOftAdapter is NativeOFTAdapter {
    constructor(address lzEndpoint) NativeOFTAdapter(18, lzEndpoint, msg.sender) Ownable(msg.sender) {}
}
