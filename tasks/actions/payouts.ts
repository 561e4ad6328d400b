import { type ClaimPlan, type EndpointClient, IncompleteExitError, type Refund } from "../../src/client";
import { receiptFrom } from "../../src/client/receipts";
import { UserError } from "../../src/errors";
import { formatAmount, isAll, parseAmount, show } from "../../src/input/amounts";
import { parseApplicationId, parseRequestId } from "../../src/input/values";
import type * as defined from "../definitions/payouts";
import { bridgeOf } from "../routes";
import type { ClaimResult } from "../routes/opener";
import type { TaskContext } from "../runtime/context";
import type { ActionOf, ArgsOf } from "../runtime/define-task";
import { TaskFailure } from "../runtime/run-action";
import { queuedWithdrawal, suggestSettling } from "./queue-hints";
import { reportReceipt } from "./receipts";
import { carryOut, keeping, startSending } from "./sending";
import { requestJson, suggestClaim, toJson } from "./shared";
import { told } from "../runtime/remedies";

export async function claim(
  args: ArgsOf<typeof defined.claim.params> & { amount?: string },
  context: TaskContext,
): Promise<object> {
  const sending = await startSending(args, context);
  const { route, hints, payoutNetwork } = sending;
  const recipient = args.to === undefined ? undefined : (await payoutNetwork.chain()).address(args.to);
  if (recipient !== undefined) await sending.vet(payoutNetwork, recipient);
  // As in a deposit or a withdrawal, an amount with no token is ETH.
  const name = args.token ?? (args.amount === undefined ? undefined : "ETH");
  const named = name === undefined ? undefined : await route.token(name);
  const { chosen, left, notes = [] } = await route.chooseClaims({ token: named, recipient });

  const claims: ClaimResult[] = [];
  const soFar = (): object => {
    const sent = claims.filter(({ state }) => state !== undefined);
    return sending.claimsJson?.(sent) ?? { account: route.account.address, claims: sent, left };
  };
  await eachInTurn(context, chosen, soFar, async (token) => {
    const plan = await route.planClaim(token, recipient);
    requireClaimed(args.amount, plan);
    const entry = { token: plan.moved.token, amount: plan.moved.amount, recipient: plan.recipient };
    claims.push(entry);
    const what = `a claim of ${show(plan.moved)} for ${plan.destination}`;
    await carryOut(sending, plan, what, entry, soFar);
  });

  const failed = claims.filter(({ state }) => state === "failed");
  if (failed.length > 0) {
    const cause = failed.map((owed) => `${show(owed)} stays owed. ${owed.cause}`).join(" ");
    throw new TaskFailure(cause, "Try again later, or as the payee name another recipient with --to.", toJson(soFar()));
  }
  const payee = hints.remoteAccount ?? (await context.chain()).address(args.payee ?? args.from);
  const queued =
    chosen.length + left.length === 0 ? await queuedWithdrawal(route.hub, payee, named?.address) : undefined;
  if (queued === undefined) {
    for (const note of notes) context.out.line(note);
    context.next(hints.balances(1n, hints.remoteAccount ?? recipient ?? payee));
  } else {
    context.out.line(`There is nothing to claim yet: a withdrawal of ${show(queued)} is still queued.`);
    await suggestSettling(context, queued.request.applicationId, queued.request.id);
  }
  return toJson(soFar());
}

export const sendHome: ActionOf<typeof defined.sendHome> = async (args, context) => {
  const { out } = context;
  const courier = await (await bridgeOf(args.via)).courier(args, context);
  const { chosen, left, notes = [] } = await courier.choose(args.token);
  const claims: object[] = [];
  const soFar = (): object => ({ account: courier.account, claims, left });
  await eachInTurn(context, chosen, soFar, async (token) => {
    const { state, transactionHash, details, notes = [] } = await courier.send(token);
    for (const note of notes) out.line(note);
    out.line(`To follow it: ${context.command(`status --tx ${transactionHash}`)}`);
    claims.push({ ...details, state, transactionHash });
  });
  for (const note of notes) out.line(note);
  if (chosen.length === 0) out.line(`The user has nothing to send home from ${context.network().name}.`);
  context.next(`balances ${courier.userFlags}`);
  return toJson(soFar());
};

