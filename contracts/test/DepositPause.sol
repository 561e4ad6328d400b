// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {Proxy} from "@openzeppelin/contracts/proxy/Proxy.sol";

/// @title Makes a GatewayEVM answer as ZetaChain's newer one does while deposits of all assets but one are paused
contract DepositPause is Proxy {
    address private immutable GATEWAY_CODE;
    address private immutable ALLOWED;

    constructor(address gatewayCode, address allowed) {
        (GATEWAY_CODE, ALLOWED) = (gatewayCode, allowed);
    }

    receive() external payable {
        _fallback();
    }

    function depositAllowedAssets(address asset) external view returns (bool) {
        return asset == ALLOWED;
    }

    function depositPaused() external pure returns (bool) {
        return true;
    }

    function _implementation() internal view override returns (address) {
        return GATEWAY_CODE;
    }
}
