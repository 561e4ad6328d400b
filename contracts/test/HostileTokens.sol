// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {Hook} from "./Hook.sol";
import {PlainToken} from "./PlainToken.sol";

/// @title Calls out before it moves a balance, as an ERC-777 token does
contract HookToken is PlainToken("HOOK"), Hook {
    function _update(address from, address to, uint256 amount) internal override {
        _fire();
        super._update(from, to, amount);
    }
}

/// @title A token whose balances can also be read and moved at a second address
contract TwoAddressToken is PlainToken("TWO") {
    address public immutable SECOND_ADDRESS = address(new SecondAddress());

    function move(address from, address to, uint256 amount) external {
        require(msg.sender == SECOND_ADDRESS, "not the second address");
        _transfer(from, to, amount);
    }
}

/// @title The other way into a `TwoAddressToken`
contract SecondAddress {
    TwoAddressToken private immutable TOKEN = TwoAddressToken(msg.sender);

    function transfer(address to, uint256 amount) external returns (bool) {
        TOKEN.move(msg.sender, to, amount);
        return true;
    }

    function balanceOf(address account) external view returns (uint256) {
        return TOKEN.balanceOf(account);
    }
}

/// @title Reads the largest number of any common width as "my whole balance"
contract WholeBalanceToken is PlainToken("WHOLE") {
    function transferFrom(address from, address to, uint256 amount) public override returns (bool) {
        bool whole = amount == type(uint96).max || amount == type(uint120).max || amount == type(uint256).max;
        return super.transferFrom(from, to, whole ? balanceOf(from) : amount);
    }
}

/// @title Takes one unit more from the sender of a `transfer` than it delivers
contract SurchargeToken is PlainToken("SUR") {
    function transfer(address to, uint256 amount) public override returns (bool) {
        _burn(msg.sender, 1);
        return super.transfer(to, amount);
    }
}

/// @title Has no permits, but accepts any unknown call, as WETH does
contract SilentPermitToken is PlainToken("SILENT") {
    uint256 public unknownCalls;

    // solhint-disable-next-line payable-fallback
    fallback() external {
        ++unknownCalls;
    }
}

/// @title Answers `balanceOf` with 42, in as many bytes and only with as much gas as a test chooses
contract CostlyBalanceToken {
    uint256 private immutable GAS_NEEDED;
    uint256 private immutable ANSWER_SIZE;

    constructor(uint256 gasNeeded, uint256 answerSize) {
        GAS_NEEDED = gasNeeded;
        ANSWER_SIZE = answerSize;
    }

    function balanceOf(address) external view returns (uint256) {
        require(gasleft() >= GAS_NEEDED, "starved");
        uint256 size = ANSWER_SIZE;
        assembly {
            mstore(0, 42)
            return(0, size)
        }
    }
}
