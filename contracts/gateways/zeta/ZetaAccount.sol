// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {
    Abortable,
    AbortContext,
    Revertable,
    RevertContext,
    RevertOptions
} from "@zetachain/protocol-contracts/contracts/Revert.sol";
import {IAccountHost} from "../interfaces/IAccountHost.sol";
import {RemoteAccount} from "../RemoteAccount.sol";

// Enough for the protocol to move a token and call `onRevert`.
uint256 constant ON_REVERT_GAS = 200_000;

/// @dev What every send sets: the funds go back to the user's account on this chain, or else to theirs on ZetaChain.
function refundTo(address account, address zetaChainAccount) pure returns (RevertOptions memory) {
    return RevertOptions(account, true, zetaChainAccount, "", ON_REVERT_GAS);
}

/// @title A remote account that is also its user's revert and abort address
/// @dev The protocol has paid the account by the time it calls, so the calls only leave a record. A stranger who names
/// the account can therefore do nothing but give to it.
contract ZetaAccount is RemoteAccount, Revertable, Abortable {
    address private immutable ZETA_GATEWAY;

    /// @notice A send failed on the other chain, and `amount` came back.
    event Reverted(address indexed tokenAddress, uint256 amount);
    /// @notice A transfer could neither arrive nor go back, and `amount` came here.
    /// @param outgoing Whether it had set out from ZetaChain.
    event Aborted(address indexed tokenAddress, uint256 amount, bool outgoing, uint256 chainId);

    constructor(address zetaGateway) {
        ZETA_GATEWAY = zetaGateway;
    }

    /// @inheritdoc Revertable
    function onRevert(RevertContext calldata context) external {
        if (msg.sender != ZETA_GATEWAY) revert IAccountHost.WrongCaller(ZETA_GATEWAY, msg.sender);
        if (context.sender != HOST) revert IAccountHost.WrongCaller(HOST, context.sender);
        emit Reverted(context.asset, context.amount);
    }

    /// @inheritdoc Abortable
    /// @dev The sender of an incoming transfer is not checked, because the protocol garbles one that is not an EVM address.
    function onAbort(AbortContext calldata context) external {
        if (msg.sender != ZETA_GATEWAY) revert IAccountHost.WrongCaller(ZETA_GATEWAY, msg.sender);
        address sender = address(bytes20(context.sender));
        if (context.outgoing && sender != HOST) revert IAccountHost.WrongCaller(HOST, sender);
        emit Aborted(context.asset, context.amount, context.outgoing, context.chainID);
    }
}
