// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

import {AccessManagedUpgradeable} from "@openzeppelin/contracts-upgradeable/access/manager/AccessManagedUpgradeable.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {StorageSlot} from "@openzeppelin/contracts/utils/StorageSlot.sol";
import {ITokenCustody} from "./interfaces/ITokenCustody.sol";
import {ETH} from "./interfaces/Types.sol";
import {Balances} from "./libraries/Balances.sol";

/// @title Holds the assets and keeps the books
/// @dev Only this contract moves assets or changes the books. A deposit travels one way: queued, then settled or
/// refunded, and out as a claim. A fee is reserved, then released into claims. Every external function that reaches an
/// internal one here must be `nonReentrant`.
abstract contract TokenCustody is ITokenCustody, AccessManagedUpgradeable, ReentrancyGuardTransient {
    using SafeERC20 for IERC20;

    /// @dev One slot for each asset.
    struct Asset {
        uint120 custody;
        uint120 claims;
        bool allowed;
        bool listed;
    }

    /// @dev One slot for each application and asset.
    struct Holding {
        uint120 settled;
        uint120 queued;
    }

    /// @dev The first slot also holds `NONZERO_MARK`.
    /// @custom:storage-location erc7201:processor-endpoint.TokenCustody
    struct CustodyStorage {
        uint120 reservedFees;
        bool depositsPaused;
        address[] listedTokens;
        mapping(address token => Asset) assets;
        mapping(uint64 applicationId => mapping(address token => Holding)) holdings;
        mapping(address token => mapping(address payee => uint256)) claims;
    }

    /// @dev No asset's liabilities ever pass this. Every amount that is booked is a part of them, so each cast to
    /// `uint120` below is exact, and no step after a deposit can overflow.
    uint256 private constant MAX_LIABILITIES = type(uint120).max;

    bytes32 private constant CUSTODY_STORAGE = 0x5e7a886b02f17389ecb9fe4be5e7c1c501a651304525a2668a41a6b959972e00;

    /// @dev A spare bit beside `reservedFees`, which nothing reads. Without it the slot would be zero whenever every
    /// queue is empty, and the next request would pay 17,100 gas more to fill it. Each request sets it, so an upgraded
    /// proxy needs no migration. It is not a field, because the layout check refuses one in the middle of a struct.
    uint256 private constant NONZERO_MARK = 1 << 255;

    /// @inheritdoc ITokenCustody
    function claim(address tokenAddress, address payee) external nonReentrant {
        _claim(tokenAddress, payee, payee);
    }

    /// @inheritdoc ITokenCustody
    function claimTo(address tokenAddress, address recipient) external nonReentrant {
        _requireRecipient(recipient);
        _claim(tokenAddress, msg.sender, recipient);
    }

    /// @inheritdoc ITokenCustody
    function setTokenAllowed(address tokenAddress, bool allowed) external restricted {
        if (tokenAddress == ETH || (allowed && tokenAddress.code.length == 0)) revert NotAToken(tokenAddress);
        _setAllowed(tokenAddress, allowed);
    }

    /// @inheritdoc ITokenCustody
    function setDepositsPaused(bool paused) external restricted {
        _books().depositsPaused = paused;
        emit DepositsPausedSet(paused);
    }

    /// @inheritdoc ITokenCustody
    function recoverSurplus(address tokenAddress, address recipient) external nonReentrant restricted {
        _requireRecipient(recipient);
        uint256 balance = Balances.read(tokenAddress);
        uint256 liabilities = _liabilities(tokenAddress);
        if (balance <= liabilities) revert NoSurplus(tokenAddress);

        address[] memory tokens = _books().listedTokens;
        uint256[] memory before = new uint256[](tokens.length);
        for (uint256 i = 0; i < tokens.length; ++i) {
            (, before[i]) = Balances.tryRead(tokens[i]);
        }

        emit SurplusRecovered(tokenAddress, recipient, balance - liabilities);
        _send(tokenAddress, recipient, balance - liabilities);

        _requireSolvent(tokenAddress);
        for (uint256 i = 0; i < tokens.length; ++i) {
            (, uint256 left) = Balances.tryRead(tokens[i]);
            if (tokens[i] != tokenAddress && left < before[i]) revert RecoveryMovedToken(tokens[i], before[i], left);
        }
    }

    /// @inheritdoc ITokenCustody
    function appCustody(uint64 applicationId, address tokenAddress) external view returns (uint256) {
        Holding storage holding = _books().holdings[applicationId][tokenAddress];
        return holding.settled + holding.queued;
    }

    /// @inheritdoc ITokenCustody
    function queuedDeposits(uint64 applicationId, address tokenAddress) external view returns (uint256) {
        return _books().holdings[applicationId][tokenAddress].queued;
    }

    /// @inheritdoc ITokenCustody
    function totalAppCustody(address tokenAddress) external view returns (uint256) {
        return _books().assets[tokenAddress].custody;
    }

    /// @inheritdoc ITokenCustody
    function pendingClaims(address tokenAddress, address payee) external view returns (uint256) {
        return _books().claims[tokenAddress][payee];
    }

    /// @inheritdoc ITokenCustody
    function totalPendingClaims(address tokenAddress) external view returns (uint256) {
        return _books().assets[tokenAddress].claims;
    }

    /// @inheritdoc ITokenCustody
    function reservedFees() external view returns (uint256) {
        return _books().reservedFees;
    }

    /// @inheritdoc ITokenCustody
    function solvency(address tokenAddress) external view returns (uint256 balance, uint256 liabilities) {
        (, balance) = Balances.tryRead(tokenAddress);
        liabilities = _liabilities(tokenAddress);
        if (_reentrancyGuardEntered() && balance > liabilities) balance = liabilities;
    }

    /// @inheritdoc ITokenCustody
    function isTokenAllowed(address tokenAddress) public view returns (bool) {
        return _books().assets[tokenAddress].allowed;
    }

    /// @inheritdoc ITokenCustody
    function depositsPaused() external view returns (bool) {
        return _books().depositsPaused;
    }

    /// @inheritdoc ITokenCustody
    function listedTokens() external view returns (address[] memory) {
        return _books().listedTokens;
    }

    /// @inheritdoc ITokenCustody
    function listedToken(uint256 shortId) external view returns (bool exists, address tokenAddress) {
        address[] storage tokens = _books().listedTokens;
        if (shortId < tokens.length) return (true, tokens[shortId]);
        return (false, address(0));
    }

    // solhint-disable-next-line func-name-mixedcase
    function __TokenCustody_init(address accessManager) internal onlyInitializing {
        __AccessManaged_init(accessManager);
        _setAllowed(ETH, true);
    }

    /// @dev Takes in a request's money: `fee` out of `msg.value`, and a queued deposit unless `amount` is zero.
    function _receivePayment(uint64 applicationId, address from, address token, uint256 amount, uint256 fee) internal {
        if (amount > MAX_LIABILITIES) revert DepositTooLarge(token, amount);
        // ETH's liabilities never pass its balance, so this bounds them without a storage read.
        if (fee > MAX_LIABILITIES || address(this).balance > MAX_LIABILITIES) revert DepositTooLarge(ETH, msg.value);
        uint256 value = token == ETH ? amount + fee : fee;
        if (msg.value != value) revert WrongValue(value, msg.value);

        _books().reservedFees += uint120(fee);
        StorageSlot.getUint256Slot(CUSTODY_STORAGE).value |= NONZERO_MARK;
        if (amount != 0) _deposit(applicationId, from, token, amount);
        else if (token != ETH) revert ZeroAmountWithToken(token);
    }

    /// @dev Makes a queued deposit the application's to spend.
    function _settleDeposit(uint64 applicationId, address token, uint256 amount) internal {
        if (amount == 0) return;
        Holding storage holding = _books().holdings[applicationId][token];
        holding.queued -= uint120(amount);
        holding.settled += uint120(amount);
    }

    /// @dev Turns a queued deposit into a claim.
    function _refundDeposit(uint64 applicationId, address token, address payee, uint256 amount) internal {
        CustodyStorage storage $ = _books();
        $.holdings[applicationId][token].queued -= uint120(amount);
        $.assets[token].custody -= uint120(amount);
        _credit(token, payee, amount);
    }

    /// @dev Turns settled custody into a claim. This check is all that keeps applications, and queued deposits, apart.
    function _withdraw(uint64 applicationId, address token, address payee, uint256 amount) internal {
        _requireRecipient(payee);
        CustodyStorage storage $ = _books();
        Holding storage holding = $.holdings[applicationId][token];
        if (amount > holding.settled) revert InsufficientCustody(applicationId, token, holding.settled, amount);

        holding.settled -= uint120(amount);
        $.assets[token].custody -= uint120(amount);
        _credit(token, payee, amount);
    }

    /// @dev Turns reserved fees into a claim.
    function _releaseFee(address payee, uint256 amount) internal {
        _books().reservedFees -= uint120(amount);
        _credit(ETH, payee, amount);
    }

    function _requireSolvent(address token) internal view {
        uint256 balance = Balances.read(token);
        uint256 liabilities = _liabilities(token);
        if (balance < liabilities) revert Insolvent(token, balance, liabilities);
    }

    function _requireRecipient(address recipient) internal view {
        if (recipient == address(0) || recipient == address(this)) revert InvalidRecipient(recipient);
    }

    function _deposit(uint64 applicationId, address from, address token, uint256 amount) private {
        CustodyStorage storage $ = _books();
        Asset storage asset = $.assets[token];
        if ($.depositsPaused) revert DepositsPaused();
        if (!asset.allowed) revert TokenNotAllowed(token);

        // ETH came with the call, so leave it out to see the balance as it was.
        uint256 balance = token == ETH ? address(this).balance - amount : Balances.read(token);
        uint256 liabilities = _liabilities(token);
        if (balance < liabilities) revert Insolvent(token, balance, liabilities);
        if (liabilities + amount > MAX_LIABILITIES) revert DepositTooLarge(token, amount);

        $.holdings[applicationId][token].queued += uint120(amount);
        asset.custody += uint120(amount);

        if (token == ETH) return;
        IERC20(token).safeTransferFrom(from, address(this), amount);
        uint256 balanceAfter = Balances.read(token);
        if (balanceAfter != balance + amount) revert InexactTransfer(token, balance + amount, balanceAfter);
    }

    function _credit(address token, address payee, uint256 amount) private {
        if (amount == 0) return;
        CustodyStorage storage $ = _books();
        $.claims[token][payee] += amount;
        $.assets[token].claims += uint120(amount);
        emit ClaimCredited(token, payee, amount);
    }

    function _claim(address token, address payee, address recipient) private {
        CustodyStorage storage $ = _books();
        uint256 amount = $.claims[token][payee];
        if (amount == 0) return;

        delete $.claims[token][payee];
        $.assets[token].claims -= uint120(amount);
        emit Claimed(token, payee, recipient, amount);
        _send(token, recipient, amount);
    }

    function _send(address token, address recipient, uint256 amount) private {
        if (token != ETH) IERC20(token).safeTransfer(recipient, amount);
        else if (!LowLevelCall.callNoReturn(recipient, amount, "")) revert EthTransferFailed(recipient, amount);
    }

    function _setAllowed(address token, bool allowed) private {
        CustodyStorage storage $ = _books();
        Asset storage asset = $.assets[token];
        if (allowed && !asset.listed) {
            asset.listed = true;
            emit TokenListed(token, $.listedTokens.length);
            $.listedTokens.push(token);
        }
        asset.allowed = allowed;
        emit TokenAllowedSet(token, allowed);
    }

    function _liabilities(address token) private view returns (uint256 liabilities) {
        CustodyStorage storage $ = _books();
        Asset storage asset = $.assets[token];
        liabilities = uint256(asset.custody) + asset.claims;
        if (token == ETH) liabilities += $.reservedFees;
    }

    function _books() private pure returns (CustodyStorage storage $) {
        // solhint-disable-next-line no-inline-assembly
        assembly {
            $.slot := CUSTODY_STORAGE
        }
    }
}
