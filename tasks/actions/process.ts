import type { EndpointClient } from "../../src/client";
import { ifGiven, parseCount, parseDuration, parseListenAddress, parsePort } from "../../src/input/values";
import type { Logger } from "../../src/processor/logger";
import { type PostedUpdate, TRANSACTION_GAS_CAP } from "../../src/processor/poster";
import { Processor } from "../../src/processor/processor";
import { WrongSignerError, requireSigner } from "../../src/processor/signer-check";
import { answerOf, fatesOf, reasonOf, stateOf, summaryOf } from "../../src/processor/summary";
import type { Fate } from "../../src/protocol/bundle";
import { isSealed } from "../../src/protocol/sealed/answer";
import { HEADERS, startsWith } from "../../src/protocol/sealed/payload";
import { Outcome, type Withdrawal } from "../../src/protocol/types";
import type * as defined from "../definitions/process";
import { confirmAtTerminal } from "../runtime/confirm";
import type { TaskContext } from "../runtime/context";
import type { ActionOf } from "../runtime/define-task";
import { refuseFlags } from "../runtime/common-flags";
import { asDaemon, followOptions, jsonLogger, noticeLogger, serviceAt } from "./following";
import { accountFlag, appFlag, depositOf, show, suggestClaim } from "./shared";

const RELAY_FLAGS = [
  "relayWait",
  "relayGas",
  "relayAccountLimit",
  "relayAccountGas",
  "relayDeposits",
  "relayJoins",
  "relayClaims",
];
const FATES = { [Outcome.Completed]: "deposited", [Outcome.Failed]: "refunded", [Outcome.Parked]: "held" };

export const processQueue: ActionOf<typeof defined.processQueue> = async (args, context) => {
  if (!args.watch) refuseFlags(args, ["port", "serve", "standby", "stallAfter"], "needs --watch", "Add --watch.");
  if (args.serve === undefined) refuseFlags(args, ["relay"], "needs --serve", "Add --watch --serve PORT.");
  if (!args.relay) refuseFlags(args, RELAY_FLAGS, "needs --relay", "Add --relay.");
  else
    refuseFlags(
      args,
      ["standby"],
      "does not go with --relay",
      "Leave one out: one application has one relay that accepts.",
    );
  const milliseconds = (text: string): number => 1000 * parseDuration(text);
  const relay = {
    waitMs: ifGiven(args.relayWait, parseCount, "wait in milliseconds", { most: 60_000 }),
    gasPerDay: ifGiven(args.relayGas, parseCount, "gas budget"),
    messagesPerMinute: ifGiven(args.relayAccountLimit, parseCount, "account limit"),
    accountGasPerDay: ifGiven(args.relayAccountGas, parseCount, "gas budget"),
    deposits: args.relayDeposits,
    joinsPerDay: ifGiven(args.relayJoins, parseCount, "number of joins", { least: 0, most: 1e9 }),
    claims: args.relayClaims,
  };
  const options = {
    ...followOptions(args, context),
    batchSize: ifGiven(args.batch, parseCount, "batch size"),
    maxGas: ifGiven(args.maxGas, parseCount, "gas limit", { most: TRANSACTION_GAS_CAP }),
    settleMined: args.confirmations === undefined,
    standbyMs: ifGiven(args.standby, milliseconds),
    stallAfterMs: ifGiven(args.stallAfter, milliseconds),
    relay: args.relay ? relay : undefined,
    feed: !args.noFeed,
    cosigners: args.cosigners?.split(",").map((url) => url.trim()),
  };
  const { applicationId, confirmations } = options;
  let checkSigner: (() => Promise<void>) | undefined;
  // The endpoint's refusal does not tell that its signer is a committee.
  const explain = async (error: unknown): Promise<never> => {
    if (error instanceof WrongSignerError) await checkSigner?.();
    throw error;
  };
  const open = async (logger: Logger): Promise<Processor> => {
    const [deployment, chain] = [await context.deployment(), await context.chain()];
    const [signer, payer] = [await chain.readySigner(args.from), await chain.readySigner(args.payer ?? args.from)];
    checkSigner = () => requireSigner(chain.provider, deployment, applicationId, signer, options.cosigners?.length);
    // A single run finds out by itself, and needs no key that fits while the queue is empty.
    if (args.watch || options.cosigners) await checkSigner();
    // It cannot be refused: app:register gives a ledger's config to any application that names no other.
    const onLedgerConfig = (): Promise<void> => {
      const doubt = `Application ${applicationId} is registered as a ledger, but --module runs other code, which may fail valid requests.`;
      logger.warn({}, `${doubt} If it is a ledger, leave --module out.`);
      return confirmAtTerminal("Settle its requests with this module?", args);
    };
    return Processor.open({ ...options, signer, payer, onLedgerConfig, deployment, logger });
  };
  if (!args.watch) return drain(open, applicationId, context).catch(explain);

  const [port, place] = [ifGiven(args.port, parsePort), ifGiven(args.serve, parseListenAddress)];
  const logger = await jsonLogger(applicationId, context);
  const onUpdate = (update: PostedUpdate): void => logger.info(summaryOf(update), "Posted a state update");
  const stateRoot = await asDaemon<Processor>({
    port,
    serve: serviceAt(place),
    logger,
    confirmations,
    open: () => open(logger),
    watch: (processor, signal) => processor.watch({ signal, onUpdate }).catch(explain),
  });
  return { applicationId, stateRoot, updates: [] };
};

