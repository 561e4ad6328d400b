// The library's remedies suit any program. These name the tasks' flags.
import type { RelayError } from "../../src/client/relay/api";
import type { UserError } from "../../src/errors";

type Table = Partial<Record<string, string>>;

const OR_QUEUE = "With ETH for the gas, you can leave out --via relay and use the queue.";
const CHECK_SERVICE = `Check --service, or try again later. ${OR_QUEUE}`;
const START_BLOCK = "Any --start-block must lie before the endpoint's creation.";
const LOOK_AGAIN = "See where the message stands now, with status --tx.";
export const PAY_AGAIN = "Then run the same command again. It pays no row twice.";
export const WITHOUT_BRIDGE = "If the bridge is gone, --no-bridge reaches what is on the hub without it.";
const PAY_WITH_VALUE =
  "Use an asset that float:show lists, or ask the operator. Over LayerZero, leave --fee-limit out to pay in ETH.";

/** By the name of a contract's error. */
export const REVERT_REMEDIES: Table = {
  AccessManagedUnauthorized: "Send it from the role's holder, with --from.",
  AssetDepositNotAllowed:
    "Try again when they have been resumed. What is on the hub can be paid out there, with claim --to.",
  BelowMinimum: "Prices have moved. Try again, perhaps with a larger --slippage.",
  EthTransferFailed: "Name another recipient. A payee can redirect a claim with claim --to.",
  FeeAboveFloatCap: PAY_WITH_VALUE,
  FeeAboveLimit: "Raise --fee-limit or the amount, or leave --fee-limit out.",
  FeeTooLow: "Raise --max-fee, or leave it out.",
  FloatTooLow: "Anyone can add to it with float:fund. Over LayerZero, leave --fee-limit out to pay in ETH.",
  InvalidThreshold: "Give a --threshold from 1 to the number of members.",
  InvalidTargetCount: "Name fewer assets with --token, or fewer hubs.",
  LZ_ComposeNotFound: LOOK_AGAIN,
  LZ_InvalidNonce: LOOK_AGAIN,
  LZ_PathNotVerifiable: LOOK_AGAIN,
  LZ_PayloadHashNotFound: LOOK_AGAIN,
  LZ_RL_Verifying: LOOK_AGAIN,
  LZ_ULN_Verifying: LOOK_AGAIN,
  LZ_Unauthorized: "Send it from the delegate, with --from.",
  NoFloatPrice: PAY_WITH_VALUE,
  NotMember: "Name a member with --from.",
  NotOperator: "Send it from that account, with --from.",
  NoWayHome: "Pay it out to an address on the hub, with claim --to.",
  OwnableUnauthorizedAccount: "Send it from the owner, with --from.",
  ProposalBlocked: "Once they agree, the operator can propose it afresh with committee:proposal --renew.",
  RequestNotQueued: "See how it ended with status --request.",
  Stargate_UnreceivedTokenNotFound: LOOK_AGAIN,
  TripsStopped: "Its user can still take them with claim, over the bridge or with --no-bridge.",
  UnknownApplication: "Check --app, or register one with app:register.",
  WrongCaller: "Send it from that account, with --from.",
  ZETANotSupported: "Use an asset that has a ZRC-20. ZETA in a remote account can be paid out, with claim --to.",
};

