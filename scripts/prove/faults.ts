// The faults that the properties must catch. All go into one build, each behind a switch.
import type { Sources } from "../instrumented/build";

export interface Fault {
  what: string;
  /** The rule that it must be seen to break, by each of the properties that follow. */
  rule: string;
  caughtBy: string[];
  /** A file's name, text that stands once in it, and its replacement. There `$&` is that text, and `FAULT` the switch. */
  edit: [file: string, text: string, replacement: string];
}

const ENDPOINT = "ProcessorEndpoint.sol";
const CUSTODY = "TokenCustody.sol";
const COMMITTEE = "Committee.sol";
const SKIP = "if (!FAULT) $&";

/** A fault's number is its position, from one. */
export const FAULTS: Fault[] = [
  {
    what: "a caller who is not checked",
    rule: "Party",
    caughtBy: ["proveSetSigner", "proveSetFees", "proveProposeOwner", "proveAcceptOwner", "proveCancel", "proveFreeze"],
    edit: [ENDPOINT, "if (msg.sender != expected) revert", SKIP],
  },
  {
    what: "a role that is not checked",
    rule: "Party",
    caughtBy: [
      "proveRegisterApplication",
      "proveSetTokenAllowed",
      "proveSetDepositsPaused",
      "proveRecoverSurplus",
      "proveUpgradeToAndCall",
    ],
    edit: ["AccessManagedUpgradeable.sol", "if (!immediate) {", SKIP],
  },
  {
    what: "a stranger who replaces the manager",
    rule: "Party",
    caughtBy: ["proveSetAuthority"],
    edit: ["AccessManagedUpgradeable.sol", "if (caller != authority()) {", SKIP],
  },
  {
    what: "a second initialisation",
    rule: "Party",
    caughtBy: ["proveInitialize"],
    edit: ["Initializable.sol", "if (!initialSetup && !construction) {", SKIP],
  },
  {
    what: "a signature that is not checked",
    rule: "Party",
    caughtBy: ["proveSubmitSponsoredRequest", "proveStateUpdateCancelled"],
    edit: ["TypedData.sol", "revert IProcessorEndpoint.InvalidSignature", SKIP],
  },
  {
    what: "a freeze that comes early",
    rule: "Party",
    caughtBy: ["proveFreezeStalled"],
    edit: [ENDPOINT, "if (block.timestamp < since + wait)", SKIP],
  },
  {
    what: "an offer that outlasts its acceptance",
    rule: "Party",
    caughtBy: ["proveAcceptOwner"],
    edit: [ENDPOINT, "delete app.pendingOwner;", SKIP],
  },
  {
    what: "a registration over the last application",
    rule: "Isolation",
    caughtBy: ["proveRegisterApplication"],
    edit: [ENDPOINT, "applicationId = ++_state().applicationCount;", "$& if (FAULT) --applicationId;"],
  },
  {
    what: "an exit from another application's custody",
    rule: "Isolation",
    caughtBy: ["proveExit"],
    edit: [ENDPOINT, "_withdraw(applicationId, tokenAddress, account, amount);", "if (FAULT) ++applicationId; $&"],
  },
  {
    what: "a deposit that arrives short",
    rule: "Liabilities",
    caughtBy: ["proveSubmitRequest", "proveSubmitRequestWithPermit"],
    edit: [CUSTODY, "if (balanceAfter != balance + amount)", SKIP],
  },
  {
    what: "ETH that is booked and not sent",
    rule: "Liabilities",
    caughtBy: ["proveSubmitRequest"],
    edit: [CUSTODY, "if (msg.value != value)", SKIP],
  },
  {
    what: "a payment to the caller",
    rule: "Liabilities",
    caughtBy: ["proveClaim", "proveRecoverSurplus"],
    edit: [CUSTODY, "if (token != ETH) IERC20(token).safeTransfer(", "if (FAULT) recipient = msg.sender; $&"],
  },
  {
    what: "a deposit that misses its total",
    rule: "Totals",
    caughtBy: ["proveSubmitRequest"],
    edit: [CUSTODY, "asset.custody += uint120(amount);", SKIP],
  },
  {
    what: "a batch that pays only its last fee",
    rule: "Totals",
    caughtBy: ["proveBatchAfterFailed"],
    edit: [ENDPOINT, "fees += settlement.fee;", "if (FAULT) fees = 0; $&"],
  },
  {
    what: "a withdrawal from queued deposits",
    rule: "Parts",
    caughtBy: ["proveStateUpdateCompleted", "proveBatchAfterCompleted", "proveExit"],
    edit: [CUSTODY, "holding.settled -= uint120(amount);", "if (FAULT) holding.queued -= uint120(amount); else $&"],
  },
  {
    what: "a failed deposit that goes to its sponsor",
    rule: "Parts",
    caughtBy: ["proveStateUpdateFailed"],
    edit: [
      ENDPOINT,
      "_refundDeposit(applicationId, request.tokenAddress, request.sender,",
      "_refundDeposit(applicationId, request.tokenAddress, FAULT ? request.feePayer : request.sender,",
    ],
  },
  {
    what: "a claim that stays after it is paid",
    rule: "Parts",
    caughtBy: ["proveClaimTo"],
    edit: [CUSTODY, "delete $.claims[token][payee];", SKIP],
  },
  {
    what: "a sponsored request that is replayed",
    rule: "Once",
    caughtBy: ["proveSubmitSponsoredRequest"],
    edit: [ENDPOINT, "if (sponsored.nonce != nonce)", SKIP],
  },
  {
    what: "a request that a batch settles twice",
    rule: "Once",
    caughtBy: ["proveBatchAfterParked", "proveBatchAfterCancelled"],
    edit: [ENDPOINT, "applicationId, head + i,", "applicationId, FAULT ? head : head + i,"],
  },
  {
    what: "a parked deposit that is forgotten",
    rule: "Once",
    caughtBy: ["proveStateUpdateParked"],
    edit: [ENDPOINT, "_state().parked[requestId] = true;", SKIP],
  },
  {
    what: "a cancelled request that stays queued",
    rule: "Once",
    caughtBy: ["proveCancel", "proveQueueAfterCancel"],
    edit: [ENDPOINT, ".base] = ~requestId;", ".base] = FAULT ? requestId : ~requestId;"],
  },
  {
    what: "a refunded deposit that stays parked",
    rule: "Once",
    caughtBy: ["proveRefund", "proveQueueAfterRefund"],
    edit: [ENDPOINT, "delete _state().parked[requestId];", SKIP],
  },
  {
    what: "slots that are used again too soon",
    rule: "Once",
    caughtBy: ["proveQueueAfterUpdate"],
    edit: [ENDPOINT, "if (newHead == app.tail)", "if (FAULT || newHead == app.tail)"],
  },
  {
    what: "a balance that exits twice",
    rule: "Once",
    caughtBy: ["proveExit"],
    edit: [ENDPOINT, "exited[tokenAddress] = true;", SKIP],
  },
  {
    what: "a guard that is never set",
    rule: "Reentry",
    caughtBy: ["proveClaim"],
    edit: ["ReentrancyGuardTransient.sol", "_reentrancyGuardStorageSlot().asBoolean().tstore(true);", SKIP],
  },
  {
    what: "a pause that wipes ETH's total",
    rule: "Totals",
    caughtBy: ["proveSetDepositsPaused"],
    edit: [CUSTODY, "_books().depositsPaused = paused;", "$& if (FAULT) _books().assets[ETH].claims = 0;"],
  },
  {
    what: "a token's refusal that is ignored",
    rule: "Liabilities",
    caughtBy: ["proveClaimTo"],
    edit: [
      CUSTODY,
      "IERC20(token).safeTransfer(recipient, amount);",
      "if (FAULT) IERC20(token).transfer(recipient, amount); else $&",
    ],
  },
  {
    what: "an update that settles nothing",
    rule: "WayOut",
    caughtBy: ["proveEmptyUpdateIsRefused"],
    edit: [ENDPOINT, "if (settlements.length == 0)", SKIP],
  },
  {
    what: "a stranger who acts as the operator",
    rule: "Party",
    caughtBy: ["provePropose", "proveFreezeByOperator", "proveCollect", "proveProposeOperator"],
    edit: [COMMITTEE, "if (msg.sender != _terms.operator)", SKIP],
  },
  {
    what: "a call inside another",
    rule: "Reentry",
    caughtBy: ["proveClaim"],
    edit: ["ReentrancyGuardTransient.sol", "revert ReentrancyGuardReentrantCall();", SKIP],
  },
  {
    what: "liabilities past their limit",
    rule: "Invariants",
    caughtBy: ["proveSubmitRequest"],
    edit: [CUSTODY, "if (liabilities + amount > MAX_LIABILITIES)", SKIP],
  },
  {
    what: "a request past the tail",
    rule: "Invariants",
    caughtBy: ["proveQueueAfterSubmit"],
    edit: [ENDPOINT, "uint64 index = app.tail++;", "$& if (FAULT) --app.tail;"],
  },
  {
    what: "a wait with no end",
    rule: "WayOut",
    caughtBy: ["proveRegisterApplication"],
    edit: [ENDPOINT, "freezeAfter > MAX_FREEZE_AFTER", "(!FAULT && $&)"],
  },
  {
    what: "a way out that asks the token",
    rule: "WayOut",
    caughtBy: ["proveOverdueCancelWorks", "proveRefundWorks", "proveValidExitWorks"],
    edit: [CUSTODY, "$.claims[token][payee] += amount;", "if (FAULT) _requireSolvent(token); $&"],
  },
  {
    what: "a freeze that needs the owner",
    rule: "WayOut",
    caughtBy: ["proveStalledFreezeWorks"],
    edit: [ENDPOINT, "_freeze(request.applicationId);", "if (FAULT) _requireCaller(app.owner); $&"],
  },
  {
    what: "a member who signs twice",
    rule: "Threshold",
    caughtBy: ["proveIsValidSignature"],
    edit: [COMMITTEE, "_positionOf(signer, next)", "_positionOf(signer, FAULT ? 0 : next)"],
  },
  {
    what: "a proposal that runs early",
    rule: "Delay",
    caughtBy: ["proveExecute"],
    edit: [COMMITTEE, "if (block.timestamp < _readyAt)", SKIP],
  },
  {
    what: "objections that do not count",
    rule: "Objections",
    caughtBy: ["proveExecute"],
    edit: [COMMITTEE, "if (_terms.members.length - objections", SKIP],
  },
  {
    what: "a threshold of nobody",
    rule: "Invariants",
    caughtBy: ["proveExecute"],
    edit: [COMMITTEE, "if (threshold == 0 ||", SKIP],
  },
  {
    what: "a proposal that is due at once",
    rule: "Delay",
    caughtBy: ["provePropose"],
    edit: [COMMITTEE, "_calls = abi.encode(calls);", "if (FAULT) _readyAt = 1; $&"],
  },
  {
    what: "an objection that wipes another's",
    rule: "Objections",
    caughtBy: ["proveObject"],
    edit: [
      COMMITTEE,
      "_lastObjection[msg.sender] = number;",
      "if (FAULT) delete _lastObjection[_terms.members[0]]; $&",
    ],
  },
  {
    what: "new terms with no proposal",
    rule: "Delay",
    caughtBy: ["proveConfigure"],
    edit: [COMMITTEE, "if (msg.sender != address(this))", SKIP],
  },
  {
    what: "a takeover that names another signer",
    rule: "Delay",
    caughtBy: ["proveTakeOver"],
    edit: [
      COMMITTEE,
      "setSigner(_terms.applicationId, address(this))",
      "setSigner(_terms.applicationId, FAULT ? msg.sender : address(this))",
    ],
  },
  {
    what: "a freeze that brings a proposal forward",
    rule: "Delay",
    caughtBy: ["proveFreezeOverdue"],
    edit: [COMMITTEE, ") revert NotOverdue();", "$& if (FAULT) _readyAt = 1;"],
  },
  {
    what: "an operator who shortens the delay",
    rule: "Delay",
    caughtBy: ["proveCollect"],
    edit: [COMMITTEE, "revert NotOperator(_terms.operator, msg.sender);", "$& if (FAULT) _terms.delay = 0;"],
  },
  {
    what: "a new operator who lowers the threshold",
    rule: "Delay",
    caughtBy: ["proveAcceptOperator"],
    edit: [COMMITTEE, "delete _terms.pendingOperator;", "if (FAULT) _terms.threshold = 1; $&"],
  },
];

export function plantFaults(sources: Sources): Sources {
  const planted = { ...sources };
  FAULTS.forEach(({ what, edit: [file, text, replacement] }, index) => {
    const names = Object.keys(planted).filter((name) => name.endsWith(`/${file}`) && planted[name].includes(text));
    if (names.length !== 1 || planted[names[0]].split(text).length !== 2) {
      throw new Error(`To plant ${what}, ${file} must have this once: ${text}`);
    }
    planted[names[0]] = planted[names[0]].replace(
      text,
      replacement.replace("FAULT", `(block.basefee == ${index + 1})`),
    );
  });
  return planted;
}
