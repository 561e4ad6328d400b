import { join, resolve } from "node:path";
import type { EndpointClient } from "../../src/client";
import type { TaskContext } from "../../src/hardhat/context";
import type { ArgsOf } from "../../src/hardhat/define-task";
import { untilInterrupted } from "../../src/hardhat/interrupt";
import { printableBytes } from "../../src/input/text";
import { parseApplicationId, parseCount } from "../../src/input/values";
import type { PostedUpdate } from "../../src/processor/poster";
import { Processor } from "../../src/processor/processor";
import { Outcome } from "../../src/protocol/types";
import type { processParams } from "../process";
import { appFlag, depositOf, show, suggestClaim } from "./shared";

type Settled = PostedUpdate["settlements"][number];

export async function processQueue(args: ArgsOf<typeof processParams>, context: TaskContext): Promise<object> {
  const { hre, out } = context;
  const applicationId = parseApplicationId(args.app);
  const batchSize = args.batch === undefined ? undefined : parseCount(args.batch, "batch size");
  const client = await context.client();
  const signer = (await context.chain()).signer(args.from);
  const usualDir = join(hre.config.paths.root, ".processor", hre.network.name, String(applicationId));

  const processor = await Processor.open({
    deployment: client.deployment,
    applicationId,
    signer,
    payer: signer,
    batchSize,
    dataDir: args.dataDir === undefined ? (context.throwAway ? undefined : usualDir) : resolve(args.dataDir),
    logger: { info: (_, message) => out.notice(message), warn: (_, message) => out.notice(message) },
  });
  const onUpdate = (update: PostedUpdate): Promise<void> => report(update, client, context);
  let updates: PostedUpdate[] = [];
  try {
    if (args.watch) {
      out.notice(`Watching application ${applicationId}. Stop with Ctrl-C.`);
      await untilInterrupted((signal) => processor.watch({ signal, onUpdate }));
    } else {
      updates = await processor.drain({ onUpdate });
      await suggestNext(updates, applicationId, context);
    }
  } finally {
    await processor.close();
  }
  return { applicationId, stateRoot: processor.root, updates: updates.map(updateJson) };
}

async function report(update: PostedUpdate, client: EndpointClient, { out }: TaskContext): Promise<void> {
  const { settlements, gasUsed, transactionHash } = update;
  const count = `${settlements.length} request${settlements.length === 1 ? "" : "s"}`;
  out.line(`Settled ${count} for ${gasUsed.toLocaleString("en-US")} gas, in transaction ${transactionHash}.`);
  for (const settled of settlements) {
    const { request, outcome, withdrawals } = settled;
    const details = [reasonOf(settled)].filter(Boolean);
    if (request.assetAmount > 0n && outcome !== Outcome.Cancelled) {
      const fate = { [Outcome.Completed]: "deposited", [Outcome.Failed]: "refunded", [Outcome.Parked]: "held" }[
        outcome
      ];
      details.push(`${show(await depositOf(client, request))} ${fate}`);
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

function updateJson({ transactionHash, gasUsed, newRoot, settlements }: PostedUpdate): object {
  const requests = settlements.map((settled) => ({
    requestId: settled.request.id,
    state: stateOf(settled),
    result: settled.outcome === Outcome.Completed ? settled.result : undefined,
    reason: reasonOf(settled),
  }));
  return { transactionHash, gasUsed, stateRoot: newRoot, requests };
}

const stateOf = ({ outcome }: Settled): string => Outcome[outcome].toLowerCase();

function reasonOf({ outcome, result }: Settled): string | undefined {
  const refused = outcome === Outcome.Failed || outcome === Outcome.Parked;
  return refused ? printableBytes(result) : undefined;
}
