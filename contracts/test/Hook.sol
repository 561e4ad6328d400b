// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

/// @title Makes one prepared call in the middle of a transfer, and keeps the answer
abstract contract Hook {
    address private _target;
    bytes private _data;

    /// @notice What the call returned or reverted with.
    bytes public answer;

    function arm(address target, bytes calldata data) external {
        _target = target;
        _data = data;
    }

    function _fire() internal {
        address target = _target;
        if (target == address(0)) return;
        delete _target;
        (, answer) = target.call(_data);
    }
}
