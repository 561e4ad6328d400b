// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {IERC1271} from "@openzeppelin/contracts/interfaces/IERC1271.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";
import {ICommittee} from "./interfaces/ICommittee.sol";
import {IProcessorEndpoint} from "./interfaces/IProcessorEndpoint.sol";
import {Application, ETH, Request} from "./interfaces/Types.sol";

/// @title Signs for one application when enough members have, and owns it behind a delay that they can stop
/// @dev It has no immutables, so every committee has the same code, and a client knows one by its code's hash.
contract Committee is ICommittee {
    uint256 private constant MAX_MEMBERS = 16;
    uint32 private constant MIN_DELAY = 1 days;
    uint32 private constant MIN_FREEZE_AFTER = 1 days;
    uint256 private constant SIGNATURE_SIZE = 65;
    bytes4 private constant INVALID = 0xffffffff;

    Terms private _terms;
    /// @dev Of the last proposal. `_readyAt` is zero unless it is pending, and `_calls` is an encoded `Call[]`.
    uint64 private _number;
    uint40 private _readyAt;
    bytes private _calls;
    /// @dev Objections are counted from this each time, so no stored count can differ from what `proposal` shows.
    mapping(address member => uint64 number) private _lastObjection;

    modifier onlyOperator() {
        if (msg.sender != _terms.operator) revert NotOperator(_terms.operator, msg.sender);
        _;
    }

    /// @notice Anyone may deploy it. It has no power until the application's owner offers it the application.
    constructor(address endpoint, uint64 applicationId, address[] memory members, uint8 threshold, uint32 delay) {
        _terms.endpoint = endpoint;
        _terms.applicationId = applicationId;
        _setOperator(_application().owner);
        _configure(members, threshold, delay);
    }

    // ---- Anyone ----

    /// @inheritdoc ICommittee
    function takeOver() external {
        _readyAt = 0;
        _endpoint().acceptOwner(_terms.applicationId);
        _endpoint().setSigner(_terms.applicationId, address(this));
        _requireFit();
    }

    /// @inheritdoc ICommittee
    function freezeOverdue(Request calldata request) external {
        if (
            request.applicationId != _terms.applicationId ||
            !_endpoint().isQueued(request) ||
            block.timestamp < request.submittedAt + _application().freezeAfter
        ) revert NotOverdue();
        _endpoint().freeze(_terms.applicationId);
    }

    // ---- Proposals ----

    /// @inheritdoc ICommittee
    function propose(Call[] calldata calls) external onlyOperator {
        _readyAt = calls.length == 0 ? 0 : uint40(block.timestamp) + _terms.delay;
        _calls = abi.encode(calls);
        emit Proposed(++_number, _readyAt, calls);
    }

    /// @inheritdoc ICommittee
    function object(uint64 number) external {
        _requirePending(number);
        if (_positionOf(msg.sender, 0) == _terms.members.length) revert NotMember(msg.sender);
        _lastObjection[msg.sender] = number;
        emit Objected(number, msg.sender);
    }

    /// @inheritdoc ICommittee
    function execute(uint64 number) external payable {
        _requirePending(number);
        if (_application().owner != address(this)) revert NotTheOwner();
        if (block.timestamp < _readyAt) revert ProposalNotReady(_readyAt);
        (, uint256 objections) = _objections();
        if (_terms.members.length - objections < _terms.threshold) revert ProposalBlocked(objections);

        _readyAt = 0;
        emit Executed(number);

        Call[] memory calls = proposedCalls();
        uint256 spent = 0;
        for (uint256 i = 0; i < calls.length; ++i) {
            spent += calls[i].value;
            Address.functionCallWithValue(calls[i].target, calls[i].data, calls[i].value);
        }
        if (spent != msg.value) revert WrongCallValue(spent, msg.value);
        _requireFit();
    }

    /// @inheritdoc ICommittee
    function configure(address[] calldata members, uint8 threshold, uint32 delay) external {
        if (msg.sender != address(this)) revert NeedsProposal();
        _configure(members, threshold, delay);
    }

    // ---- What the operator can do at once ----

    /// @inheritdoc ICommittee
    function freeze() external onlyOperator {
        _endpoint().freeze(_terms.applicationId);
    }

    /// @inheritdoc ICommittee
    function collect(address recipient) external onlyOperator {
        _endpoint().claimTo(ETH, recipient);
    }

    /// @inheritdoc ICommittee
    function proposeOperator(address pendingOperator) external onlyOperator {
        _terms.pendingOperator = pendingOperator;
        emit OperatorProposed(pendingOperator);
    }

    /// @inheritdoc ICommittee
    function acceptOperator() external {
        if (msg.sender != _terms.pendingOperator) revert NotOperator(_terms.pendingOperator, msg.sender);
        delete _terms.pendingOperator;
        _setOperator(msg.sender);
    }

    // ---- Views ----

    /// @notice Whether at least `threshold` members have signed a digest, and nobody else has.
    /// @param signatures Of 65 bytes each, joined in ascending order of their members' addresses.
    function isValidSignature(bytes32 digest, bytes calldata signatures) external view returns (bytes4) {
        if (signatures.length % SIGNATURE_SIZE != 0 || signatures.length < _terms.threshold * SIGNATURE_SIZE) {
            return INVALID;
        }
        uint256 next = 0;
        for (uint256 start = 0; start < signatures.length; start += SIGNATURE_SIZE) {
            // A bad signature gives address zero, which is no member.
            (address signer, , ) = ECDSA.tryRecoverCalldata(digest, signatures[start:start + SIGNATURE_SIZE]);
            // The search goes on behind the last signer, so no member counts twice.
            next = _positionOf(signer, next) + 1;
            if (next > _terms.members.length) return INVALID;
        }
        return IERC1271.isValidSignature.selector;
    }

    /// @inheritdoc ICommittee
    function terms() external view returns (Terms memory) {
        return _terms;
    }

    /// @inheritdoc ICommittee
    function proposal() external view returns (uint64 number, uint40 readyAt, bool[] memory hasObjected) {
        (hasObjected, ) = _objections();
        return (_number, _readyAt, hasObjected);
    }

    /// @inheritdoc ICommittee
    function proposedCalls() public view returns (Call[] memory calls) {
        if (_calls.length != 0) calls = abi.decode(_calls, (Call[]));
    }

    // ---- Internals ----

    function _setOperator(address operator) private {
        _terms.operator = operator;
        emit OperatorSet(operator);
    }

    function _configure(address[] memory members, uint8 threshold, uint32 delay) private {
        if (members.length > MAX_MEMBERS) revert InvalidMembers(MAX_MEMBERS);
        address last = address(0);
        for (uint256 i = 0; i < members.length; ++i) {
            if (members[i] <= last) revert InvalidMembers(MAX_MEMBERS);
            last = members[i];
        }
        if (threshold == 0 || threshold > members.length) revert InvalidThreshold(threshold, members.length);
        if (delay < MIN_DELAY) revert DelayTooShort(delay, MIN_DELAY);

        _terms.members = members;
        _terms.threshold = threshold;
        _terms.delay = delay;
        emit Configured(members, threshold, delay);
    }

    function _requirePending(uint64 number) private view {
        if (number != _number || _readyAt == 0) revert ProposalNotPending(number);
    }

    function _requireFit() private view {
        Application memory app = _application();
        if (app.minFee == 0 || app.freezeAfter < MIN_FREEZE_AFTER) revert UnfitApplication(app.minFee, app.freezeAfter);
    }

    /// @dev Searches the members from position `from` on, and gives their number if `account` is not among those.
    function _positionOf(address account, uint256 from) private view returns (uint256 position) {
        address[] storage members = _terms.members;
        position = from;
        while (position < members.length && members[position] != account) ++position;
    }

    /// @dev For each member, whether it has objected to the last proposal, and how many have.
    function _objections() private view returns (bool[] memory hasObjected, uint256 count) {
        hasObjected = new bool[](_terms.members.length);
        for (uint256 i = 0; i < hasObjected.length; ++i) {
            hasObjected[i] = _lastObjection[_terms.members[i]] == _number;
            if (hasObjected[i]) ++count;
        }
    }

    function _application() private view returns (Application memory) {
        return _endpoint().getApplication(_terms.applicationId);
    }

    function _endpoint() private view returns (IProcessorEndpoint) {
        return IProcessorEndpoint(_terms.endpoint);
    }
}
