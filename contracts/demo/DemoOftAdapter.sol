// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {OFTAdapter} from "@layerzerolabs/oft-evm/contracts/OFTAdapter.sol";
import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";

/// @title LayerZero's lockbox adapter as it comes, which carries DEMO to and from a local hub
contract DemoOftAdapter is OFTAdapter {
    constructor(address token_, address lzEndpoint) OFTAdapter(token_, lzEndpoint, msg.sender) Ownable(msg.sender) {}
}