/** By code. `{name}` stands for one of the error's values. */
export const REMEDIES: Table = {
  badCursor: "Give a cursor as the feed gave it.",
  behindNonce: "Add --nonce {nonce} to retry that one, or to skip it if it can never be verified.",
  bodyUnknown: "Name it by its source transaction, with --tx.",
  bridgeFeeOverCap: "Wait for its price to fall, or raise --max-bridge-fee.",
  cannotCommand: "Only the user's own key and their recovery address can. Check --from, --as and --origin.",
  chainStopped: `Send nothing until it moves again. If it does elsewhere, check the RPC address and your clock. ${WITHOUT_BRIDGE}`,
  codeNeeded: "Give its own code, with --module.",
  cosignersNeeded: "Name the other members' co-signers with --cosigners URL,URL.",
  cursorGone: "A reorg has changed the history. Run this again.",
  cursorTooOld: "Give --service one that has the whole feed.",
  decimalMarkNeeded: '{others}Say what the decimals follow, with --decimal-mark "." or --decimal-mark ",".',
  feedIncomplete: "Give --service one that has the whole feed, or a later --since.",
  feedUntrue: "Give another --service, or replay the application from the chain with --replay.",
  feeLimitAlone: "Give --fee-limit with an amount, and without --max-fee.",
  feeLimitNoAmount: "Give --amount, or leave out --fee-limit.",
  feeNeeded: "Set one above zero, with app:fees --min-fee.",
  freezesTooSoon:
    "That time cannot be changed. Register another application, with app:register --freeze-after 1d or more.",
  historyTooLong: "Give a later --since, or an earlier --until.",
  heldByPool:
    "Nothing is lost, so do not send it again. Anyone can free them with message:retry, as status --tx shows.",
  holdsNone: "Fund that account, or pick another with --from.",
  logsMissing: `{advice} ${START_BLOCK}`,
  maxFeeOverZeta: "Leave out --max-fee. --fee-limit bounds what the fee may cost.",
  messageOpen: "Do not send it again. Follow it with status --message {messageId}",
  messageTooLarge: `Shorten it. ${OR_QUEUE}`,
  moduleNeeded: "Give its file with --module.",
  moduleOnChain: "Give the registered module with --module, or leave that out.",
  moduleUnreadable: "Give the registered module with --module, if there is one.",
  needsNoSecret: "Leave out --secret-file, or check --app.",
  noAuthority: "The application's owner names authorities with app:authority --add.",
  noBalance: "Deposit first, or check --token, --app and the account.",
  noBuildInfo: "Run npx hardhat compile --force",
  noCommittee: "Leave out --cosigners, or have the owner run committee:create.",
  noCoin: "Fund that account. Another can pay the fee and the gas, with --sponsor, unless the deposit is ETH.",
  noCommand: "See status --tx.",
  noDevnetPackages: 'Run npm install --prefix "{folder}" --legacy-peer-deps --ignore-scripts {packages}',
  noGas: "Fund it, or let another account pay: --sponsor for a request, --from for a claim or an exit.",
  noHubGas: "Fund that account on the hub, or have another pay, with --sponsor.",
  noLayerZeroConfig: "Check the path after --layerzero-config.",
  noMaxFee: "Leave out --max-fee.",
  noMessage: "Check the id, --app and the network. If it was signed, it can still run until its deadline.",
  noOft: "Name a token that crosses LayerZero, with --token.",
  noReturn: "To cancel whatever is scheduled, run upgrade --contract {name} --cancel.",
  noStargate: 'Run npm run install:stargate --prefix "{root}", which takes 179 MB.',
  noTsNode: "Run npm install --save-dev ts-node typescript, or give a JavaScript file.",
  noUpgradeDelay: "Check --app, or register another with app:register --upgrade-delay, and have the users move.",
  noZrc20: "Use another token. What is on the hub already can be paid out there, with claim --to.",
  notALedger: "Check --app.",
  notArrived: "Nothing is lost, so do not send it again. Follow it with status --tx, which says how to retry it.",
  notCommitted: "Give its destination as --network, or its source as --network with --tx.",
  notConfidential: "Check --app.",
  notDeployed: "Check the name and --network, or run deploy.",
  notMined:
    "Give the network that it was sent on as --network, or wait for it to be mined. If it is old, the node may lack history: use an RPC address that keeps it.",
  nothingToTrace: "Check the id, --app and the network. A message can be traced once its bundle is queued.",
  notOnOffer: "Its owner, {owner}, must first run app:owner --to.",
  notOwnerless: "Check that the funds have arrived, with status --tx, or give a smaller --amount.",
  notTheHub: "Give the hub as --network.",
  oldGateway: "Ask its operator to run upgrade. The funds stay in their accounts meanwhile.",
  otherCode: "Leave out --module, or check --app.",
  otherModule: "Give the registered module with --module.",
  otherScheduled: "Finish it with the build and options that scheduled it, or run this task with --cancel first.",
  otherSender: "Add --from {account}.",
  otherSnapshot: "Check --app, or get that application's snapshot.",
  otherViewingKey: "Give the account's key with --viewing-key. If that is lost, run viewing-key --replace.",
  overBalance: "Use a smaller amount, or --amount all.",
  payeesNotJoined: `Have each of them run viewing-key --join for this application, with --via relay if they have no ETH. ${PAY_AGAIN}`,
  paymentsOpen: `Check that the processor runs, and any bridge on the way. ${PAY_AGAIN}`,
  paymentsUnfinished: `Mend what it names. ${PAY_AGAIN}`,
  periodUnknown: "Give --service one that has the whole feed, or replay the application from the chain with --replay.",
  poolFeeTooHigh: "Try again later. Only the funds' owner can allow more, with --max-pool-fee.",
  poolNeedsTokens: "Name another token with --carrier, or run the task with --via layerzero on your own network.",
  prefixesNeeded: "Give the bytes that they start with, as --prefix HEX,HEX.",
  queueOnly: "Leave out --via relay.",
  readSent: "The read was sent. Follow it with status --tx {transactionHash}",
  referenceUsed:
    "To finish, put those rows back as they were, in their order, and check --token. To pay others, give a new --reference, and a file without the rows that are paid.",
  refusesEth: "Name another address: with --return-to for a claim, or with --to for a deposit.",
  relayedEth: "Leave out --via relay, or name a token with --token.",
  reportFile:
    "Name the application's service with --service, or get reports/{hash} from its operator and give it with --file.",
  reportKey: "Give the key that the report was asked for with, as --viewing-key.",
  requestGone: "If its transaction was mined again, the request has a new id. Run balances before you send it again.",
  requestOpen: "Do not send it again. Check that the processor runs, and follow the request with status --request.",
  scriptNeeded: "Give its .js or .ts file with --module.",
  sealedOverOft: "Run viewing-key --join --via layerzero first. Then deposit with your own address as --to.",
  secrecyUnknown: "Give a snapshot with --snapshot or --service, or use an RPC address that keeps all logs.",
  secretNeeded: "Give the file that it was registered with, as --secret-file.",
  shortUpgradeDelay:
    "Give an --upgrade-delay above --freeze-after, so that users can always leave before new code runs.",
  shutOut:
    "Check --viewing-key, the account and --app. A newcomer must first deposit, or run viewing-key --join. " +
    "With no ETH, add --via relay or --sponsor to that.",
  snapshotNeeded: `Give a recent snapshot with --snapshot or --service, or use an RPC address that keeps all logs. ${START_BLOCK}`,
  sponsoredEth: "Send it without a sponsor. To give ETH to another account, use deposit --to.",
  standingUnknown: "Name the application's service with --service, or use an RPC address that keeps all logs.",
  swapTooDear: "Use a smaller amount, or accept it with a higher --max-swap-cost.",
  swapUnnamed: "Name what to swap for it, such as --pay-with {symbol}.",
  queryFailed: "Check --payload.",
  serviceBusy: "Try again later.",
  serviceNeeded: "Give its address with --service.",
  serviceRefuses: "Check --service, --app and --network.",
  serviceSilent: "Check --service, or try again later.",
  takesNoDelay: "Leave out --delay.",
  takesNoMessages: "Only a ledger or an application with a manifest does. Leave out --relay.",
  transferSent: "Do not send it again. Follow it with status --tx {transactionHash}",
  unapprovedCode:
    "If you trust that module, run committee:approve --code {hash} with the same --app, --from and --data-dir, and start again. " +
    "If not, have the operator run app:upgrade --retract. If that needs your signature, approve the code, start, and " +
    "take the approval back with --revoke. Meanwhile nothing objects for you, so watch status for proposals.",
  unlistedOft:
    "List the OFT and deliver its messages, or give a smaller --amount. If you will never list it, add --ignore-unlisted.",
  upgradeScheduled: "Finish or cancel it first, with upgrade --contract {name}.",
  viewingKeyNeeded: "Give it with --viewing-key. The account's own wallet prints it with the task viewing-key.",
  walletGivesNoKey: "Make one with viewing-key --random, back it up, and give it with --viewing-key.",
  walletKeyOpensNothing:
    "If the account uses another, give it with --viewing-key. If it is new here, deposit or run viewing-key --join.",
  whichMessage: "Give --guid {guids}",
  wouldBounce: "Claim with --return-to and an address that has no code, or with --receive-as and a token.",
  wrongViewingKey:
    "Check the key, the account and --app. An account has no key until its first sealed request has completed.",
  zetaOff: "Funds that came through it are reached with --no-bridge. To use it all the same, set {name}=on.",
};

