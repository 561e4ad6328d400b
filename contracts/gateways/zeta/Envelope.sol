// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {RemoteUser} from "../interfaces/GatewayTypes.sol";

/// @title What the router and the receiver send each other, version 1
/// @dev The version (1 byte), the user's origin (32), a token (20) and an amount (32), the size of the user's sender (1),
/// the sender, and the user's command. A call on a connected chain is told of no asset, so the envelope names it.
library Envelope {
    /// @dev ZetaChain's mainnet makes no call without an asset, so a command that has none travels with this much ETH.
    uint256 internal constant POSTAGE = 1 wei;

    bytes1 private constant VERSION = 0x01;
    uint256 private constant ORIGIN = 1;
    uint256 private constant TOKEN = 33;
    uint256 private constant AMOUNT = 53;
    uint256 private constant SENDER_SIZE = 85;
    uint256 private constant SENDER = 86;

    /// @notice The envelope is not of version 1, or its sender is over 255 bytes.
    error MalformedEnvelope();

    function encode(
        RemoteUser calldata user,
        address token,
        uint256 amount,
        bytes calldata command
    ) internal pure returns (bytes memory) {
        if (user.sender.length > type(uint8).max) revert MalformedEnvelope();
        return abi.encodePacked(VERSION, user.origin, token, amount, uint8(user.sender.length), user.sender, command);
    }

    function decode(
        bytes calldata envelope
    ) internal pure returns (RemoteUser memory user, address token, uint256 amount, bytes calldata command) {
        if (envelope.length < SENDER || envelope[0] != VERSION) revert MalformedEnvelope();
        uint256 senderEnd = SENDER + uint8(envelope[SENDER_SIZE]);
        user = RemoteUser(uint256(bytes32(envelope[ORIGIN:TOKEN])), envelope[SENDER:senderEnd]);
        token = address(bytes20(envelope[TOKEN:AMOUNT]));
        amount = uint256(bytes32(envelope[AMOUNT:SENDER_SIZE]));
        command = envelope[senderEnd:];
    }
}
