import { isContract } from "../../../src/chain/code";
import {
  type PaymentPlan,
  type PaymentReport,
  RelayError,
  type RouteCost,
  type Stage,
  planPayments,
} from "../../../src/client";
import { requireOwned } from "../../../src/client/recipients";
import { UserError } from "../../../src/errors";
import { counted, quoted } from "../../../src/input/text";
import { parseApplicationId, parseDuration } from "../../../src/input/values";
import type * as defined from "../../definitions/pay";
import { confirmAtTerminal } from "../../runtime/confirm";
import type { TaskContext } from "../../runtime/context";
import type { ActionOf } from "../../runtime/define-task";
import { PAY_AGAIN, REMEDIES, remedyOf } from "../../runtime/remedies";
import { type Failure, TaskFailure } from "../../runtime/run-action";
import { howToSettle, suggestSettling } from "../queue-hints";
import { recorded } from "../recipients";
import { type Sending, startSending } from "../sending";
import { amountJson, appFlag, assetJson, costLine, show, tokenJson } from "../shared";
import { bytesOf, paymentsOf } from "./file";
import { type Counts, type Sheet, rowLines, standingLines, stretch } from "./words";

type Job = Sending & Sheet & { applicationId: bigint; plan: PaymentPlan };

const SOURCES = { service: "by the service's word", chain: "by the chain's logs" };
const HUB_ADDRESSES =
  "The file's addresses are paid on the hub, and not as remote accounts. Each payee must be able to sign there.";
const JOINS_UNKNOWN =
  "No service says whether the payees have joined. If one has not, their part fails, and only --wait tells you.";
/** These errors advise against a repeat, which a reference makes harmless. */
const STILL_OPEN = ["requestOpen", "requestGone", "messageOpen", "notArrived", "transferSent"];

export const pay: ActionOf<typeof defined.pay> = async (args, context) => {
  const { out } = context;
  const [applicationId, timeoutMs] = [parseApplicationId(args.app), 1000 * parseDuration(args.timeout)];
  const bytes = bytesOf(args.file);
  await refuseMultisig(args.from, applicationId, context);
  const sending = await startSending(args, context);
  const { route } = sending;
  const token = await route.token(args.token);
  const { payments, total, warnings } = paymentsOf(bytes, token, args.decimalMark);
  const [sheet, account, reference] = [{ payments, token }, route.account.address, args.reference.trim()];

  for (const line of rowLines(sheet, args.dryRun)) out.line(line);
  out.line(`Total: ${show({ token, amount: total })} in ${counted(payments.length, "payment")}.`);
  out.line(`From ${account} in application ${applicationId}, under the reference ${quoted(reference)}.`);
  const plan = await planPayments(route, { applicationId, tokenAddress: token.address, reference, payments });
  const job: Job = { ...sending, ...sheet, applicationId, plan };
  const costs = plan.costs.map((cost) => ({ ...cost, amount: cost.amount * BigInt(plan.parts) }));
  if (plan.parts > 0) warnings.push(...(await doubtsOf(job)));
  for (const warning of warnings) out.notice(`Warning: ${warning}`);
  if (plan.parts > 0) tellPlan(job, costs);

  const resultOf = ({ paid, queued, ids }: PaymentReport): object => ({
    ...{ applicationId, account, reference, ...tokenJson(token), total: amountJson(total, token) },
    ...{ paid, queued, source: plan.source, parts: plan.parts, ids, warnings },
    costs: costs.map((cost) => ({ kind: cost.kind, ...assetJson(cost) })),
    payments: payments.map(({ amount, ...payment }, i) => ({
      ...{ ...payment, ...amountJson(amount, token) },
      state: i < paid ? "paid" : i < paid + queued ? "queued" : "unsent",
    })),
  });
  let report: PaymentReport = { paid: plan.paid, queued: plan.queued, ids: [] };
  const isDone = (): boolean => report.paid === payments.length;
  if (args.dryRun || isDone() || (plan.parts === 0 && !args.wait)) {
    if (plan.parts === 0) tellEnd(job, report, `, ${SOURCES[plan.source]}`);
    out.line("Nothing was sent.");
    return { state: isDone() ? "completed" : plan.parts > 0 ? "planned" : "queued", ...resultOf(report) };
  }

  if (plan.parts > 0) {
    await confirmAtTerminal(`This sends ${stretch(sheet, plan.paid + plan.queued)}, which cannot be undone.`, args);
    out.line("If this is stopped, run the same command again. It pays no row twice.");
  }
  if (args.wait) await tellWaiting(job);
  const onProgress = (now: PaymentReport, sent?: Stage): void => {
    out.line(progressLine(sheet, now, sent));
    report = now;
  };
  try {
    report = await plan.send({ wait: args.wait, timeoutMs, onProgress });
  } catch (thrown) {
    for (const line of standingLines(sheet, report, ["Paid", "Sent, and not known to be paid", "Not known to be sent"]))
      out.line(line);
    throw failureOf(await context.explain(thrown), resultOf(report));
  }
  tellEnd(job, report);
  if (isDone()) context.next(sending.hints.balances(applicationId, account));
  else if (args.via === undefined) await suggestSettling(context, applicationId);
  return { state: isDone() ? "completed" : "queued", ...resultOf(report) };
};

