// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {Command, Operation, TokenForm} from "./interfaces/GatewayTypes.sol";

/// @title Reads commands, version 1
/// @dev It never reverts, because the funds that came with bad bytes must still reach their owner.
library Commands {
    struct Cursor {
        uint256 offset;
        bool failed;
    }

    uint256 private constant VERSION = 1;
    uint256 private constant IN_TRANSIT = 0x08;
    uint256 private constant OPERATION_MASK = 0x07;

    // The second byte has a flag for each optional field, and the fields follow in this order.
    uint256 private constant APPLICATION_ID = 1 << 0;
    uint256 private constant TOKEN = 1 << 1;
    uint256 private constant VALUE = 1 << 2;
    uint256 private constant LIMIT = 1 << 3;
    uint256 private constant MIN_AMOUNT_OUT = 1 << 4;
    uint256 private constant DRAW = 1 << 5;
    uint256 private constant RETURN_ADDRESS = 1 << 6;
    uint256 private constant BENEFICIARY = 1 << 7;

    uint256 private constant MAX_NUMBER_SIZE = 18;
    uint256 private constant ADDRESS_SIZE = 20;

    function decode(bytes calldata message) internal pure returns (Command memory command) {
        Cursor memory cursor = Cursor(0, false);
        uint256 header = _byte(message, cursor);
        uint256 flags = _byte(message, cursor);

        uint256 applicationId = flags & APPLICATION_ID == 0 ? 0 : _number(message, cursor);
        if (flags & TOKEN != 0) (command.tokenForm, command.token) = _token(message, cursor);
        if (flags & VALUE != 0) command.value = _number(message, cursor);
        uint256 limit = flags & LIMIT == 0 ? 0 : _number(message, cursor);
        if (flags & MIN_AMOUNT_OUT != 0) command.minAmountOut = _number(message, cursor);
        if (flags & DRAW != 0) command.draw = _number(message, cursor);
        if (flags & RETURN_ADDRESS != 0) command.returnAddress = _take(message, cursor, _byte(message, cursor));
        if (flags & BENEFICIARY != 0) command.beneficiary = _take(message, cursor, _byte(message, cursor));

        Operation operation = Operation(header & OPERATION_MASK);
        command.inTransit = header & IN_TRANSIT != 0;
        if (
            cursor.failed ||
            header >> 4 != VERSION ||
            operation == Operation.Malformed ||
            (command.inTransit && operation != Operation.SendHome && operation != Operation.PayOut) ||
            applicationId > type(uint64).max
        ) return _malformed();

        command.applicationId = uint64(applicationId);
        if (operation == Operation.SendHome) command.maxAmountIn = limit;
        else command.feeLimit = limit;
        command.data = message[cursor.offset:];
        // Spokes cannot be upgraded, and the first ones refuse any number above 4. No `Request` is this short.
        bool namesRecovery = operation == Operation.Cancel && command.data.length == ADDRESS_SIZE;
        command.operation = namesRecovery ? Operation.NameRecovery : operation;
    }

    /// @dev Whether a command can only add to a user's funds, so that anyone may give it in their name.
    function isPlainDeposit(Command memory command) internal pure returns (bool) {
        return
            command.operation == Operation.Deposit &&
            command.data.length == 0 &&
            command.draw == 0 &&
            command.returnAddress.length == 0;
    }

    /// @dev How much of an account's `balance` a send home takes.
    function amountToSend(Command memory command, uint256 balance) internal pure returns (uint256) {
        return command.maxAmountIn != 0 && command.maxAmountIn < balance ? command.maxAmountIn : balance;
    }

    function _malformed() private pure returns (Command memory command) {
        command.operation = Operation.Malformed;
    }

    /// @dev A short id plus one, or zero and then an address.
    function _token(bytes calldata message, Cursor memory cursor) private pure returns (TokenForm, uint256) {
        uint256 number = _number(message, cursor);
        if (number != 0) return (TokenForm.ShortId, number - 1);
        return (TokenForm.Address, uint160(bytes20(_take(message, cursor, ADDRESS_SIZE))));
    }

    /// @dev LEB128: seven bits a byte, lowest first, with the top bit set on every byte but the last.
    function _number(bytes calldata message, Cursor memory cursor) private pure returns (uint256 number) {
        for (uint256 i = 0; i < MAX_NUMBER_SIZE; ++i) {
            uint256 next = _byte(message, cursor);
            number |= (next & 0x7f) << (7 * i);
            if (next < 0x80) return number;
        }
        cursor.failed = true;
    }

    function _byte(bytes calldata message, Cursor memory cursor) private pure returns (uint256) {
        if (cursor.offset < message.length) return uint8(message[cursor.offset++]);
        cursor.failed = true;
        return 0;
    }

    function _take(bytes calldata message, Cursor memory cursor, uint256 size) private pure returns (bytes calldata) {
        uint256 start = cursor.offset;
        if (size == 0 || start + size > message.length) cursor.failed = true;
        else cursor.offset += size;
        return message[start:cursor.offset];
    }
}
