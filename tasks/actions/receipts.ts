// What the tasks say of a receipt. Only this file tells a request's from a message's.
import type { EndpointClient, MessageStatus, Receipt, RequestStatus } from "../../src/client";
import { RelayApi } from "../../src/client/relay/api";
import { bundleEntries, identityOf } from "../../src/client/relay/bundles";
import { actOf, isShut } from "../../src/client/relay/sealed";
import { ETHER } from "../../src/client/tokens";
import { formatAmount, show } from "../../src/input/amounts";
import { formatTime } from "../../src/input/values";
import { sealedMessageId } from "../../src/protocol/sealed/message";
import type { TaskContext } from "../runtime/context";
import { TaskFailure } from "../runtime/run-action";
import { reportPayments } from "./payload-words";
import { suggestSettling } from "./queue-hints";
import {
  type Hints,
  accountFlag,
  amountJson,
  appFlag,
  depositOf,
  hubHints,
  nameOf,
  noticeJson,
  requestJson,
  showData,
  suggestClaim,
} from "./shared";

/** A sealed message does not say whose it is. The account's wallet is asked only if one is met. */
export async function viewerOf({ account }: { account?: string }, context: TaskContext): Promise<string | undefined> {
  const chain = await context.chain();
  return account === undefined ? chain.accounts.at(0) : chain.address(account);
}

/** Prints where it stands, and returns the same for `toJson`. */
export function reportReceipt(
  context: TaskContext,
  client: EndpointClient,
  receipt: Receipt,
  hints?: Hints,
): Promise<object> {
  return receipt.kind === "request"
    ? reportRequest(context, client, receipt, hints)
    : reportMessage(context, client, receipt);
}

/** The same for one that has just been sent. `what` it is, is said unless that is said already. */
export async function reportSent(
  context: TaskContext,
  client: EndpointClient,
  receipt: Receipt,
  what?: string,
): Promise<object> {
  const { out } = context;
  if (what)
    out.line(
      `${receipt.kind === "request" ? "Queued" : "The relay took"} ${what} in application ${receipt.applicationId}.`,
    );
  if (receipt.kind === "message") return reportMessage(context, client, receipt);
  const { id, feePayer, sender, maxFeeValue } = receipt.request;
  const payer = feePayer === sender ? "" : `, paid by ${feePayer}`;
  out.line(`Request ${id}, with a fee of up to ${formatAmount(maxFeeValue, client.tokens.coin)}${payer}.`);
  return requestJson(client, receipt.request);
}

/** `reportReceipt`, with a request's opened payload, and the fate of each message if it is a bundle. */
export async function reportInFull(
  context: TaskContext,
  client: EndpointClient,
  receipt: Receipt,
  account?: string,
): Promise<object> {
  const paymentsIn = (payload: string): Promise<object> =>
    reportPayments(context, client, receipt.applicationId, payload);
  if (receipt.kind === "message") {
    const told = await reportMessage(context, client, receipt);
    return { ...told, ...(await paymentsIn(actOf(receipt.message, undefined).payload)) };
  }
  const entries = await bundleEntries(client, receipt, account);
  const isBundle = entries.length > 0;
  const whole = await reportRequest(
    context,
    client,
    isBundle ? { ...receipt, result: undefined, withdrawals: [] } : receipt,
  );
  if (receipt.opened?.order === "run") context.out.line(`Opened payload: ${receipt.opened.payload}`);
  if (!isBundle) return { ...whole, ...(await paymentsIn(receipt.opened?.payload ?? receipt.request.payload)) };

  const messages: { withdrawals: object[] }[] = [];
  for (const entry of entries) {
    const { fate, message } = entry;
    const identity = fate === "badSignature" ? undefined : identityOf(client.deployment, message);
    const { id, sender } = identity ?? { id: message.sealed && sealedMessageId(message.sealed) };
    const whose = sender === undefined ? "(sealed)" : `from ${sender}`;
    const name = id === undefined ? "A message that is not validly signed" : `Message ${id} ${whose}`;
    context.out.line(`${name}: ${fate ?? (receipt.state === "queued" ? "queued" : "not run")}.`);
    const effects = await reportEffects(context, client, entry);
    messages.push({
      ...{ messageId: id, sender, ...fieldsOf(message), fate },
      ...effects,
      ...(await paymentsIn(actOf(message, undefined).payload)),
    });
  }
  return { ...whole, result: receipt.result, withdrawals: messages.flatMap((each) => each.withdrawals), messages };
}

