import { type EndpointClient, IncompleteExitError, type Refund } from "../../src/client";
import { ETHER } from "../../src/client/tokens";
import type { TaskContext } from "../runtime/context";
import type { ArgsOf } from "../runtime/define-task";
import { TaskFailure } from "../runtime/run-action";
import { parseApplicationId, parseRequestId } from "../../src/input/values";
import type { claimParams, endRequestParams, exitParams, freezeParams } from "../funds";
import { accountFlag, appFlag, assetJson, depositOf, requestJson, show, suggestClaim, tokenOf } from "./shared";

export async function claim(args: ArgsOf<typeof claimParams>, context: TaskContext): Promise<object> {
  const chain = await context.chain();
  const payee = chain.address(args.payee ?? args.from);
  const redirected = args.to === undefined ? undefined : chain.address(args.to);
  const client = await context.client(args.from);
  const token = args.token === undefined ? undefined : await tokenOf(client, args.token);
  const { paid, failed } = await client.claim({ payee, tokenAddress: token?.address, recipient: redirected });

  const recipient = redirected ?? payee;
  for (const payment of paid) context.out.line(`Paid ${show(payment)} to ${recipient}.`);
  const result = {
    payee,
    recipient,
    paid: paid.map((payment) => ({ ...assetJson(payment), transactionHash: payment.transactionHash })),
    failed: failed.map((owed) => ({ ...assetJson(owed), cause: owed.error.message })),
  };
  if (failed.length > 0) {
    const causes = failed.map((owed) => `${show(owed)} stays owed. ${owed.error.message}`);
    throw new TaskFailure(
      causes.join(" "),
      "Try again later, or as the payee name another recipient with --to.",
      result,
    );
  }
  if (paid.length === 0) context.out.line(`${payee} is owed no ${token?.symbol ?? "claims"}.`);
  context.next(`balances${accountFlag("account", recipient, chain)}`);
  return result;
}

export const cancel = (args: ArgsOf<typeof endRequestParams>, context: TaskContext): Promise<object> =>
  endRequest("cancel", args, context);

export const refund = (args: ArgsOf<typeof endRequestParams>, context: TaskContext): Promise<object> =>
  endRequest("refund", args, context);

export async function freeze(args: ArgsOf<typeof freezeParams>, context: TaskContext): Promise<object> {
  const applicationId = parseApplicationId(args.app);
  const client = await context.client(args.from);
  const transactionHash = await client.freeze(applicationId);
  context.out.line(`Application ${applicationId} is frozen ${transactionHash === undefined ? "already" : "for good"}.`);
  const from = accountFlag("from", await client.signer.getAddress(), await context.chain());
  context.next(`exit${appFlag(applicationId)}${from}`);
  return { applicationId, frozen: true, transactionHash };
}

export async function exit(args: ArgsOf<typeof exitParams>, context: TaskContext): Promise<object> {
  const { out } = context;
  const applicationId = parseApplicationId(args.app);
  const account = (await context.chain()).address(args.account ?? args.from);
  const client = await context.client(args.from);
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
  if (report.missing !== undefined) out.notice(`${report.missing.message} ${report.missing.remedy}`);
  if ((await client.pendingClaims(account)).length > 0) await suggestClaim(context, account);
  const exits = report.exits.map((proven) => ({ ...assetJson(proven), transactionHash: proven.transactionHash }));
  const result = { applicationId, account, refunds, exits };
  if (unfinished !== undefined) throw new TaskFailure(unfinished.message, unfinished.remedy, result);
  return result;
}

async function endRequest(
  how: "cancel" | "refund",
  args: ArgsOf<typeof endRequestParams>,
  context: TaskContext,
): Promise<object> {
  const requestId = parseRequestId(args.request);
  const client = await context.client(args.from);
  const refunded = await client[how](requestId);
  const result = await reportRefund(context, client, refunded);
  await suggestClaim(context, refunded.request.sender);
  return result;
}

async function reportRefund(
  { out }: TaskContext,
  client: EndpointClient,
  { request, state, transactionHash }: Refund,
): Promise<object> {
  const deposit = await depositOf(client, request);
  out.line(`Request ${request.id}: ${state}.`);
  if (deposit.amount > 0n) out.line(`Its deposit of ${show(deposit)} is now a claim of ${request.sender}.`);
  // A parked request's fee came back when it was parked.
  if (state === "cancelled") {
    out.line(
      `Its fee of ${show({ token: ETHER, amount: request.maxFeeValue })} is now a claim of ${request.feePayer}.`,
    );
  }
  return { ...(await requestJson(client, request)), state, transactionHash };
}