/** A multisig's batch would be imported long after the checks, and nothing here could finish it. */
async function refuseMultisig(from: string, applicationId: bigint, context: TaskContext): Promise<void> {
  const chain = await context.chain();
  const address = chain.address(from);
  if (chain.accounts.includes(address) || !(await isContract(chain.provider, address))) return;
  throw new UserError(
    `${address} is a contract, such as a Safe, and pay cannot sign for it.`,
    `Have it grant one of your keys the file's total: session:grant --from ${address} --key KEY --for 1d --limit TOTAL --token TOKEN${appFlag(applicationId)}. ` +
      `Then give pay --via relay --from KEY --as ${address}`,
  );
}

/** Adds the tasks' checks of a recipient to the plan's, and gives what a person should know before they agree. */
async function doubtsOf(job: Job): Promise<string[]> {
  const { context, route, hints, plan, applicationId, args, doubts } = job;
  const [known, contracts] = [recorded(context), new Set(plan.contracts)];
  for (const { row, to } of job.payments.slice(plan.paid + plan.queued)) {
    try {
      requireOwned(to, known);
      if (contracts.delete(to)) await job.vet(context.hub(), to);
    } catch (error) {
      throw error instanceof UserError ? Object.assign(error, { message: `Row ${row}: ${error.message}` }) : error;
    }
  }
  const isBlind = plan.source === "chain" && !args.wait && (await route.hub.secrecy.termsOf(applicationId));
  return [
    ...[...doubts, plan.warning, route.hub.secrecy.doubts.get(applicationId)],
    hints.remoteAccount && HUB_ADDRESSES,
    isBlind && JOINS_UNKNOWN,
  ].filter((doubt) => typeof doubt === "string");
}

function tellPlan(job: Job, costs: RouteCost[]): void {
  const [{ out }, { plan }, word] = [job.context, job, SOURCES[job.plan.source]];
  for (const line of standingLines(job, plan, [`Paid already, ${word}`, `On its way already, ${word}`, "To pay"]))
    out.line(line);
  if (job.args.via === "relay")
    return out.line(`That takes ${counted(plan.parts, "message")}, which the relay pays for.`);
  out.line(`That takes ${counted(plan.parts, "request")}. Beside gas, the whole cost is about:`);
  for (const cost of costs) out.line(costLine(cost));
}

async function tellWaiting({ context, args, applicationId }: Job): Promise<void> {
  const { command } = args.via === "relay" ? {} : await howToSettle(context, applicationId);
  const process = command ? ` If none runs: ${context.command(command, context.hub())}` : "";
  context.out.line(`This will wait for the processor.${process}`);
}

function progressLine({ payments }: Sheet, { paid, queued }: Counts, sent?: Stage): string {
  if (sent === undefined) return `Paid ${paid} of ${payments.length}.`;
  const { receipt, transactionHash } = sent;
  const carrier = receipt ? `${receipt.kind} ${receipt.id}` : `transaction ${transactionHash}`;
  return `Sent ${paid + queued} of ${payments.length}, the latest in ${carrier}.`;
}

function tellEnd(job: Job, report: Counts, word = ""): void {
  const { out } = job.context;
  for (const line of standingLines(job, report, [`Paid${word}`, `On its way, and not paid yet${word}`, ""]))
    out.line(line);
  if (report.queued === 0) return out.line("The whole file is paid. The same command only confirms that.");
  out.line("Run the same command again to confirm it, or to finish it if a part fails. Add --wait to see it through.");
  if (job.hints.remoteAccount)
    out.line(
      "A part that is still on the bridge would be sent again, and one of the two would fail and cost its fees.",
    );
}

function failureOf(error: UserError, result: object): Failure {
  // Without its id, a relay's error says nothing against a repeat.
  const own =
    error instanceof RelayError && error.messageId
      ? new RelayError(error.message, String(error.values?.advice ?? ""), error.code)
      : error;
  const remedy = STILL_OPEN.includes(own.code ?? "") ? (REMEDIES.paymentsOpen as string) : remedyOf(own);
  const whole = remedy.endsWith(PAY_AGAIN) ? remedy : `${remedy} ${PAY_AGAIN}`.trim();
  const { errorName, transactionHash } = error as Failure;
  return Object.assign(new TaskFailure(error.message, whole, result), { errorName, transactionHash });
}
