// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

/// @title What a spoke sends to the hub: a version byte, the sender in 32 bytes, and the command
library SpokeMessage {
    bytes1 private constant VERSION = 0x01;
    uint256 private constant SENDER_OFFSET = 1;
    uint256 private constant COMMAND_OFFSET = 33;

    function encode(address from, bytes calldata commandBytes) internal pure returns (bytes memory) {
        return abi.encodePacked(VERSION, uint256(uint160(from)), commandBytes);
    }

    function isValid(bytes calldata message) internal pure returns (bool) {
        return message.length >= COMMAND_OFFSET && message[0] == VERSION;
    }

    function sender(bytes calldata message) internal pure returns (bytes calldata) {
        return message[SENDER_OFFSET:COMMAND_OFFSET];
    }

    function command(bytes calldata message) internal pure returns (bytes calldata) {
        return message[COMMAND_OFFSET:];
    }
}