/** Fails if the viewing key that the user gave does not open it. */
export function requireOpened({ kind, id, sender, sealed, reason }: Receipt, result: object): void {
  if (sender === undefined) {
    const remedy = "Give its sender as --account, and the key that they had when they signed it.";
    throw new TaskFailure(`Wrong viewing key or account: they do not open message ${id}.`, remedy, result);
  }
  if (kind === "request" && sealed && reason === undefined) {
    const remedy = `Give the key that ${sender} had when it sent the request.`;
    throw new TaskFailure(`Wrong viewing key: it does not open request ${id}.`, remedy, result);
  }
}

/** The next step: to follow it, to claim what it left, or else to look at `account`. */
export async function suggestAfter(
  context: TaskContext,
  client: EndpointClient,
  receipt: Receipt,
  hints?: Hints,
  account = receipt.kind === "message" ? actOf(receipt.message, receipt.sender).account : receipt.sender,
): Promise<void> {
  const { id, applicationId, sender, state, withdrawals } = receipt;
  const tasks = hints ?? hubHints(await context.chain());
  const payees =
    receipt.kind === "request" && returnsDeposit(receipt) ? [sender] : withdrawals.map(({ receiver }) => receiver);
  const payee = payees.find((address) => address === (tasks.remoteAccount ?? address));
  if (receipt.kind === "message") {
    const whose = receipt.message.sealed && account ? accountFlag("account", account, await context.chain()) : "";
    if (state === "queued") return context.next(`status --message ${id}${appFlag(applicationId)}${whose}`);
    if (payee !== undefined && !(await paysOut(client, applicationId).catch(() => false)))
      return suggestClaim(context, payee);
    // With hints it has just been sent, and its stage has said so.
    if (payee !== undefined && !hints)
      context.out.line("The relay pays out the withdrawals that it carried. If it does not, claim does.");
  } else {
    // With hints it has just been sent, and a read that failed here would fail a task that has paid.
    const isStranded = state === "queued" && !hints && (await client.application(applicationId)).frozen;
    if (state === "parked" || isStranded) return context.next(`refund --request ${id}`);
    if (state === "queued") return suggestSettling(context, applicationId, hints && id);
    if (receipt.opened?.order === "report" && state === "completed") return context.next(`report --request ${id}`);
    if (payee !== undefined) return context.next(tasks.claim(payee));
  }
  if (account)
    context.next(tasks.balances(applicationId, account), undefined, receipt.kind === "request" && account === sender);
}

const paysOut = async (client: EndpointClient, applicationId: bigint): Promise<boolean> =>
  (await new RelayApi(client, applicationId).terms()).claims;

/** For one that has ended in another way than its task wanted. */
export function failureOf(context: TaskContext, receipt: Receipt, hints: Hints, result: object): TaskFailure {
  const { kind, id, applicationId, state, reason } = receipt;
  const refund = state === "parked" ? `${context.command(`refund --request ${id}`, context.hub())}, then ` : "";
  const remedy =
    kind === "message"
      ? "It moved nothing, cost nothing, and cannot run again. You can send a new one."
      : `For any deposit and unused fee, run ${refund}${context.command(hints.claim(receipt.request.sender))}`;
  const cause = `The ${kind} ended as ${state}${reason ? `: ${reason}` : ""}.`;
  return new TaskFailure(cause, keyAdvice(context, reason, applicationId) + remedy, result);
}