/** These codes are a relay's own word, and so must not pick any other remedy. */
const RELAY_REMEDIES = new Map(
  Object.entries({
    alreadyJoined: "Give the key that it joined with as --viewing-key. If that is lost, run viewing-key --replace.",
    deadlineTooFar: "Give a shorter --deadline.",
    expired: "Give a longer --deadline.",
    noAnswer: CHECK_SERVICE,
    noDeposits: `${OR_QUEUE} Or have another account pay, with --sponsor.`,
    noJoins: `${OR_QUEUE} Or have another account pay, with --sponsor. Its operator can add --relay-joins to process.`,
    noRelay: `Its operator can add --relay to process. ${OR_QUEUE}`,
    noService: `Give its address with --service. ${OR_QUEUE}`,
    sealed: "Check --viewing-key.",
    wrongApplication: "Check --service, --app and --network.",
  }),
);

export function remedyOf(error: UserError): string {
  if ("messageId" in error) return relayRemedy(error as RelayError);
  const { code = "", values = {}, remedy = "" } = error;
  return (
    (REMEDIES[code] ?? REVERT_REMEDIES[code])?.replace(/\{(\w+)\}/g, (_, name: string) => String(values[name])) ??
    remedy
  );
}

/** An error on one line. */
export const told = (error: UserError): string => `${error.message} ${remedyOf(error)}`.trim();

function relayRemedy({ code, messageId, values = {}, remedy = "" }: RelayError): string {
  // Any advice to try again or to use the queue would pay twice.
  if (values.holdsDeposit) return remedy;
  const own = values.isClockAhead ? CHECK_SERVICE : RELAY_REMEDIES.get(code);
  if (messageId === undefined) return own ?? remedy;
  const [advice, how] = code === "noAnswer" ? [values.advice, ""] : [own ?? values.advice, "through the queue "];
  return `${advice} Message ${messageId} is signed, and can run until ${values.until}. Do not repeat it ${how}before status --message says that it is cancelled.`;
}