async function drain(
  open: (logger: Logger) => Promise<Processor>,
  applicationId: bigint,
  context: TaskContext,
): Promise<object> {
  const client = await context.client();
  const processor = await open(noticeLogger(context));
  try {
    const updates = await processor.drain({ onUpdate: (update) => report(update, client, context) });
    await suggestNext(updates, applicationId, context);
    return { applicationId, stateRoot: processor.root, updates: updates.map(summaryOf) };
  } finally {
    await processor.close();
  }
}

async function report(update: PostedUpdate, client: EndpointClient, { out }: TaskContext): Promise<void> {
  const { settlements, gasUsed, transactionHash } = update;
  const count = `${settlements.length} request${settlements.length === 1 ? "" : "s"}`;
  out.line(`Settled ${count} for ${gasUsed.toLocaleString("en-US")} gas, in transaction ${transactionHash}.`);
  for (const settled of settlements) {
    const { request, outcome, withdrawals } = settled;
    const details = [reasonOf(settled)].filter(Boolean);
    if (request.assetAmount > 0n && outcome !== Outcome.Cancelled) {
      details.push(`${show(await depositOf(client, request))} ${FATES[outcome]}`);
    }
    const fates = fatesOf(settled, update);
    if (fates !== undefined) details.push(describeFates(fates));
    for (const { tokenAddress, amount } of fates ? totalsOf(withdrawals) : withdrawals) {
      details.push(`${show({ token: await client.tokens.info(tokenAddress), amount })} withdrawn`);
    }
    const { result = "0x", notices = [] } = answerOf(settled, update) ?? {};
    if (result !== "0x") details.push(update.isConfidential && isSealed(result) ? "sealed" : `result ${result}`);
    out.line(`  ${request.id} ${stateOf(settled)}${details.length > 0 ? ": " : ""}${details.join("; ")}`);
    for (const { account, data } of notices) {
      out.line(update.isConfidential ? "    a sealed notice" : `    notice for ${account}: ${data}`);
    }
  }
}

function describeFates(fates: Partial<Record<Fate, number>>): string {
  const words: Partial<Record<string, string>> = {
    badSignature: "badly signed",
    outOfTurn: "out of turn",
    noRoom: "left out for lack of room",
  };
  const total = Object.values(fates).reduce((sum, count) => sum + count);
  const parts = Object.entries(fates).map(([fate, count]) => `${count} ${words[fate] ?? fate}`);
  return `a bundle of ${total} message${total === 1 ? "" : "s"} (${parts.join(", ")})`;
}

function totalsOf(withdrawals: Withdrawal[]): Omit<Withdrawal, "receiver">[] {
  const totals = new Map<string, bigint>();
  for (const { tokenAddress, amount } of withdrawals)
    totals.set(tokenAddress, (totals.get(tokenAddress) ?? 0n) + amount);
  return [...totals].map(([tokenAddress, amount]) => ({ tokenAddress, amount }));
}

async function suggestNext(updates: PostedUpdate[], applicationId: bigint, context: TaskContext): Promise<void> {
  const settlements = updates.flatMap((update) => update.settlements);
  const payees = settlements.flatMap(({ request, outcome, withdrawals }) =>
    outcome === Outcome.Failed && request.assetAmount > 0n ? request.sender : withdrawals.map((paid) => paid.receiver),
  );
  context.out.line(settlements.length === 0 ? "The queue is empty: nothing to settle." : "The queue is now empty.");
  if (payees.length > 0) await suggestClaim(context, (await context.chain()).address(payees[0]));
  else if (updates.at(0)?.isConfidential) await suggestBalances(updates, applicationId, context);
  else context.next(`${settlements.length === 0 ? "deposit --amount 1" : "balances"}${appFlag(applicationId)}`);
}

/** Only an account that has joined has balances to show, and only its own key opens them. */
async function suggestBalances(updates: PostedUpdate[], applicationId: bigint, context: TaskContext): Promise<void> {
  const chain = await context.chain();
  for (const { request, outcome } of updates.flatMap((update) => update.settlements)) {
    const hasJoined = outcome === Outcome.Completed && startsWith(request.payload, HEADERS.request);
    if (!hasJoined || !chain.accounts.includes(request.sender)) continue;
    return context.next(`balances${appFlag(applicationId)}${accountFlag("from", request.sender, chain)}`);
  }
}
