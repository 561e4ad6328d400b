// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {ILayerZeroComposer} from "@layerzerolabs/lz-evm-protocol-v2/contracts/interfaces/ILayerZeroComposer.sol";
import {OAppCoreUpgradeable} from "@layerzerolabs/oapp-evm-upgradeable/contracts/oapp/OAppCoreUpgradeable.sol";
import {
    OAppReceiverUpgradeable,
    Origin
} from "@layerzerolabs/oapp-evm-upgradeable/contracts/oapp/OAppReceiverUpgradeable.sol";
import {IOFT, MessagingFee, SendParam} from "@layerzerolabs/oft-evm/contracts/interfaces/IOFT.sol";
import {OFTComposeMsgCodec} from "@layerzerolabs/oft-evm/contracts/libs/OFTComposeMsgCodec.sol";
import {IERC20Metadata} from "@openzeppelin/contracts/token/ERC20/extensions/IERC20Metadata.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {IProcessorEndpoint} from "../../interfaces/IProcessorEndpoint.sol";
import {ETH} from "../../interfaces/Types.sol";
import {Assets} from "../Assets.sol";
import {Commands} from "../Commands.sol";
import {Gateway} from "../Gateway.sol";
import {Arrival, Command, Operation, RemoteUser, TokenForm} from "../interfaces/GatewayTypes.sol";
import {RemoteAccount} from "../RemoteAccount.sol";
import {ILayerZeroGateway} from "./ILayerZeroGateway.sol";
import {IStargatePool} from "./IStargatePool.sol";
import {RateLimit, RateLimits} from "./RateLimit.sol";
import {SpokeMessage} from "./SpokeMessage.sol";

