// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";

/// @title A token whose faults a test switches on and off
contract OddToken is ERC20 {
    enum Answer {
        Normal,
        Nothing,
        False
    }

    enum Reading {
        Normal,
        Reverts,
        BurnsGas,
        ReturnsNothing
    }

    /// @notice What `transfer` and `transferFrom` return. With `False` they move nothing.
    Answer public answer;
    /// @notice How `balanceOf` behaves.
    Reading public reading;
    /// @notice The part of each transfer that is burnt, in hundredths of a percent.
    uint256 public tax;
    bool public paused;
    bool public refusesZero;
    bool public refusesReapproval;
    mapping(address account => bool) public blocked;

    error Refused();

    constructor() ERC20("Odd Token", "ODD") {}

    function mint(address to, uint256 amount) external {
        _mint(to, amount);
    }

    /// @notice Takes tokens away, as a negative rebase or a seizure does.
    function seize(address from, uint256 amount) external {
        _burn(from, amount);
    }

    function setAnswer(Answer value) external {
        answer = value;
    }

    function setReading(Reading value) external {
        reading = value;
    }

    function setTax(uint256 value) external {
        tax = value;
    }

    function setPaused(bool value) external {
        paused = value;
    }

    function setRefusesZero(bool value) external {
        refusesZero = value;
    }

    function setRefusesReapproval(bool value) external {
        refusesReapproval = value;
    }

    function setBlocked(address account, bool value) external {
        blocked[account] = value;
    }

    /// @notice The balance, whatever `reading` is.
    function trueBalanceOf(address account) external view returns (uint256) {
        return super.balanceOf(account);
    }

    function approve(address spender, uint256 amount) public override returns (bool) {
        if (refusesReapproval && amount != 0 && allowance(msg.sender, spender) != 0) revert Refused();
        return super.approve(spender, amount);
    }

    function transfer(address to, uint256 amount) public override returns (bool) {
        return answer != Answer.False && _answer(super.transfer(to, amount));
    }

    function transferFrom(address from, address to, uint256 amount) public override returns (bool) {
        return answer != Answer.False && _answer(super.transferFrom(from, to, amount));
    }

    function balanceOf(address account) public view override returns (uint256) {
        if (reading == Reading.Reverts) revert Refused();
        while (reading == Reading.BurnsGas) {}
        if (reading == Reading.ReturnsNothing) _returnNothing();
        return super.balanceOf(account);
    }

    function _update(address from, address to, uint256 amount) internal override {
        if (from == address(0) || to == address(0)) return super._update(from, to, amount);
        if (paused || blocked[from] || blocked[to] || (refusesZero && amount == 0)) revert Refused();
        uint256 burnt = (amount * tax) / 10_000;
        if (burnt != 0) super._update(from, address(0), burnt);
        super._update(from, to, amount - burnt);
    }

    function _answer(bool success) private view returns (bool) {
        if (answer == Answer.Nothing) _returnNothing();
        return success;
    }

    function _returnNothing() private pure {
        assembly {
            return(0, 0)
        }
    }
}
