/**
 * An error's cause and remedy, by its Solidity signature. `{name}` stands for an argument. `{name:eth}`, `:amount`
 * (of the error's `tokenAddress`, or else of the call's token), `:token`, `:time` and `:duration` format it.
 */
export type RevertTable = Record<string, readonly [cause: string, remedy: string]>;

const RESIGN = "Let the processor catch up with the chain and sign again.";
const WRONG_UPGRADE = "Upgrade through the proxy, to a UUPS implementation of the same contract.";
const ASK_ISSUER = "The token may be paused, or may have blocked the account: ask its issuer.";

const CUSTODY: RevertTable = {
  "WrongValue(uint256 expected, uint256 actual)": [
    "The transaction carries {actual:eth}, and must carry {expected:eth}.",
    "Send exactly the fee, plus the deposit if that is ETH.",
  ],
  "ZeroAmountWithToken(address tokenAddress)": [
    "The request names {tokenAddress:token} but deposits none.",
    "Give an amount, or name no token.",
  ],
  "DepositsPaused()": ["Deposits are paused.", "Try again after unpause. Withdrawals and claims still work."],
  "TokenNotAllowed(address tokenAddress)": [
    "{tokenAddress:token} is not on the allowlist.",
    "Deposit another asset, or have it listed with token:allow.",
  ],
  "NotAToken(address tokenAddress)": [
    "{tokenAddress} is not a token contract.",
    "Check the address and the network. ETH is always allowed.",
  ],
  "DepositTooLarge(address tokenAddress, uint256 amount)": [
    "{amount:amount} is more than the endpoint can hold.",
    "Deposit less: it holds under 2^120 base units of an asset.",
  ],
  "InexactTransfer(address tokenAddress, uint256 expectedBalance, uint256 actualBalance)": [
    "The transfer would leave the endpoint with {actualBalance:amount}, not {expectedBalance:amount}.",
    "A token that taxes transfers cannot be deposited. Use another asset.",
  ],
  "Insolvent(address tokenAddress, uint256 balance, uint256 liabilities)": [
    "The endpoint holds {balance:amount} but owes {liabilities:amount}.",
    "Use another asset until the shortfall has been made good.",
  ],
  "BalanceUnreadable(address tokenAddress)": [
    "{tokenAddress:token} does not report the endpoint's balance.",
    "Use another asset until its balanceOf works.",
  ],
  "InsufficientGas(uint256 required)": [
    "The transaction left less than the {required} gas that reading a balance needs.",
    "Raise the gas limit.",
  ],
  "InsufficientCustody(uint64 applicationId, address tokenAddress, uint256 available, uint256 amount)": [
    "Application {applicationId} has {available:amount} in settled custody, which does not cover {amount:amount}.",
    "Its signer has promised more than it holds: tell the application's owner.",
  ],
  "InvalidRecipient(address recipient)": [
    "Funds sent to {recipient} would be lost.",
    "Name a recipient other than address zero and the endpoint.",
  ],
  "EthTransferFailed(address recipient, uint256 amount)": [
    "{recipient} did not accept {amount:eth}.",
    "Name another recipient. A payee can redirect a claim.",
  ],
  "NoSurplus(address tokenAddress)": [
    "The endpoint holds no {tokenAddress:token} beyond what it owes.",
    "The solvency task shows each asset's surplus.",
  ],
  "RecoveryMovedToken(address tokenAddress, uint256 balanceBefore, uint256 balanceAfter)": [
    "The recovery would lower the endpoint's {balanceBefore:amount} to {balanceAfter:amount}.",
    "This is a second address of a listed token: recover through {tokenAddress}.",
  ],
};

