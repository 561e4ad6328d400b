import type { EndpointClient } from "../../src/client";
import type { TaskContext } from "../runtime/context";
import type { Logger } from "../../src/processor/logger";
import type { PostedUpdate } from "../../src/processor/poster";
import { Outcome } from "../../src/protocol/types";
import { type ProcessArgs, type Setup, openProcessor, parseSetup } from "./processor/setup";
import { reasonOf, stateOf, updateJson } from "./processor/updates";
import { appFlag, depositOf, show, suggestClaim } from "./shared";

export async function processQueue(args: ProcessArgs, context: TaskContext): Promise<object> {
  const setup = parseSetup(args, context);
  return args.watch ? (await import("./processor/watch")).watch(setup, context) : drain(setup, context);
}

async function drain(setup: Setup, context: TaskContext): Promise<object> {
  const { applicationId } = setup.options;
  const notice: Logger["warn"] = (fields, message) =>
    context.out.notice("reason" in fields ? `${message}: ${String(fields.reason)}` : message);
  const client = await context.client();
  const processor = await openProcessor(setup, context, { info: notice, warn: notice });
  try {
    const updates = await processor.drain({ onUpdate: (update) => report(update, client, context) });
    await suggestNext(updates, applicationId, context);
    return { applicationId, stateRoot: processor.root, updates: updates.map(updateJson) };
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