/** Once the first is done, a failure keeps `result`. */
async function eachInTurn<T>(
  context: TaskContext,
  items: T[],
  result: () => object,
  work: (item: T) => Promise<void>,
): Promise<void> {
  for (const [i, item] of items.entries()) await (i === 0 ? work(item) : keeping(context, result, work(item)));
}

/** Refuses `--amount`, unless it is what the claim moves, or the part of that which a user would know. */
function requireClaimed(text: string | undefined, { moved, claimed }: ClaimPlan): void {
  const amount = text === undefined || isAll(text) ? moved.amount : parseAmount(text, moved.token);
  if (amount === moved.amount || amount === claimed) return;
  throw new UserError(
    `A claim is all or nothing: this one would send ${show(moved)}, not ${formatAmount(amount, moved.token)}.`,
    "Give that amount, or leave --amount out. To get more, withdraw it first.",
  );
}

export const refund: ActionOf<typeof defined.refund> = async (args, context) => {
  const requestId = parseRequestId(args.request);
  const client = await context.client(args.from);
  const refunded = await client.refund(requestId);
  const result = await reportRefund(context, client, refunded);
  await suggestClaim(context, refunded.request.sender);
  return result;
};

type ExitArgs = ArgsOf<typeof defined.exit.params> & { via?: string };

export async function exit(args: ExitArgs, context: TaskContext): Promise<object> {
  const { out } = context;
  const applicationId = parseApplicationId(args.app);
  const { client, account, suggest } = await leaverOf(applicationId, args, context);
  let unfinished: IncompleteExitError | undefined;
  const report = await client.exit(applicationId, account).catch((error: unknown) => {
    if (error instanceof IncompleteExitError) return (unfinished = error).report;
    throw error;
  });

  const refunds: object[] = [];
  for (const refunded of report.refunds) refunds.push(await reportRefund(context, client, refunded));
  for (const proven of report.exits)
    out.line(`Proved a balance of ${show(proven)}, which is now a claim of ${account}.`);
  if (refunds.length + report.exits.length === 0)
    out.line(`${account} has nothing left in application ${applicationId}.`);
  if (report.missing !== undefined) out.notice(told(report.missing));
  if ((await client.pendingClaims(account)).length > 0) await suggest();
  const result = toJson({ applicationId, account, refunds, exits: report.exits });
  if (unfinished !== undefined) throw TaskFailure.of(unfinished, result);
  return result;
}

/** An exit needs no bridge. `--via` only finds the remote account, and the wallet that gives its viewing key. */
async function leaverOf(
  applicationId: bigint,
  { via, ...args }: ExitArgs & { noBridge?: boolean },
  context: TaskContext,
): Promise<{ client: EndpointClient; account: string; suggest: () => void | Promise<void> }> {
  if (via === undefined) {
    const account = (await context.chain()).address(args.account ?? args.from);
    return { client: await context.client(args.from), account, suggest: () => suggestClaim(context, account) };
  }
  const { open, warnOfTrips } = await import("../routes/no-bridge");
  const session = await open(await bridgeOf(via), { ...args, via, as: args.account }, context);
  if (args.noBridge) await warnOfTrips(session, args, context);
  const { hub: client, account } = session.route;
  const balances = session.hints.balances(applicationId, account.address);
  const suggest = (): void => context.next(args.noBridge ? balances : balances.replace(" --no-bridge", ""));
  return { client, account: account.address, suggest };
}

async function reportRefund(
  context: TaskContext,
  client: EndpointClient,
  { request, state, transactionHash }: Refund,
): Promise<object> {
  await reportReceipt(context, client, receiptFrom({ request, state, fee: 0n, withdrawals: [] }));
  return { ...(await requestJson(client, request)), state, transactionHash };
}
