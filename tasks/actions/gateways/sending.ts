import type { TokenAmount } from "../../../src/client";
import type { Connection } from "../../../src/client/connection";
import { ETHER } from "../../../src/client/tokens";
import { UserError } from "../../../src/errors";
import type { Delivery } from "../../../src/bridges/common/delivery";
import type { GatewayClient, RemoteUser } from "../../../src/bridges/common/gateway";
import type { TaskContext } from "../../runtime/context";
import { TaskFailure } from "../../runtime/run-action";
import { formatAmount, isAll, parseAmount } from "../../../src/input/amounts";
import { parseDuration } from "../../../src/input/values";
import type { SubmittedRequest } from "../../../src/protocol/types";
import { accountFlag, appFlag, assetJson, depositOf, requestJson, show } from "../shared";
import { refuseFlags } from "./flags";
import { hubCommand, keeping, reportOutcome } from "./report";

// What a task does from a remote network, whichever bridge it takes.

export interface RemoteSending {
  context: TaskContext;
  gateway: GatewayClient;
  /** The sender's remote account. */
  account: string;
  /** With `--wait`: how long each leg may take. */
  timeoutMs?: number;
  /** A command line for the same sender and route. */
  command(taskAndFlags: string): string;
}

export interface SendingArgs {
  from: string;
  wait: boolean;
  timeout: string;
}

/** A ledger account, and what to call it. */
export interface Recipient {
  to: string;
  name: string;
}

/** Checks the flags that every bridge has, and then connects. */
export async function openSending<Client extends Connection & { user(): Promise<RemoteUser> }>(
  via: string,
  args: SendingArgs,
  context: TaskContext,
  connect: () => Promise<{ client: Client; gateway: GatewayClient }>,
): Promise<RemoteSending & { client: Client }> {
  const remedy = "Leave it out. Anyone can pay for a user's trip home, with send-home on the hub.";
  refuseFlags(args, ["sponsor", "payee"], "does not go with --via: a message speaks for its sender alone", remedy);
  const timeoutMs = args.wait ? 1000 * parseDuration(args.timeout) : undefined;
  const { client, gateway } = await connect();
  const account = await gateway.accountOf(await client.user());
  const from = accountFlag("from", await client.signer.getAddress(), await context.chain());
  const command = (text: string): string => context.command(`${text}${from} --via ${via}`);
  return { context, client, gateway, account, timeoutMs, command };
}

/** The ledger account that `--to` names: with the hub as origin the address itself, or else a remote user's account. */
export async function recipientOf(
  { context, gateway }: RemoteSending,
  text: string,
  origin: string | undefined,
  remoteUser: () => Promise<{ user: RemoteUser; name: string }>,
): Promise<Recipient> {
  const hub = context.hub();
  if (origin !== undefined && ["hub", hub.name].includes(origin.trim())) {
    const to = (await hub.chain()).address(text);
    return { to, name: `${to} on the hub` };
  }
  const { user, name } = await remoteUser();
  return { to: await gateway.accountOf(user), name: `the remote account of ${name}` };
}

/** Refuses a claim's `--amount`, unless it is what the claim moves, or the `part` of that which a user would know. */
export function requireClaimed(text: string | undefined, moved: TokenAmount, part?: bigint): void {
  if (text === undefined || isAll(text)) return;
  const { token } = moved;
  const amount = parseAmount(text, token);
  if (amount === moved.amount || amount === part) return;
  throw new UserError(
    `A claim is all or nothing: this one would send ${show(moved)}, not ${show({ token, amount })}.`,
    "Give that amount, or leave --amount out. To get more, withdraw it first.",
  );
}

export const balancesOf = (applicationId: bigint, beneficiary?: string): string =>
  `balances${appFlag(applicationId)}${beneficiary ? ` --account ${beneficiary}` : ""}`;

export function inFlight(sending: RemoteSending, result: object, step = "balances"): object {
  sending.context.out.line(`Next, once it has arrived: ${sending.command(step)}`);
  return result;
}

/** Waits for the request that a delivery queued, and fails unless it completes. */
export async function awaitOutcome(
  sending: RemoteSending,
  delivery: Delivery,
  sent: object,
  balances: string,
): Promise<object> {
  const { context, timeoutMs } = sending;
  const { out } = context;
  const { hub } = sending.gateway;
  const request = delivery.request as SubmittedRequest;
  const { account, floatCost, transactionHash: hubTransactionHash } = delivery;
  if (floatCost) out.line(`The float paid the request's fee, for ${show(floatCost)}.`);
  const carried = request.assetAmount === 0n ? "" : ` with ${show(await depositOf(hub, request))}`;
  out.line(
    `Remote account ${account} queued a request${carried} in application ${request.applicationId}, with a fee of up to ${formatAmount(request.maxFeeValue, ETHER)}.`,
  );
  const arrived = { ...sent, hubTransactionHash, floatCost: floatCost && assetJson(floatCost) };
  const queued = { ...arrived, ...(await requestJson(hub, request)), state: "queued" };

  out.line(
    `Waiting for the processor. If none runs: ${hubCommand(context, `process${appFlag(request.applicationId)}`)}`,
  );
  const status = await keeping(context, queued, hub.wait(request.id, { timeoutMs }));
  const result = { ...arrived, ...(await reportOutcome(context, hub, status)) };
  if (status.state !== "completed") {
    const refund = status.state === "parked" ? `${hubCommand(context, `refund --request ${request.id}`)}, then ` : "";
    const cause = `The request ended as ${status.state}${status.reason ? `: ${status.reason}` : ""}.`;
    throw new TaskFailure(cause, `For any deposit, run ${refund}${sending.command("claim --wait")}`, result);
  }
  const owed = status.withdrawals.some(({ receiver }) => receiver === sending.account);
  out.line(`Next: ${sending.command(owed ? "claim --wait" : balances)}`);
  return result;
}

export async function reportCancelled(
  sending: RemoteSending,
  { transactionHash }: Delivery,
  sent: { requestId: string },
): Promise<object> {
  const { context } = sending;
  const { hub } = sending.gateway;
  const outcome = await reportOutcome(context, hub, await hub.status(sent.requestId));
  context.out.line(`Next: ${sending.command("claim --wait")}`);
  return { ...sent, hubTransactionHash: transactionHash, ...outcome };
}