const ENDPOINT: RevertTable = {
  "UnknownApplication(uint64 applicationId)": [
    "There is no application {applicationId}.",
    "Check the application's number, or register one.",
  ],
  "ApplicationFrozen(uint64 applicationId)": [
    "Application {applicationId} is frozen for good.",
    "Take your funds out with exit, then claim.",
  ],
  "ApplicationNotFrozen(uint64 applicationId)": [
    "Application {applicationId} is not frozen.",
    "Use withdraw or cancel. If its processor has stopped, run freeze first.",
  ],
  "WrongCaller(address expected, address caller)": [
    "Only {expected} may do this, not {caller}.",
    "Send it from that account.",
  ],
  "ZeroAddress()": ["An owner or a signer cannot be address zero.", "Name a real account."],
  "InvalidWaitingTimes(uint32 cancelAfter, uint32 freezeAfter)": [
    "Cancelling after {cancelAfter:duration} and freezing after {freezeAfter:duration} is out of bounds.",
    "Freeze after 1h to 90d, and cancel after at least 10m and no later than that.",
  ],
  "MinFeeTooHigh(uint256 minFee, uint256 limit)": [
    "A minimum fee of {minFee:eth} is over the limit of {limit:eth}.",
    "Set a lower one.",
  ],
  "FeeTooLow(uint256 maxFeeValue, uint256 minFee)": [
    "A fee of {maxFeeValue:eth} is under the application's minimum of {minFee:eth}.",
    "Raise the maximum fee, or leave it out.",
  ],
  "PayloadTooLarge(uint256 size, uint256 limit)": [
    "The payload has {size} bytes, and the limit is {limit}.",
    "Send a smaller one.",
  ],
  "SignatureExpired(uint256 deadline)": [
    "The sponsored request expired at {deadline:time}.",
    "Have its sender sign it again.",
  ],
  "WrongNonce(address sender, uint256 expected, uint256 actual)": [
    "The sponsored request carries nonce {actual}, and the next one of {sender} is {expected}.",
    "It may have been submitted already. If not, have its sender sign it again.",
  ],
  "InvalidSignature(address signer, bytes32 digest)": [
    "{signer} did not sign this (digest {digest}).",
    "Sign with that account, for this chain and this endpoint.",
  ],
  "EmptyUpdate()": ["The state update settles no request.", "Post one only when a request is queued."],
  "StaleRoot(bytes32 expected, bytes32 actual)": [
    "The state update starts from root {actual}, and the chain is at {expected}.",
    RESIGN,
  ],
  "WrongQueuePosition(uint256 expected, uint256 actual)": [
    "The state update names queue position {actual}, and the next is {expected}.",
    RESIGN,
  ],
  "RequestNotQueued(bytes32 requestId)": ["Request {requestId} is not queued.", "See how it ended."],
  "RequestNotCancelled(bytes32 requestId)": [
    "The state update calls request {requestId} cancelled, which it is not.",
    RESIGN,
  ],
  "FeeTooHigh(bytes32 requestId, uint256 fee, uint256 limit)": [
    "The state update charges request {requestId} {fee:eth}, over its limit of {limit:eth}.",
    "Charge no more than the limit.",
  ],
  "UnexpectedWithdrawals(bytes32 requestId)": [
    "The state update withdraws for request {requestId}, which did not complete.",
    "Leave those withdrawals out.",
  ],
  "TooEarly(uint256 allowedAt)": ["The waiting time runs until {allowedAt:time}.", "Try again then."],
  "AlreadyExited(uint64 applicationId, address account, address tokenAddress)": [
    "The {tokenAddress:token} of {account} has left application {applicationId} already.",
    "Run claim, if it has not been paid yet.",
  ],
  "InvalidProof(bytes32 stateRoot)": [
    "The proof does not lead to the state root {stateRoot}.",
    "Run exit, which builds the proof from the chain's logs.",
  ],
};

const COMMITTEE: RevertTable = {
  "NotOperator(address expected, address caller)": [
    "Only {expected} may do this as the committee's operator, not {caller}.",
    "Send it from that account.",
  ],
  "NotMember(address caller)": ["{caller} is not a member of the committee.", "Use a member's account."],
  "NeedsProposal()": [
    "Only a proposal can change a committee's members, threshold or delay.",
    "Have its operator propose the change.",
  ],
  "InvalidMembers(uint256 limit)": [
    "The members are not up to {limit} different addresses in ascending order.",
    "Sort them, and leave out repeats and address zero.",
  ],
  "InvalidThreshold(uint8 threshold, uint256 members)": [
    "A threshold of {threshold} does not suit a committee of {members}.",
    "Give one from 1 to the number of members.",
  ],
  "DelayTooShort(uint32 delay, uint32 least)": [
    "A delay of {delay:duration} leaves members too little time to object.",
    "Give at least {least:duration}.",
  ],
  "UnfitApplication(uint64 minFee, uint32 freezeAfter)": [
    "With a minimum fee of {minFee:eth} and a freeze after {freezeAfter:duration}, a cheap flood could end the application.",
    "A committee needs a fee above zero, and a freeze after at least 1d.",
  ],
  "ProposalNotPending(uint64 number)": [
    "Proposal {number} was executed, replaced or never made.",
    "The status task shows the pending one.",
  ],
  "NotTheOwner()": [
    "The committee does not own the application, so it can execute nothing.",
    "The status task shows who does.",
  ],
  "ProposalNotReady(uint40 readyAt)": ["The proposal's delay runs until {readyAt:time}.", "Try again then."],
  "ProposalBlocked(uint256 objections)": [
    "The proposal is blocked: {objections} of the members objected.",
    "Once they agree, the operator can propose it afresh.",
  ],
  "WrongCallValue(uint256 expected, uint256 actual)": [
    "The transaction carries {actual:eth}, and the proposal's calls need {expected:eth}.",
    "Send exactly that.",
  ],
  "NotOverdue()": [
    "That request has not been queued for as long as a freeze waits.",
    "The status task shows from when the application can be frozen.",
  ],
};

