// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {IProcessorEndpoint} from "../../interfaces/IProcessorEndpoint.sol";
import {Gateway} from "../Gateway.sol";
import {Arrival, Command} from "../interfaces/GatewayTypes.sol";
import {RemoteAccount} from "../RemoteAccount.sol";
import {ZetaAccount} from "./ZetaAccount.sol";
import {ZetaApp, ZetaProtocol} from "./ZetaApp.sol";

/// @title The gateway where the hub is ZetaChain itself: ZRC-20s go straight into custody
/// @dev It has no `receive`, so a deposit of ZETA reverts and ZetaChain refunds it.
contract ZetaGateway is Gateway, ZetaApp {
    /// @custom:oz-upgrades-unsafe-allow constructor
    constructor(
        IProcessorEndpoint processorEndpoint_,
        ZetaProtocol memory protocol
    ) Gateway(processorEndpoint_) ZetaApp(protocol) {}

    /// @notice Sets up the proxy.
    function initialize(address accessManager) external initializer {
        __AccountHost_init(accessManager, new ZetaAccount(address(ZETA_GATEWAY)));
    }

    function _arrive(Arrival memory arrival, bytes calldata message) internal override {
        _receive(arrival, message);
    }

    function _sendHome(
        Arrival calldata arrival,
        RemoteAccount account,
        address token,
        uint256 balance,
        Command memory command,
        bytes calldata
    ) internal override {
        _swapHome(arrival.user, account, token, balance, command);
    }
}
