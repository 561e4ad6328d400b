import { type Plan, RelayError, type Stage } from "../../src/client";
import { parseDuration } from "../../src/input/values";
import { openerOf } from "../routes";
import type { Session } from "../routes/opener";
import { confirmAtTerminal, isAtTerminal } from "../runtime/confirm";
import type { TaskContext } from "../runtime/context";
import type { Network } from "../runtime/network";
import { type Failure, TaskFailure } from "../runtime/run-action";
import { howToSettle } from "./queue-hints";
import { reportReceipt, reportSent } from "./receipts";
import { type Doubt, vetOn } from "./recipients";
import { toJson } from "./shared";

// How a task sends a plan and follows it, on every route.

/** A task has those of these flags that it or its route defines. */
export interface SendingArgs {
  from: string;
  via?: string;
  wait?: boolean;
  timeout?: string;
  dryRun?: boolean;
  returnTo?: string;
  yes?: boolean;
}

export interface Sending extends Session {
  context: TaskContext;
  args: SendingArgs;
  /** What a person is asked about, once, before the first plan is sent. */
  doubts: Doubt[];
  /** Refuses an address of a network that is known to lose funds, and notes any doubt about it. */
  vet(network: Network, address: string, claimed?: string): Promise<void>;
}

export async function startSending(args: SendingArgs, context: TaskContext): Promise<Sending> {
  const session = await (await openerOf(args)).open(args, context);
  const doubts: Doubt[] = [];
  const vet: Sending["vet"] = async (network, address, claimed) => {
    doubts.push(await vetOn(context, session.route.hub, network, address, claimed));
  };
  if (args.returnTo !== undefined) await vet(context.network(), (await context.chain()).address(args.returnTo));
  return { ...session, context, args, doubts, vet };
}

/**
 * Sends a plan, follows it if the task waits, and prints each stage. It returns the last, or none in a dry run.
 * @param entry Gathers what is known of the plan.
 * @param result What the task has to show if it fails once the plan is out.
 */
export async function carryOut(
  sending: Sending,
  plan: Plan,
  what: string,
  entry: object,
  result: () => object,
): Promise<Stage | undefined> {
  const { context, args, route } = sending;
  const { out } = context;
  sending.announce?.(plan, what);
  Object.assign(entry, plan.details);
  if (args.dryRun) {
    Object.assign(entry, { state: "planned" });
    return void out.line("Nothing was sent.");
  }

  const doubts = [...sending.doubts.splice(0), plan.doubt].filter(Boolean);
  if (plan.doubt !== undefined) {
    Object.assign(entry, { warning: plan.doubt });
    if (args.yes || !isAtTerminal()) out.notice(`Warning: ${plan.doubt}`);
  }
  if (doubts.length > 0)
    await confirmAtTerminal(`${doubts.join(" ")} This sends ${what}, which cannot be undone.`, args);

  let stage = await plan.send().catch((error: unknown) => {
    if (!(error instanceof RelayError && error.messageId)) throw error;
    throw TaskFailure.of(error, toJson({ ...result(), messageId: error.messageId }));
  });
  for (let isFirst = true; ; isFirst = false) {
    const { state, transactionHash, receipt, notes = [], awaits } = stage;
    Object.assign(entry, stage.details, { state }, transactionHash && { transactionHash });
    for (const note of notes) out.line(note);
    if (receipt?.state === "queued")
      Object.assign(entry, await reportSent(context, route.hub, receipt, isFirst ? what : undefined));
    else if (receipt) Object.assign(entry, await reportReceipt(context, route.hub, receipt, sending.hints));

    if (stage.follow === undefined) return stage;
    if (!args.wait || context.throwAway) {
      if (args.wait) out.notice("Not waiting: no processor can reach a throw-away chain.");
      if (!receipt && transactionHash) out.line(`To follow it: ${context.command(`status --tx ${transactionHash}`)}`);
      return stage;
    }
    const { command } = receipt?.kind === "request" ? await howToSettle(context, receipt.applicationId) : {};
    const process = command && context.command(command, context.hub());
    out.line(`Waiting for ${awaits}.${process ? ` If none runs: ${process}` : ""}`);
    stage = await keeping(context, result, stage.follow({ timeoutMs: 1000 * parseDuration(args.timeout as string) }));
  }
}

/** Waits for more work after something has been sent. If that fails, `result` is not lost with the error. */
export async function keeping<T>(context: TaskContext, result: () => object, work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (thrown) {
    if (thrown instanceof TaskFailure) throw thrown;
    const error = (await context.explain(thrown)) as Failure;
    const { errorName, transactionHash } = error;
    throw Object.assign(TaskFailure.of(error, toJson(result())), { errorName, transactionHash });
  }
}
