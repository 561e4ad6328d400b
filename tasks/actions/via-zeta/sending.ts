import { UserError } from "../../../src/errors";
import type { RemoteUser } from "../../../src/bridges/common/gateway";
import type { TaskContext } from "../../runtime/context";
import { TaskFailure } from "../../runtime/run-action";
import { formatAmount, parseAmount, wholeTokens } from "../../../src/input/amounts";
import type { Step } from "../../../src/bridges/common/transfer";
import { coinOf } from "../../../src/bridges/zeta/assets";
import type { ZetaClient, ZetaMessage } from "../../../src/bridges/zeta/client";
import type { Cost } from "../../../src/bridges/zeta/costs";
import type { ZetaPlan, ZetaTerms } from "../../../src/bridges/zeta/plan";
import type { RegisteredZrc20 } from "../../../src/bridges/zeta/registry";
import type { ZetaTransfer } from "../../../src/bridges/zeta/tracking/follower";
import type { PayingArgs } from "../../via-zeta";
import { keeping } from "../gateways/report";
import { type RemoteSending, type SendingArgs, openSending } from "../gateways/sending";
import { amountJson, assetJson, show } from "../shared";
import { stepLine } from "../transfers";
import { clientOf, zetaNetwork, zrc20Among } from "./connect";

export interface Sending extends RemoteSending {
  client: ZetaClient;
  user: RemoteUser;
  terms: ZetaTerms;
  /** `--pay-with`. */
  payWith?: RegisteredZrc20;
  dryRun: boolean;
  maxSwapCostBps?: bigint;
}

/** Percents, whose base units are hundredths of one. */
const PERCENT = { symbol: "a percentage", decimals: 2 };
/** A dearer swap is more likely a thin pool than what the user meant. */
const USUAL_MAX_SWAP_COST_BPS = 500n;

const COST_NAMES: Record<Cost["kind"], string> = {
  hubGas: "Gas on the hub",
  swap: "Swap",
  requestFee: "Request fee",
  homeGas: "Gas for the way home",
};

const parsePercent = (text: string | undefined): bigint | undefined =>
  text === undefined ? undefined : parseAmount(text.replace(/%\s*$/, ""), PERCENT, { allowZero: true });

export async function startSending(args: SendingArgs & PayingArgs, context: TaskContext): Promise<Sending> {
  const slippageBps = parsePercent(args.slippage);
  const maxSwapCostBps =
    parsePercent(args.maxSwapCost) ?? (context.network().live ? USUAL_MAX_SWAP_COST_BPS : undefined);
  const sending = await openSending("zeta", args, context, async () => {
    const client = await clientOf(context, args.from);
    return { client, gateway: client.route.gateway };
  });
  const { client } = sending;
  const user = await client.user();
  const payWith =
    args.payWith === undefined ? undefined : zrc20Among((await client.route.assets()).of(user.origin), args.payWith);
  const returnAddress = args.returnTo === undefined ? undefined : (await context.chain()).address(args.returnTo);
  const terms = { asset: payWith?.address, draw: args.draw, slippageBps, returnAddress };
  return { ...sending, user, terms, payWith, dryRun: args.dryRun, maxSwapCostBps };
}

/** Refuses a plan that cannot be sent, or whose swap is too dear. */
export async function check({ client, maxSwapCostBps }: Sending, plan: ZetaPlan): Promise<void> {
  await client.check(plan);
  if (maxSwapCostBps === undefined || plan.swapCostBps <= maxSwapCostBps) return;
  const [cost, limit] = [plan.swapCostBps, maxSwapCostBps].map((bps) => wholeTokens(bps, PERCENT));
  throw new UserError(
    `The swap on ZetaChain would cost ${cost}% of the amount, and the limit is ${limit}%.`,
    "Use a smaller amount, or accept it with a higher --max-swap-cost.",
  );
}

/** Prints a plan's costs, and sends it unless this is a dry run. */
export async function send(
  sending: Sending,
  plan: ZetaPlan,
  what: string,
): Promise<{ message?: ZetaMessage; json: object }> {
  const { context, client, dryRun, timeoutMs } = sending;
  const { out } = context;
  await check(sending, plan);
  const json = reportPlan(sending, plan, what);
  if (dryRun) {
    out.line("Nothing was sent.");
    return { json: { ...json, state: "planned" } };
  }
  const message = await client.submit(plan);
  const { transactionHash } = message;
  out.line(`Transaction ${transactionHash}.`);
  if (timeoutMs === undefined) out.line(`To follow it: ${context.command(`status --tx ${transactionHash}`)}`);
  return { message, json: { ...json, state: "sent", transactionHash } };
}

/** Follows each leg. If one fails, the task fails with `result`, and says where the funds are. */
export async function deliver(sending: Sending, message: ZetaMessage, result: object): Promise<ZetaTransfer> {
  const { context, client, timeoutMs } = sending;
  const { out } = context;
  const names = { home: context.network().name, zeta: zetaNetwork(context).name, hub: context.hub().name };
  out.line("Waiting for ZetaChain to deliver it.");
  const onStep = (step: Step): void => {
    // The task itself tells what the command did.
    if (step.stage !== "command") out.line(stepLine(step));
  };
  const transfer = await keeping(context, result, client.wait(message, { timeoutMs, names, onStep }));
  const { state, network, detail, next } = transfer.steps.at(-1) as Step;
  if (state === "done") return transfer;

  const command = next?.command && `Run ${sending.command(`${next.command.replace(" --via zeta", "")} --wait`)}`;
  const remedy = [next?.advice, command].filter(Boolean).join(" ");
  const error = new TaskFailure(`The transfer stopped on ${network}. ${detail}`, remedy, result);
  throw Object.assign(error, { errorName: transfer.failure?.errorName });
}

function reportPlan({ context: { out }, dryRun }: Sending, plan: ZetaPlan, what: string): object {
  const { command, costs, output, minOutput, amount, least, swapCostBps, abortAddress } = plan;
  const token = coinOf(plan.asset);
  const deposits = command.operation === "deposit";
  const brings = deposits || amount === 0n ? "" : `, with ${formatAmount(amount, token)} for its fees`;
  out.line(`${dryRun ? "This would send" : "Sending"} ${what}${brings}.`);
  if (command.draw) out.line(`It draws ${formatAmount(command.draw, token)} from your account on ZetaChain.`);
  for (const cost of costs) {
    const price = cost.amount < 0n ? `a gain of ${show({ ...cost, amount: -cost.amount })}` : show(cost);
    out.line(`  ${COST_NAMES[cost.kind]}: ${price}`);
  }
  if (output !== undefined) {
    const floor =
      minOutput === undefined || minOutput >= output.amount
        ? ""
        : `, and at least ${formatAmount(minOutput, output.token)} if prices move`;
    out.line(`${show(output)} will ${deposits ? "go into custody" : "arrive"}${floor}.`);
  }
  if (!deposits && amount > least) out.line("What the fees leave over stays in your account on ZetaChain.");
  if (swapCostBps > USUAL_MAX_SWAP_COST_BPS)
    out.notice(`The swap costs ${wholeTokens(swapCostBps, PERCENT)}% of the amount.`);
  return {
    brought: assetJson({ token, amount }),
    costs: costs.map((cost) => ({ kind: cost.kind, ...assetJson(cost) })),
    expected: output && assetJson(output),
    minimum: output && amountJson(minOutput ?? output.amount, output.token),
    abortAddress,
  };
}
