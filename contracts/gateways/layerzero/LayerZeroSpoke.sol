// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {OAppCore} from "@layerzerolabs/oapp-evm/contracts/oapp/OAppCore.sol";
import {MessagingFee, MessagingReceipt, OAppSender} from "@layerzerolabs/oapp-evm/contracts/oapp/OAppSender.sol";
import {OAppOptionsType3} from "@layerzerolabs/oapp-evm/contracts/oapp/libs/OAppOptionsType3.sol";
import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {Commands} from "../Commands.sol";
import {Operation} from "../interfaces/GatewayTypes.sol";
import {IAccountHost} from "../interfaces/IAccountHost.sol";
import {SpokeMessage} from "./SpokeMessage.sol";

/// @title Carries commands that have no asset from an EVM chain to the hub, in their caller's name
/// @dev It holds no funds and receives no messages. If a command promises `value`, the options must pay for it.
contract LayerZeroSpoke is OAppSender, OAppOptionsType3 {
    /// @notice The message type of enforced options for every command but a send home.
    uint16 public constant COMMAND = 1;
    /// @notice The message type for a send home, which makes a second LayerZero send and needs more gas.
    uint16 public constant SEND_HOME = 2;

    /// @notice A command left for the hub.
    event CommandSent(bytes32 indexed guid, address indexed sender, uint32 hubEid);

    constructor(address lzEndpoint, address owner_) OAppCore(lzEndpoint, owner_) Ownable(owner_) {}

    /// @notice Sends a command. `msg.value` pays LayerZero, and what is left goes back to the caller.
    /// @param options Added to the enforced options.
    function send(
        uint32 hubEid,
        bytes calldata command,
        bytes calldata options
    ) external payable returns (MessagingReceipt memory receipt) {
        bytes memory message = SpokeMessage.encode(msg.sender, command);
        receipt = _lzSend(hubEid, message, _options(hubEid, command, options), MessagingFee(msg.value, 0), msg.sender);
        emit CommandSent(receipt.guid, msg.sender, hubEid);
    }

    /// @notice The `msg.value` that `send` needs.
    function quote(uint32 hubEid, bytes calldata command, bytes calldata options) external view returns (uint256) {
        bytes memory message = SpokeMessage.encode(msg.sender, command);
        return _quote(hubEid, message, _options(hubEid, command, options), false).nativeFee;
    }

    function _options(uint32 hubEid, bytes calldata command, bytes calldata extra) private view returns (bytes memory) {
        Operation operation = Commands.decode(command).operation;
        if (operation == Operation.Malformed) revert IAccountHost.MalformedCommand();
        return combineOptions(hubEid, operation == Operation.SendHome ? SEND_HOME : COMMAND, extra);
    }
}
