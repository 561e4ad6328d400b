// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

/// @title The books: who is owed how much of which asset
/// @notice Address zero stands for ETH. For each asset, the liabilities are the applications' custody plus the pending
/// claims, and for ETH the reserved fees too.
/// @dev Safety assumes of a listed token only that a transfer moves the stated amount and that balances do not change
/// by themselves. A token that breaks this harms its own holders and nobody else. Liveness assumes that `transfer`
/// works and that `balanceOf` answers within 100,000 gas.
interface ITokenCustody {
    /// @notice A token joined the append-only list, where its index is its short id.
    event TokenListed(address indexed tokenAddress, uint256 shortId);
    /// @notice New deposits of a token were allowed or stopped.
    event TokenAllowedSet(address indexed tokenAddress, bool allowed);
    /// @notice New deposits of every asset were stopped or resumed.
    event DepositsPausedSet(bool paused);
    /// @notice `payee` is owed `amount` more: a withdrawal, a refund, a fee or an exit.
    event ClaimCredited(address indexed tokenAddress, address indexed payee, uint256 amount);
    /// @notice All that `payee` was owed went to `recipient`.
    event Claimed(address indexed tokenAddress, address indexed payee, address recipient, uint256 amount);
    /// @notice A balance that nobody was owed went to `recipient`.
    event SurplusRecovered(address indexed tokenAddress, address indexed recipient, uint256 amount);

    /// @notice `msg.value` must be the fee, plus the deposit if that is ETH.
    error WrongValue(uint256 expected, uint256 actual);
    /// @notice A request without a deposit must name address zero.
    error ZeroAmountWithToken(address tokenAddress);
    /// @notice New deposits are paused.
    error DepositsPaused();
    /// @notice The token is not on the allowlist.
    error TokenNotAllowed(address tokenAddress);
    /// @notice Only a contract can be allowed, and ETH cannot be removed.
    error NotAToken(address tokenAddress);
    /// @notice The asset's liabilities would not fit in 120 bits.
    error DepositTooLarge(address tokenAddress, uint256 amount);
    /// @notice The transfer did not raise the balance by exactly the deposit, as with a taxed token.
    error InexactTransfer(address tokenAddress, uint256 expectedBalance, uint256 actualBalance);
    /// @notice The asset's balance is below its liabilities.
    error Insolvent(address tokenAddress, uint256 balance, uint256 liabilities);
    /// @notice The token's `balanceOf` reverted, ran out of gas or returned no number.
    error BalanceUnreadable(address tokenAddress);
    /// @notice The call left too little gas to read a balance under the full cap.
    error InsufficientGas(uint256 required);
    /// @notice The application's settled custody does not cover the amount.
    error InsufficientCustody(uint64 applicationId, address tokenAddress, uint256 available, uint256 amount);
    /// @notice Funds owed or sent to address zero or to this contract would be lost.
    error InvalidRecipient(address recipient);
    /// @notice The recipient did not accept ETH.
    error EthTransferFailed(address recipient, uint256 amount);
    /// @notice The asset's balance does not exceed its liabilities.
    error NoSurplus(address tokenAddress);
    /// @notice The recovery lowered the balance of a listed token.
    error RecoveryMovedToken(address tokenAddress, uint256 balanceBefore, uint256 balanceAfter);

    /// @notice Pays `payee` all that they are owed of an asset. Anyone may call it. Nothing owed is a no-op.
    function claim(address tokenAddress, address payee) external;

    /// @notice Pays all that the caller is owed of an asset to `recipient`.
    function claimTo(address tokenAddress, address recipient) external;

    /// @notice Allows or stops new deposits of a token, and changes nothing else. Needs the allowlist role.
    function setTokenAllowed(address tokenAddress, bool allowed) external;

    /// @notice Stops or resumes new deposits of every asset, and changes nothing else. Needs the pauser role.
    function setDepositsPaused(bool paused) external;

    /// @notice Sends an asset's balance above its liabilities to `recipient`. Needs the surplus role.
    /// @dev Some tokens have two addresses, so it reverts if the balance of any other listed token falls.
    function recoverSurplus(address tokenAddress, address recipient) external;

    /// @notice What an application holds of an asset, queued deposits included.
    function appCustody(uint64 applicationId, address tokenAddress) external view returns (uint256);

    /// @notice The part of `appCustody` that belongs to queued and parked requests, which nothing else can spend.
    function queuedDeposits(uint64 applicationId, address tokenAddress) external view returns (uint256);

    /// @notice The sum of `appCustody` over all applications.
    function totalAppCustody(address tokenAddress) external view returns (uint256);

    /// @notice What `payee` can claim of an asset.
    function pendingClaims(address tokenAddress, address payee) external view returns (uint256);

    /// @notice The sum of `pendingClaims` over all payees.
    function totalPendingClaims(address tokenAddress) external view returns (uint256);

    /// @notice The ETH held for the fees of queued requests.
    function reservedFees() external view returns (uint256);

    /// @notice What is held of an asset, and what is owed. No token can make it revert.
    /// @dev An unreadable balance counts as zero. While a transfer is under way the books and the balance are out of
    /// step, so the balance is then capped at the liabilities.
    function solvency(address tokenAddress) external view returns (uint256 balance, uint256 liabilities);

    /// @notice Whether an asset is on the allowlist.
    function isTokenAllowed(address tokenAddress) external view returns (bool);

    /// @notice Whether new deposits are paused.
    function depositsPaused() external view returns (bool);

    /// @notice Every asset that was ever allowed, ETH first. An asset's index is its short id.
    function listedTokens() external view returns (address[] memory);

    /// @notice The asset with a short id, if there is one.
    function listedToken(uint256 shortId) external view returns (bool exists, address tokenAddress);
}