/** What to do about the host's two reasons that concern a viewing key. Nobody can see beforehand who has one. */
function keyAdvice(context: TaskContext, reason = "", applicationId = 1n): string {
  if (reason.startsWith("wrong viewing key")) {
    return "Give the account's key with --viewing-key. If that is lost, run viewing-key --replace. ";
  }
  if (!reason.includes("has no viewing key here")) return "";
  return `That account must first run ${context.command(`viewing-key --join${appFlag(applicationId)}`)}, or deposit. `;
}

const returnsDeposit = ({ request, state }: RequestStatus): boolean =>
  request.assetAmount > 0n && ["failed", "cancelled", "refunded"].includes(state);

/** Prints what a request or a message did, and returns the same for `toJson`. */
async function reportEffects(
  { out }: TaskContext,
  client: EndpointClient,
  status: Pick<RequestStatus, "result" | "notices" | "reason" | "withdrawals">,
  hints?: Hints,
): Promise<Record<string, unknown> & { withdrawals: object[] }> {
  const { result, notices, reason } = status;
  const withdrawals = await Promise.all(
    status.withdrawals.map(async (paid) => ({ ...paid, token: await client.tokens.info(paid.tokenAddress) })),
  );
  if (reason) out.line(`Reason: ${reason}`);
  if (result !== undefined && result !== "0x") out.line(`Result: ${result}`);
  for (const { account, data } of notices ?? []) out.line(`Notice for ${nameOf(account, hints)}: ${showData(data)}`);
  for (const paid of withdrawals) out.line(`${show(paid)} became a claim of ${nameOf(paid.receiver, hints)}.`);
  return { result, notices: notices?.map(noticeJson), reason, withdrawals };
}

async function reportRequest(
  context: TaskContext,
  client: EndpointClient,
  status: RequestStatus,
  hints?: Hints,
): Promise<object> {
  const { out } = context;
  const { coin } = client.tokens;
  const { request, state, fee, opened, sealed } = status;
  const claimOf = (what: string, payee: string): void => out.line(`${what} became a claim of ${nameOf(payee, hints)}.`);

  const charge = state === "completed" || state === "failed" ? `, for a fee of ${formatAmount(fee, coin)}` : "";
  out.line(`Request ${request.id}: ${state}${charge}.`);
  if (sealed) out.line(`It is sealed. To read it, give the viewing key of ${request.sender} with --viewing-key.`);
  // A report's result is rows for the task `report` to print.
  const shown = opened?.order === "report" ? { ...status, result: undefined } : status;
  const effects = await reportEffects(context, client, shown, hints);
  if (returnsDeposit(status)) claimOf(`The deposit of ${show(await depositOf(client, request))}`, request.sender);
  // A parked request's fee came back when it was parked.
  if (state === "cancelled") claimOf(`The fee of ${formatAmount(request.maxFeeValue, coin)}`, request.feePayer);
  return {
    ...(await requestJson(client, request)),
    state,
    fee: amountJson(fee, ETHER),
    ...effects,
    opened,
    sealed,
  };
}

/** What is signed, as far as it is known. A sealed message's payload is the application's, without the viewing key. */
function fieldsOf(message: MessageStatus["message"]): object {
  const { nonce, deadline, payload, order } = message;
  return isShut(message) ? { sealed: true } : { nonce, deadline, payload, order };
}

async function reportMessage(context: TaskContext, client: EndpointClient, status: MessageStatus): Promise<object> {
  const { id, sender, state, requestId, message } = status;
  const { applicationId, deadline } = message;
  const waits = state === "queued" && !isShut(message) ? `. A bundle can bring it until ${formatTime(deadline)}` : "";
  context.out.line(`Message ${id}: ${state}${requestId ? `, in bundle ${requestId}` : waits}.`);
  if (isShut(message)) {
    context.out.line("It is sealed. To read it, name its sender with --account, and give --viewing-key if need be.");
  }
  const { account } = actOf(message, undefined);
  if (account !== undefined) context.out.line(`It is signed by ${sender}, as a session key of ${account}.`);
  const effects = await reportEffects(context, client, status);
  return {
    messageId: id,
    applicationId,
    sender,
    ...(account && { as: account }),
    ...fieldsOf(message),
    state,
    requestId,
    ...effects,
  };
}
