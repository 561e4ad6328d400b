import { join, resolve } from "node:path";
import type { EndpointClient } from "../../src/client";
import { UserError } from "../../src/errors";
import { ifGiven, parseApplicationId, parseCount, parseListenAddress, parsePort } from "../../src/input/values";
import { LIVE_CONFIRMATIONS, parseConfirmations } from "../../src/processor/confirmations";
import { loadCode } from "../../src/processor/load-application";
import type { Logger } from "../../src/processor/logger";
import { type PostedUpdate, TRANSACTION_GAS_CAP } from "../../src/processor/poster";
import { Processor } from "../../src/processor/processor";
import { requireSigner } from "../../src/processor/signer-check";
import { reasonOf, stateOf, summaryOf } from "../../src/processor/summary";
import { Outcome } from "../../src/protocol/types";
import type * as defined from "../definitions/process";
import { confirmAtTerminal } from "../runtime/confirm";
import type { TaskContext } from "../runtime/context";
import type { ActionOf } from "../runtime/define-task";
import { untilInterrupted } from "../runtime/interrupt";
import { refuseFlags } from "../runtime/common-flags";
import { appFlag, depositOf, show, suggestClaim } from "./shared";

/** The version of a log line's fields. */
const LOG_FORMAT_VERSION = 1;
const FATES = { [Outcome.Completed]: "deposited", [Outcome.Failed]: "refunded", [Outcome.Parked]: "held" };

export const processQueue: ActionOf<typeof defined.processQueue> = async (args, context) => {
  if (args.module !== undefined && args.app === undefined) {
    throw new UserError("--module needs --app.", "Add the id of the application that this code belongs to.");
  }
  if (!args.watch) refuseFlags(args, ["port", "serve"], "needs --watch", "Add --watch.");
  const { name, live } = context.network();
  const applicationId = parseApplicationId(args.app ?? "1");
  const usualDir = join(context.hre.config.paths.root, ".processor", name, String(applicationId));
  const options = {
    applicationId,
    batchSize: ifGiven(args.batch, parseCount, "batch size"),
    maxGas: ifGiven(args.maxGas, parseCount, "gas limit", { most: TRANSACTION_GAS_CAP }),
    confirmations: ifGiven(args.confirmations, parseConfirmations) ?? (live ? LIVE_CONFIRMATIONS : 0),
    dataDir: ifGiven(args.dataDir, resolve) ?? (context.throwAway ? undefined : usualDir),
    ...ifGiven(args.module, loadCode),
  };
  const open = async (logger: Logger): Promise<Processor> => {
    const [deployment, chain] = [await context.deployment(), await context.chain()];
    const [signer, payer] = [await chain.readySigner(args.from), await chain.readySigner(args.payer ?? args.from)];
    // A single run finds out by itself, and needs no key that fits while the queue is empty.
    if (args.watch) await requireSigner(chain.provider, deployment, applicationId, signer);
    // It cannot be refused: app:register gives a ledger's config to any application that names no other.
    const onLedgerConfig = (): Promise<void> => {
      const doubt = `Application ${applicationId} is registered as a ledger, but --module runs other code, which may fail valid requests.`;
      logger.warn({}, `${doubt} If it is a ledger, leave --module out.`);
      return confirmAtTerminal("Settle its requests with this module?", args);
    };
    return Processor.open({ ...options, signer, payer, onLedgerConfig, deployment, logger });
  };
  if (!args.watch) return drain(open, applicationId, context);

  const servers = { port: ifGiven(args.port, parsePort), serve: ifGiven(args.serve, parseListenAddress) };
  const [{ pino }, { runDaemon }] = [await import("pino"), await import("../../src/processor/daemon")];
  const stream = context.out.json ? process.stderr : process.stdout;
  const base = { formatVersion: LOG_FORMAT_VERSION, network: name, application: String(applicationId) };
  const logger = pino({ base, serializers: { gasUsed: String } }, { write: (line) => void stream.write(line) });
  context.ownsStderr = true;
  const daemon = { ...servers, logger, confirmations: options.confirmations, open: () => open(logger) };
  return {
    applicationId,
    stateRoot: await untilInterrupted((signal) => runDaemon({ ...daemon, signal })),
    updates: [],
  };
};

async function drain(
  open: (logger: Logger) => Promise<Processor>,
  applicationId: bigint,
  context: TaskContext,
): Promise<object> {
  const notice: Logger["warn"] = (fields, message) =>
    context.out.notice("reason" in fields ? `${message}: ${String(fields.reason)}` : message);
  const client = await context.client();
  const processor = await open({ info: notice, warn: notice });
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
    for (const { tokenAddress, amount } of withdrawals) {
      details.push(`${show({ token: await client.tokens.info(tokenAddress), amount })} withdrawn`);
    }
    out.line(`  ${request.id} ${stateOf(settled)}${details.length > 0 ? ": " : ""}${details.join("; ")}`);
  }
}

async function suggestNext(updates: PostedUpdate[], applicationId: bigint, context: TaskContext): Promise<void> {
  const settlements = updates.flatMap((update) => update.settlements);
  const payees = settlements.flatMap(({ request, outcome, withdrawals }) =>
    outcome === Outcome.Failed && request.assetAmount > 0n ? request.sender : withdrawals.map((paid) => paid.receiver),
  );
  context.out.line(settlements.length === 0 ? "The queue is empty: nothing to settle." : "The queue is now empty.");
  if (payees.length > 0) await suggestClaim(context, (await context.chain()).address(payees[0]));
  else context.next(`${settlements.length === 0 ? "deposit --amount 1" : "balances"}${appFlag(applicationId)}`);
}
