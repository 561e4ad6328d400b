// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

/// @notice A user on another chain. With the gateway, which stands for the bridge, this is their whole identity.
/// @param origin The chain as the bridge names it: a LayerZero endpoint id, or ZetaChain's chain id.
/// @param sender Their address there, in full, as the bridge reports it.
struct RemoteUser {
    uint256 origin;
    bytes sender;
}

/// @notice What a command asks for.
/// Deposit: a request whose deposit is the funds, less the fee. Without a payload it is a plain deposit.
/// Request: a request with no deposit. The funds may pay its fee, and the rest stays in the account.
/// Cancel: cancels one of the account's requests.
/// SendHome: claims a token, and sends what the account has of it to the return address.
/// PayOut: the same, to an address on the account's own chain.
/// Malformed: not on the wire. It is what unreadable bytes decode to.
/// StopTrips, AllowTrips: whether strangers can send the account's funds home.
/// NameRecovery: gives the account a recovery address on the hub, or with address zero takes it away.
enum Operation {
    Deposit,
    Request,
    Cancel,
    SendHome,
    PayOut,
    Malformed,
    StopTrips,
    AllowTrips,
    NameRecovery
}

/// @notice How a command names its token. Without one it means the asset that came with it. ZetaChain's router
/// brings the hub only ETH with a send home or a pay-out, so there it means ETH.
enum TokenForm {
    Arriving,
    ShortId,
    Address
}

/// @notice A decoded command. A field that is left out is zero or empty. docs/formats.md gives the bytes.
/// @dev A command's *funds* are the amount that came with it, plus `draw`.
/// @param inTransit Acts on the user's account on ZetaChain, where the hub is another chain. SendHome and PayOut only.
/// @param applicationId Deposit and Request: the application. NameRecovery: the sequence number.
/// @param token A short id or an address, as `tokenForm` says.
/// @param value The hub's ETH that the delivery must bring. It is the request's fee, or pays for the trip home.
/// @param feeLimit The most of the funds that may go to a request's fee, when `value` is zero.
/// @param maxAmountIn The most that a send home takes, or zero for all. `minAmountOut` protects only the amount that it
/// was worked out for, and others can add to an account, so set this wherever the way home has a swap.
/// @param minAmountOut The least that may come out of a swap or a trip home, after fees.
/// @param draw An amount of the arriving asset to take from the account.
/// @param returnAddress From now on, where the account's funds go home to.
/// @param beneficiary Who a plain deposit is for, on the sender's chain.
/// @param data Deposit and Request: the payload. Cancel: the ABI-encoded `Request`. SendHome: options of the bridge.
/// PayOut: the recipient. NameRecovery: the recovery address.
struct Command {
    Operation operation;
    bool inTransit;
    uint64 applicationId;
    TokenForm tokenForm;
    uint256 token;
    uint256 value;
    uint256 feeLimit;
    uint256 maxAmountIn;
    uint256 minAmountOut;
    uint256 draw;
    bytes returnAddress;
    bytes beneficiary;
    bytes data;
}

/// @notice What a bridge has delivered, and the gateway now holds.
/// @param via The contract that vouches for `user`, where a gateway has several. With no bridge it is the gateway.
/// @param trusted Whether `via` may speak for the user. If not, it can only make plain deposits.
/// @param value ETH that came with the delivery, apart from `amount`.
struct Arrival {
    RemoteUser user;
    address via;
    bool trusted;
    address asset;
    uint256 amount;
    uint256 value;
}
