// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {UUPSUpgradeable} from "@openzeppelin/contracts/proxy/utils/UUPSUpgradeable.sol";
import {IERC20Permit} from "@openzeppelin/contracts/token/ERC20/extensions/IERC20Permit.sol";
import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {SlotDerivation} from "@openzeppelin/contracts/utils/SlotDerivation.sol";
import {TransientSlot} from "@openzeppelin/contracts/utils/TransientSlot.sol";
import {IProcessorEndpoint} from "./interfaces/IProcessorEndpoint.sol";
import {
    Application,
    Outcome,
    Permit,
    Registration,
    Request,
    Settlement,
    SponsoredRequest,
    StateUpdate,
    Withdrawal
} from "./interfaces/Types.sol";
import {StateProof} from "./libraries/StateProof.sol";
import {TypedData} from "./libraries/TypedData.sol";
import {TokenCustody} from "./TokenCustody.sol";

/// @title Decides when money may move. `TokenCustody` moves it
contract ProcessorEndpoint is IProcessorEndpoint, TokenCustody, UUPSUpgradeable {
    using TransientSlot for *;

    /// @dev A queue slot holds a request's id, or the id's complement once the request is cancelled. Request `index`
    /// lives in slot `index - base`, and `base` catches up whenever the queue runs empty, so slots are used again.
    /// @custom:storage-location erc7201:processor-endpoint.ProcessorEndpoint
    struct EndpointStorage {
        uint64 applicationCount;
        mapping(uint64 applicationId => Application) applications;
        mapping(uint64 applicationId => mapping(uint256 slot => bytes32)) queues;
        mapping(bytes32 requestId => bool) parked;
        mapping(uint64 applicationId => mapping(address account => mapping(address token => bool))) exited;
        mapping(address sender => uint256) nonces;
    }

    uint256 private constant MAX_PAYLOAD_SIZE = 16 * 1024;
    uint256 private constant MAX_MIN_FEE = 1 ether;
    uint32 private constant MIN_CANCEL_AFTER = 10 minutes;
    uint32 private constant DEFAULT_CANCEL_AFTER = 1 days;
    uint32 private constant MIN_FREEZE_AFTER = 1 hours;
    uint32 private constant DEFAULT_FREEZE_AFTER = 7 days;
    uint32 private constant MAX_FREEZE_AFTER = 90 days;

    bytes32 private constant ENDPOINT_STORAGE = 0xd3eeeda30429e248a46d526dca1030fa2e830297d36cb7999ae1618b06db1e00;

    /// @custom:oz-upgrades-unsafe-allow constructor
    constructor() {
        _disableInitializers();
    }

    /// @notice Sets up the proxy.
    /// @param accessManager The OpenZeppelin `AccessManager` that keeps the roles and their delays.
    function initialize(address accessManager) external initializer {
        __TokenCustody_init(accessManager);
    }

    // ---- Applications ----

    /// @inheritdoc IProcessorEndpoint
    function registerApplication(
        Registration calldata registration,
        bytes calldata config
    ) external restricted returns (uint64 applicationId) {
        uint32 cancelAfter = registration.cancelAfter == 0 ? DEFAULT_CANCEL_AFTER : registration.cancelAfter;
        uint32 freezeAfter = registration.freezeAfter == 0 ? DEFAULT_FREEZE_AFTER : registration.freezeAfter;
        if (
            cancelAfter < MIN_CANCEL_AFTER ||
            cancelAfter > freezeAfter ||
            freezeAfter < MIN_FREEZE_AFTER ||
            freezeAfter > MAX_FREEZE_AFTER
        ) revert InvalidWaitingTimes(cancelAfter, freezeAfter);

        applicationId = ++_state().applicationCount;
        Application storage app = _app(applicationId);
        app.updatedAt = uint40(block.timestamp);
        app.cancelAfter = cancelAfter;
        app.freezeAfter = freezeAfter;
        emit ApplicationRegistered(applicationId, cancelAfter, freezeAfter, config);

        _setOwner(applicationId, registration.owner);
        _setSigner(applicationId, registration.signer);
        _setFees(applicationId, registration.feeRecipient, registration.minFee);
    }

    /// @inheritdoc IProcessorEndpoint
    function setSigner(uint64 applicationId, address signer) external {
        _requireCaller(_app(applicationId).owner);
        _setSigner(applicationId, signer);
    }

    /// @inheritdoc IProcessorEndpoint
    function setFees(uint64 applicationId, address feeRecipient, uint64 newMinFee) external {
        _requireCaller(_app(applicationId).owner);
        _setFees(applicationId, feeRecipient, newMinFee);
    }

    /// @inheritdoc IProcessorEndpoint
    function proposeOwner(uint64 applicationId, address pendingOwner) external {
        Application storage app = _app(applicationId);
        _requireCaller(app.owner);
        app.pendingOwner = pendingOwner;
        emit OwnerProposed(applicationId, pendingOwner);
    }

    /// @inheritdoc IProcessorEndpoint
    function acceptOwner(uint64 applicationId) external {
        Application storage app = _app(applicationId);
        _requireCaller(app.pendingOwner);
        delete app.pendingOwner;
        _setOwner(applicationId, msg.sender);
    }

    // ---- Requests ----

    /// @inheritdoc IProcessorEndpoint
    function submitRequest(
        uint64 applicationId,
        address tokenAddress,
        uint256 assetAmount,
        uint256 maxFeeValue,
        bytes calldata payload
    ) external payable nonReentrant returns (bytes32 requestId) {
        return _submit(msg.sender, applicationId, tokenAddress, assetAmount, maxFeeValue, payload);
    }

    /// @inheritdoc IProcessorEndpoint
    function submitRequestWithPermit(
        uint64 applicationId,
        address tokenAddress,
        uint256 assetAmount,
        uint256 maxFeeValue,
        bytes calldata payload,
        Permit calldata permit
    ) external payable nonReentrant returns (bytes32 requestId) {
        _tryPermit(msg.sender, tokenAddress, assetAmount, permit);
        return _submit(msg.sender, applicationId, tokenAddress, assetAmount, maxFeeValue, payload);
    }

    /// @inheritdoc IProcessorEndpoint
    function submitSponsoredRequest(
        SponsoredRequest calldata sponsored,
        bytes calldata signature,
        Permit calldata permit
    ) external payable nonReentrant returns (bytes32 requestId) {
        address sender = sponsored.sender;
        if (block.timestamp > sponsored.deadline) revert SignatureExpired(sponsored.deadline);
        uint256 nonce = _state().nonces[sender]++;
        if (sponsored.nonce != nonce) revert WrongNonce(sender, nonce, sponsored.nonce);
        TypedData.requireSigned(TypedData.hash(sponsored), sender, signature);

        _tryPermit(sender, sponsored.tokenAddress, sponsored.assetAmount, permit);
        return
            _submit(
                sender,
                sponsored.applicationId,
                sponsored.tokenAddress,
                sponsored.assetAmount,
                sponsored.maxFeeValue,
                sponsored.payload
            );
    }

    // ---- State updates ----

    /// @inheritdoc IProcessorEndpoint
    function stateUpdate(StateUpdate calldata update, bytes calldata signature) external nonReentrant {
        uint64 applicationId = update.applicationId;
        Application storage app = _activeApp(applicationId);
        Settlement[] calldata settlements = update.settlements;
        uint256 head = app.head;
        if (settlements.length == 0) revert EmptyUpdate();
        if (update.firstIndex != head) revert WrongQueuePosition(head, update.firstIndex);
        if (update.previousRoot != app.stateRoot) revert StaleRoot(app.stateRoot, update.previousRoot);
        (bytes32 updateHash, bytes32[] memory requestIds) = TypedData.hash(update);
        TypedData.requireSigned(updateHash, app.signer, signature);

        uint256 fees = 0;
        for (uint256 i = 0; i < settlements.length; ++i) {
            Settlement calldata settlement = settlements[i];
            bytes32 requestId = requestIds[i];
            _checkSettlement(applicationId, head + i, requestId, settlement);
            _applySettlement(updateHash, requestId, settlement);
            fees += settlement.fee;
        }
        _releaseFee(app.feeRecipient, fees);

        // Every request was in the queue, so the new head is at most the tail.
        uint40 newHead = uint40(head + settlements.length);
        app.head = newHead;
        app.updatedAt = uint40(block.timestamp);
        if (newHead == app.tail) app.base = newHead;
        app.stateRoot = update.newRoot;
        emit StateUpdated(applicationId, newHead, update.newRoot, update.diff);
    }

    // ---- Leaving without the processor ----

    /// @inheritdoc IProcessorEndpoint
    function cancel(Request calldata request) external nonReentrant {
        bytes32 requestId = _requireQueued(request);
        _requireCaller(request.sender);
        _requireElapsed(request.submittedAt, _app(request.applicationId).cancelAfter);
        _cancel(requestId, request);
    }

    /// @inheritdoc IProcessorEndpoint
    function refund(Request calldata request) external nonReentrant {
        bytes32 requestId = TypedData.id(request);
        if (_state().parked[requestId]) {
            delete _state().parked[requestId];
            _refund(requestId, request);
        } else {
            _requireQueued(request);
            _frozenApp(request.applicationId);
            _cancel(requestId, request);
        }
    }

    /// @inheritdoc IProcessorEndpoint
    function freeze(uint64 applicationId) external {
        _requireCaller(_app(applicationId).owner);
        _freeze(applicationId);
    }

    /// @inheritdoc IProcessorEndpoint
    function freezeStalled(Request calldata request) external {
        _requireQueued(request);
        Application storage app = _app(request.applicationId);
        _requireElapsed(request.submittedAt > app.updatedAt ? request.submittedAt : app.updatedAt, app.freezeAfter);
        _freeze(request.applicationId);
    }

    /// @inheritdoc IProcessorEndpoint
    function exit(
        uint64 applicationId,
        address account,
        address tokenAddress,
        uint256 amount,
        bytes32[] calldata proof
    ) external nonReentrant {
        bytes32 stateRoot = _frozenApp(applicationId).stateRoot;
        mapping(address token => bool) storage exited = _state().exited[applicationId][account];
        if (exited[tokenAddress]) revert AlreadyExited(applicationId, account, tokenAddress);
        if (StateProof.root(account, tokenAddress, amount, proof) != stateRoot) revert InvalidProof(stateRoot);

        exited[tokenAddress] = true;
        _withdraw(applicationId, tokenAddress, account, amount);
        emit Exited(applicationId, account, tokenAddress, amount);
    }

    // ---- Views ----

    /// @inheritdoc IProcessorEndpoint
    function applicationCount() external view returns (uint64) {
        return _state().applicationCount;
    }

    /// @inheritdoc IProcessorEndpoint
    function getApplication(uint64 applicationId) external view returns (Application memory) {
        return _app(applicationId);
    }

    /// @inheritdoc IProcessorEndpoint
    function minFee(uint64 applicationId) external view returns (uint256) {
        return _activeApp(applicationId).minFee;
    }

    /// @inheritdoc IProcessorEndpoint
    function isQueued(Request calldata request) external view returns (bool) {
        return _slotValue(request.applicationId, request.index) == TypedData.id(request);
    }

    /// @inheritdoc IProcessorEndpoint
    function isParked(bytes32 requestId) external view returns (bool) {
        return _state().parked[requestId];
    }

    /// @inheritdoc IProcessorEndpoint
    function hasExited(uint64 applicationId, address account, address tokenAddress) external view returns (bool) {
        return _state().exited[applicationId][account][tokenAddress];
    }

    /// @inheritdoc IProcessorEndpoint
    function nonces(address sender) external view returns (uint256) {
        return _state().nonces[sender];
    }

    // ---- Internals ----

    // solhint-disable-next-line no-empty-blocks
    function _authorizeUpgrade(address) internal override restricted {}

    function _setOwner(uint64 applicationId, address owner) private {
        if (owner == address(0)) revert ZeroAddress();
        _app(applicationId).owner = owner;
        emit OwnerSet(applicationId, owner);
    }

    function _setSigner(uint64 applicationId, address signer) private {
        if (signer == address(0)) revert ZeroAddress();
        _app(applicationId).signer = signer;
        emit SignerSet(applicationId, signer);
    }

    function _setFees(uint64 applicationId, address feeRecipient, uint64 newMinFee) private {
        _requireRecipient(feeRecipient);
        if (newMinFee > MAX_MIN_FEE) revert MinFeeTooHigh(newMinFee, MAX_MIN_FEE);
        Application storage app = _app(applicationId);
        app.feeRecipient = feeRecipient;
        app.minFee = newMinFee;
        emit FeesSet(applicationId, feeRecipient, newMinFee);
    }

    /// @dev Only an allowed token is called, so that this contract never calls an address of the caller's choosing.
    function _tryPermit(address owner, address token, uint256 amount, Permit calldata permit) private {
        if (permit.deadline == 0 || !isTokenAllowed(token)) return;
        LowLevelCall.callNoReturn(
            token,
            abi.encodeCall(
                IERC20Permit.permit,
                (owner, address(this), amount, permit.deadline, permit.v, permit.r, permit.s)
            )
        );
    }

    function _submit(
        address sender,
        uint64 applicationId,
        address token,
        uint256 amount,
        uint256 maxFeeValue,
        bytes calldata payload
    ) private returns (bytes32 requestId) {
        Application storage app = _activeApp(applicationId);
        if (maxFeeValue < app.minFee) revert FeeTooLow(maxFeeValue, app.minFee);
        if (payload.length > MAX_PAYLOAD_SIZE) revert PayloadTooLarge(payload.length, MAX_PAYLOAD_SIZE);

        uint64 index = app.tail++;
        uint64 submittedAt = uint64(block.timestamp);
        requestId = TypedData.idOfNew(
            Request(
                applicationId,
                index,
                sender,
                msg.sender,
                token,
                amount,
                maxFeeValue,
                submittedAt,
                keccak256(payload)
            )
        );
        _state().queues[applicationId][index - app.base] = requestId;
        emit RequestSubmitted(
            applicationId,
            requestId,
            sender,
            index,
            msg.sender,
            token,
            amount,
            maxFeeValue,
            submittedAt,
            payload
        );

        _receivePayment(applicationId, sender, token, amount, maxFeeValue);
    }

    /// @dev The id covers the application and the index, so a match with the slot proves both.
    function _checkSettlement(
        uint64 applicationId,
        uint256 index,
        bytes32 requestId,
        Settlement calldata settlement
    ) private view {
        Outcome outcome = settlement.outcome;
        bytes32 stored = _slotValue(applicationId, index);
        if (settlement.request.index != index) revert WrongQueuePosition(index, settlement.request.index);
        if (outcome == Outcome.Cancelled) {
            if (stored != ~requestId) revert RequestNotCancelled(requestId);
        } else if (stored != requestId) revert RequestNotQueued(requestId);

        bool chargeable = outcome == Outcome.Completed || outcome == Outcome.Failed;
        uint256 feeLimit = chargeable ? settlement.request.maxFeeValue : 0;
        if (settlement.fee > feeLimit) revert FeeTooHigh(requestId, settlement.fee, feeLimit);
        if (outcome != Outcome.Completed && settlement.withdrawals.length != 0) revert UnexpectedWithdrawals(requestId);
    }

    /// @dev Parking reads no token. A token could otherwise block the queue by changing its answer, and a request
    /// that is parked for no reason loses nothing.
    function _applySettlement(bytes32 updateHash, bytes32 requestId, Settlement calldata settlement) private {
        Request calldata request = settlement.request;
        uint64 applicationId = request.applicationId;
        Outcome outcome = settlement.outcome;
        emit RequestSettled(applicationId, requestId, outcome, settlement.fee, settlement.result);
        if (outcome == Outcome.Cancelled) return;

        _releaseFee(request.feePayer, request.maxFeeValue - settlement.fee);
        if (outcome == Outcome.Completed) {
            _settleDeposit(applicationId, request.tokenAddress, request.assetAmount);
            Withdrawal[] calldata withdrawals = settlement.withdrawals;
            for (uint256 i = 0; i < withdrawals.length; ++i) {
                Withdrawal calldata withdrawal = withdrawals[i];
                (address token, address receiver) = (withdrawal.tokenAddress, withdrawal.receiver);
                _withdraw(applicationId, token, receiver, withdrawal.amount);
                _requireSolventOnce(updateHash, token);
                emit Withdrawn(applicationId, requestId, token, receiver, withdrawal.amount);
            }
        } else if (outcome == Outcome.Parked) {
            _state().parked[requestId] = true;
        } else if (request.assetAmount != 0) {
            _refundDeposit(applicationId, request.tokenAddress, request.sender, request.assetAmount);
            _requireSolventOnce(updateHash, request.tokenAddress);
        }
    }

    /// @dev An update changes neither balances nor liabilities, so one look at each asset is enough. The mark is keyed
    /// by the update, which lands only once, so it needs no clearing.
    function _requireSolventOnce(bytes32 updateHash, address token) private {
        TransientSlot.BooleanSlot checked = SlotDerivation.deriveMapping(updateHash, token).asBoolean();
        if (checked.tload()) return;
        checked.tstore(true);
        _requireSolvent(token);
    }

    function _cancel(bytes32 requestId, Request calldata request) private {
        _state().queues[request.applicationId][request.index - _app(request.applicationId).base] = ~requestId;
        _releaseFee(request.feePayer, request.maxFeeValue);
        _refund(requestId, request);
    }

    function _refund(bytes32 requestId, Request calldata request) private {
        _refundDeposit(request.applicationId, request.tokenAddress, request.sender, request.assetAmount);
        emit RequestRefunded(request.applicationId, requestId, request.tokenAddress, request.assetAmount);
    }

    function _freeze(uint64 applicationId) private {
        _activeApp(applicationId).frozen = true;
        emit Frozen(applicationId);
    }

    function _requireQueued(Request calldata request) private view returns (bytes32 requestId) {
        requestId = TypedData.id(request);
        if (_slotValue(request.applicationId, request.index) != requestId) revert RequestNotQueued(requestId);
    }

    function _requireCaller(address expected) private view {
        if (msg.sender != expected) revert WrongCaller(expected, msg.sender);
    }

    function _requireElapsed(uint256 since, uint256 wait) private view {
        if (block.timestamp < since + wait) revert TooEarly(since + wait);
    }

    /// @dev Zero behind the head, where slots keep the ids of requests that have ended. Past the tail a slot may hold
    /// such an id too, but that of a lower index than the one asked for.
    function _slotValue(uint64 applicationId, uint256 index) private view returns (bytes32) {
        Application storage app = _app(applicationId);
        if (index < app.head) return bytes32(0);
        return _state().queues[applicationId][index - app.base];
    }

    function _activeApp(uint64 applicationId) private view returns (Application storage app) {
        app = _app(applicationId);
        if (app.updatedAt == 0) revert UnknownApplication(applicationId);
        if (app.frozen) revert ApplicationFrozen(applicationId);
    }

    function _frozenApp(uint64 applicationId) private view returns (Application storage app) {
        app = _app(applicationId);
        if (!app.frozen) revert ApplicationNotFrozen(applicationId);
    }

    function _app(uint64 applicationId) private view returns (Application storage) {
        return _state().applications[applicationId];
    }

    function _state() private pure returns (EndpointStorage storage $) {
        // solhint-disable-next-line no-inline-assembly
        assembly {
            $.slot := ENDPOINT_STORAGE
        }
    }
}