const OPEN_ZEPPELIN: RevertTable = {
  "AccessManagedUnauthorized(address caller)": [
    "{caller} does not hold the role for this.",
    "Send it from the role's holder.",
  ],
  "AccessManagedRequiredDelay(address caller, uint32 delay)": [
    "{caller} must announce this {delay:duration} ahead.",
    "Schedule the call on the AccessManager first.",
  ],
  "AccessManagedInvalidAuthority(address authority)": ["{authority} is not a contract.", "Name an AccessManager."],
  "AccessManagerNotScheduled(bytes32 operationId)": [
    "This role has a delay, and operation {operationId} was not scheduled.",
    "Schedule the call on the AccessManager, and wait out the delay.",
  ],
  "AccessManagerNotReady(bytes32 operationId)": [
    "The delay of operation {operationId} is still running.",
    "Try again when it has passed.",
  ],
  "AccessManagerExpired(bytes32 operationId)": [
    "Operation {operationId} was scheduled, but has expired.",
    "Schedule it again.",
  ],
  "AddressEmptyCode(address target)": ["There is no contract at {target}.", "Check the address and the network."],
  "ERC1967InvalidImplementation(address implementation)": [
    "{implementation} is not a UUPS implementation.",
    WRONG_UPGRADE,
  ],
  "ERC1967NonPayable()": ["An upgrade without a call cannot carry ETH.", "Send it with no value."],
  "UUPSUnauthorizedCallContext()": ["The call went to the wrong side of the proxy.", WRONG_UPGRADE],
  "UUPSUnsupportedProxiableUUID(bytes32 slot)": [
    "The new implementation uses the unknown proxy slot {slot}.",
    WRONG_UPGRADE,
  ],
  "FailedCall()": ["An inner call failed and gave no reason.", "Check its data and the gas limit."],
  "InsufficientBalance(uint256 balance, uint256 needed)": [
    "A contract holds {balance:eth}, and its call must carry {needed:eth}.",
    "Send that ETH with the transaction.",
  ],
  "InvalidInitialization()": ["The contract is initialised already.", "Leave the initialising call out."],
  "NotInitializing()": ["A set-up step ran outside initialisation.", "Call it from an initializer."],
  "ReentrancyGuardReentrantCall()": [
    "A token or a recipient called back into the endpoint.",
    "Use another token or recipient.",
  ],
  "SafeERC20FailedOperation(address token)": ["{token:token} refused the transfer.", ASK_ISSUER],
};

const ERC_20: RevertTable = {
  "ERC20InsufficientBalance(address sender, uint256 balance, uint256 needed)": [
    "{sender} holds {balance:amount}, and this needs {needed:amount}.",
    "Use a smaller amount, or fund that account.",
  ],
  "ERC20InsufficientAllowance(address spender, uint256 allowance, uint256 needed)": [
    "{spender} may spend {allowance:amount}, and this needs {needed:amount}.",
    "Approve the amount, or sign a new permit.",
  ],
  "ERC20InvalidSender(address sender)": ["The token refuses transfers from {sender}.", "Use another account."],
  "ERC20InvalidReceiver(address receiver)": ["The token refuses transfers to {receiver}.", "Name another recipient."],
  "ERC20InvalidApprover(address approver)": ["The token refuses approvals by {approver}.", "Use another account."],
  "ERC20InvalidSpender(address spender)": [
    "The token refuses approvals for {spender}.",
    "Check the spender's address.",
  ],
  "ERC2612ExpiredSignature(uint256 deadline)": ["The permit expired at {deadline:time}.", "Sign a new one."],
  "ERC2612InvalidSigner(address signer, address owner)": [
    "The permit was signed by {signer}, not by {owner}.",
    "Sign a new one with the owner's account.",
  ],
  "EnforcedPause()": ["The token or contract is paused.", "Try again when it has been unpaused."],
};

const SOLIDITY: RevertTable = {
  "Error(string reason)": ['A contract refused the call: "{reason}".', "If a token said so, ask its issuer."],
  "Panic(uint256 code)": [
    "A contract hit Solidity panic {code}.",
    "If a token did so, check the balance and the allowance.",
  ],
};

export const REVERTS: RevertTable = { ...CUSTODY, ...ENDPOINT, ...COMMITTEE, ...OPEN_ZEPPELIN, ...ERC_20, ...SOLIDITY };

export const UNKNOWN_REVERT = [
  "A contract refused the call, and gave no reason that is known here.",
  ASK_ISSUER,
] as const;