/// @title The hub's side of LayerZero
contract LayerZeroGateway is ILayerZeroGateway, ILayerZeroComposer, Gateway, OAppReceiverUpgradeable {
    using OFTComposeMsgCodec for bytes;
    using RateLimits for RateLimit;

    /// @dev The token is read once, at listing, so that an OFT cannot later claim to have delivered another.
    /// @param droppedDecimals The token's decimals less the shared decimals.
    struct Listing {
        address token;
        bool listed;
        bool trusted;
        uint8 droppedDecimals;
        RateLimit rateLimit;
    }

    /// @dev The terms of one trip home. `fee` is in the account already, and LayerZero refunds what it does not need.
    /// @param minAmountOut Zero means all that is sent, less what a Stargate pool may take.
    struct Trip {
        uint256 fee;
        address refundTo;
        uint256 minAmountOut;
        bytes options;
    }

    /// @custom:storage-location erc7201:processor-endpoint.LayerZeroGateway
    struct LayerZeroStorage {
        mapping(address oft => Listing) listings;
        mapping(address token => address) ofts;
    }

    uint256 private constant SEND_HOME_GAS = 900_000;
    uint8 private constant ETH_DECIMALS = 18;

    /// @dev A pool may take one part in this many, 0.25%, from a user who has named no minimum.
    /// The same part of its credit is left for a reward, which it takes from the credit too.
    uint256 private constant POOL_FEE_DIVISOR = 400;
    /// @dev Ample for a getter, and all that an OFT's fallback can burn.
    uint256 private constant GETTER_GAS = 30_000;
    uint256 private constant POOL_ENTERED = 2;
    /// @dev Where a command's first byte has the operation.
    uint8 private constant OPERATION_MASK = 0x07;

    /// @dev Where the command starts in an OFT's compose message, after the nonce, source, amount and sender.
    uint256 private constant COMPOSE_COMMAND_OFFSET = 76;

    bytes32 private constant LAYER_ZERO_STORAGE = 0x06eee8fc0dc8df846675191a4f0aab6a2ac5c72b6c8b96f7c98d13eda61bb900;

    /// @custom:oz-upgrades-unsafe-allow constructor
    constructor(
        IProcessorEndpoint processorEndpoint_,
        address lzEndpoint
    ) Gateway(processorEndpoint_) OAppCoreUpgradeable(lzEndpoint) {}

    /// @notice Takes the ETH that a native OFT adapter delivers ahead of its compose message.
    receive() external payable {
        _requireCaller(_layerZero().ofts[ETH]);
    }

    /// @notice Sets up the proxy.
    /// @param owner_ The OApp's first owner and delegate.
    function initialize(address accessManager, address owner_) external initializer {
        __AccountHost_init(accessManager, new RemoteAccount());
        __Ownable_init(owner_);
        __OAppReceiver_init(owner_);
    }

    /// @inheritdoc ILayerZeroGateway
    function setOft(address oft, bool trusted, uint128 limit, uint32 window) external onlyOwner {
        LayerZeroStorage storage $ = _layerZero();
        Listing storage listing = $.listings[oft];
        if (!listing.listed) {
            address token = IOFT(oft).token();
            if ($.ofts[token] != address(0)) revert TokenHasOft(token, $.ofts[token]);
            uint8 decimals = token == ETH ? ETH_DECIMALS : IERC20Metadata(token).decimals();
            $.ofts[token] = oft;
            (listing.token, listing.listed) = (token, true);
            listing.droppedDecimals = decimals - IOFT(oft).sharedDecimals();
        }
        listing.trusted = trusted;
        listing.rateLimit.configure(limit, window);
        emit OftSet(oft, listing.token, trusted, limit, window);
    }

    /// @inheritdoc ILayerZeroComposer
    function lzCompose(
        address oft,
        bytes32,
        bytes calldata message,
        address,
        bytes calldata
    ) external payable nonReentrant {
        _requireCaller(address(endpoint));
        Listing storage listing = _layerZero().listings[oft];
        if (!listing.listed) revert UnknownOft(oft);

        RemoteUser memory user = RemoteUser(message.srcEid(), abi.encodePacked(message.composeFrom()));
        _receiveOutsidePool(
            Arrival(user, oft, listing.trusted, listing.token, message.amountLD(), msg.value),
            message[COMPOSE_COMMAND_OFFSET:]
        );
    }

    /// @inheritdoc ILayerZeroGateway
    function sendHome(
        RemoteUser calldata user,
        address tokenAddress,
        bytes calldata options
    ) external payable nonReentrant {
        RemoteAccount account = _openForTrip(user);
        Assets.send(ETH, address(account), msg.value);
        _sendOft(
            user,
            account,
            tokenAddress,
            _collectAfterFee(account, tokenAddress, msg.value),
            Trip(msg.value, msg.sender, 0, options)
        );
    }

    /// @inheritdoc ILayerZeroGateway
    function oftTerms(
        address oft
    ) external view returns (address tokenAddress, bool trusted, uint128 limit, uint32 window, uint256 available) {
        Listing storage listing = _layerZero().listings[oft];
        RateLimit storage rateLimit = listing.rateLimit;
        return (listing.token, listing.trusted, rateLimit.limit, rateLimit.window, rateLimit.available());
    }

    /// @inheritdoc ILayerZeroGateway
    function oftOf(address tokenAddress) external view returns (address) {
        return _layerZero().ofts[tokenAddress];
    }

    /// @dev `OAppReceiver` has checked the endpoint and the peer.
    function _lzReceive(
        Origin calldata origin,
        bytes32,
        bytes calldata message,
        address,
        bytes calldata
    ) internal override nonReentrant {
        if (!SpokeMessage.isValid(message)) revert MalformedSpokeMessage();
        RemoteUser memory user = RemoteUser(origin.srcEid, SpokeMessage.sender(message));
        _receiveOutsidePool(Arrival(user, address(0), true, ETH, 0, msg.value), SpokeMessage.command(message));
    }

    function _funds(
        Arrival calldata arrival,
        RemoteAccount account,
        Command memory command
    ) internal override returns (uint256 funds) {
        funds = super._funds(arrival, account, command);
        if (command.operation == Operation.Deposit && arrival.via != address(0)) {
            _layerZero().listings[arrival.via].rateLimit.consume(funds);
        }
    }

    function _sendHome(
        Arrival calldata arrival,
        RemoteAccount account,
        address token,
        uint256 balance,
        Command memory command,
        bytes calldata
    ) internal override {
        Trip memory trip = Trip(command.value, address(account), command.minAmountOut, command.data);
        _sendOft(arrival.user, account, token, balance, trip);
    }

    function _isNested() internal override returns (bool) {
        return endpoint.isSendingMessage() || _isInsideEndpoint();
    }

    function _commandGas(Operation operation) internal pure override returns (uint256) {
        return operation == Operation.SendHome ? SEND_HOME_GAS : COMMAND_GAS;
    }

    /// @dev A pool pays strangers while it holds its own lock, which `_isNested` cannot see, and a send home fails there.
    /// The pool is asked last, so that asking takes nothing from the gas that a command must be offered.
    function _receiveOutsidePool(Arrival memory arrival, bytes calldata message) private {
        _receive(arrival, message);
        if (uint8(bytes1(message)) & OPERATION_MASK != uint8(Operation.SendHome)) return;

        // As `_tokenOf`, which would revert on an unknown short id.
        Command memory command = Commands.decode(message);
        (bool exists, address token) = (true, arrival.asset);
        if (command.tokenForm == TokenForm.Address) token = address(uint160(command.token));
        if (command.tokenForm == TokenForm.ShortId) (exists, token) = ENDPOINT.listedToken(command.token);
        if (!exists) return;

        address oft = _layerZero().ofts[token];
        (, uint256 status) = _ask(oft, abi.encodeCall(IStargatePool.status, ()));
        if (status != POOL_ENTERED) return;
        // Another kind of OFT may mean something else by its status.
        (bool isPool, ) = _capacity(oft, arrival.user.origin);
        if (isPool) revert NestedDelivery();
    }

    /// @dev The account itself calls the OFT, which can therefore reach no funds but this user's.
    function _sendOft(
        RemoteUser calldata user,
        RemoteAccount account,
        address token,
        uint256 balance,
        Trip memory trip
    ) private {
        address oft = _layerZero().ofts[token];
        if (oft == address(0) || user.origin > type(uint32).max) revert NoWayHome(token);
        bytes memory returnAddress = returnAddressOf(user);
        if (returnAddress.length != WORD_SIZE) revert InvalidRemoteAddress(returnAddress);

        (bool isPool, uint256 maxUnits) = _capacity(oft, user.origin);
        uint256 unit = 10 ** _layerZero().listings[oft].droppedDecimals;
        uint256 units = Math.min(balance / unit, maxUnits);
        uint256 amount = units * unit;
        if (amount == 0) revert NothingToSend(token);

        SendParam memory param;
        param.dstEid = uint32(user.origin);
        param.to = bytes32(returnAddress);
        param.amountLD = amount;
        param.minAmountLD = trip.minAmountOut;
        // The fee is rounded down to whole shared units, as a pool rounds the minimum down.
        if (trip.minAmountOut == 0) param.minAmountLD = isPool ? (units - units / POOL_FEE_DIVISOR) * unit : amount;
        param.extraOptions = trip.options;

        emit SentHome(address(account), token, amount, returnAddress);
        // Stargate's native pool asks for an approval too.
        if (token != ETH && IOFT(oft).approvalRequired()) account.approve(token, oft, amount);
        account.execute(
            oft,
            token == ETH ? amount + trip.fee : trip.fee,
            abi.encodeCall(IOFT.send, (param, MessagingFee(trip.fee, 0), trip.refundTo))
        );
    }

    /// @dev The most shared units to send now: nearly all of a pool's limited credit, or else what a message can hold.
    function _capacity(address oft, uint256 eid) private view returns (bool isPool, uint256 maxUnits) {
        uint256 credit;
        (isPool, credit) = _ask(oft, abi.encodeCall(IStargatePool.paths, (uint32(eid))));
        maxUnits = isPool && credit < type(uint64).max ? credit - credit / POOL_FEE_DIVISOR : type(uint64).max;
    }

    /// @dev Calls a getter that an OFT may not have. No answer reads as zero.
    function _ask(address oft, bytes memory call) private view returns (bool answered, uint256 answer) {
        (bool success, bytes memory result) = oft.staticcall{gas: GETTER_GAS}(call);
        if (success && result.length == WORD_SIZE) return (true, abi.decode(result, (uint256)));
    }

    function _layerZero() private pure returns (LayerZeroStorage storage $) {
        // solhint-disable-next-line no-inline-assembly
        assembly {
            $.slot := LAYER_ZERO_STORAGE
        }
    }
}
