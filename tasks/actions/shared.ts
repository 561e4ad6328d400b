import { NodeError } from "../../src/chain/failures";
import type { ApplicationRecord, EndpointClient, RequestStatus, TokenAmount, TokenInfo } from "../../src/client";
import { ETHER } from "../../src/client/tokens";
import { UserError } from "../../src/errors";
import type { Chain } from "../runtime/chain";
import type { TaskContext } from "../runtime/context";
import { TaskFailure } from "../runtime/run-action";
import { formatAmount, show, wholeTokens } from "../../src/input/amounts";
import { textIn } from "../../src/input/text";
import type { Notice } from "../../src/protocol/result";
import type { SubmittedRequest } from "../../src/protocol/types";

export { tokenOf } from "../../src/client/hub";
export { show };

/** The exit code of a solvency task when a node cannot tell. A shortfall has 1. */
const UNREADABLE = 2;

/** Keeps a node's failure from passing for a shortfall. `result` is what the task has to show even then. */
export async function unlessUnreadable<T>(context: TaskContext, read: () => Promise<T>, result = {}): Promise<T> {
  try {
    return await read();
  } catch (thrown) {
    const error = await context.explain(thrown);
    if (!(error instanceof NodeError) && thrown instanceof UserError) throw error;
    throw TaskFailure.of(error, result, UNREADABLE);
  }
}

export const tokenJson = ({ address, symbol, decimals }: TokenInfo): object => ({
  tokenAddress: address,
  symbol,
  decimals,
});

/** How every amount appears in JSON. */
export const amountJson = (amount: bigint, token: TokenInfo): object => ({
  amount: wholeTokens(amount, token),
  baseUnits: amount,
});

/** An amount that names its token. */
export const assetJson = ({ token, amount }: TokenAmount): object => ({
  ...tokenJson(token),
  ...amountJson(amount, token),
});

/** Spells out each amount that names its token, wherever it is in a result. */
export function toJson(result: object): object {
  const inner = (value: unknown): unknown => (typeof value === "object" && value !== null ? toJson(value) : value);
  if (Array.isArray(result)) return result.map(inner);
  const fields = Object.entries(result).flatMap(([name, value]) =>
    name === "token" ? [] : [[name, inner(value)] as const],
  );
  return { ...Object.fromEntries(fields), ...("token" in result && assetJson(result as TokenAmount)) };
}

export async function depositOf(client: EndpointClient, request: SubmittedRequest): Promise<TokenAmount> {
  return { token: await client.tokens.info(request.tokenAddress), amount: request.assetAmount };
}

export async function requestJson(client: EndpointClient, request: SubmittedRequest): Promise<object> {
  const { id, applicationId, index, sender, feePayer, submittedAt, payload } = request;
  const money = {
    deposit: assetJson(await depositOf(client, request)),
    maxFee: amountJson(request.maxFeeValue, ETHER),
  };
  return { requestId: id, applicationId, index, sender, feePayer, submittedAt, payload, ...money };
}

export function applicationJson({ id, minFee, ...record }: ApplicationRecord): object {
  return { applicationId: id, minFee: amountJson(minFee, ETHER), ...record };
}

export const noticeJson = (notice: Notice): object => ({ ...notice, text: textIn(notice.data) });

/** Hex, and then any text in quotes that it cannot close. */
export function showData(data: string): string {
  const text = textIn(data);
  return text === undefined ? data : `${data} ${JSON.stringify(text)}`;
}

/** For a setting that needed a transaction, or did not. */
export const tense = (transactionHash: string | undefined): string =>
  transactionHash === undefined ? "already" : "now";

/** `--app`, unless it is the default. */
export const appFlag = (applicationId: bigint): string => (applicationId === 1n ? "" : ` --app ${applicationId}`);

/** A flag that names an account, by index if it has one, unless it is the default. */
export function accountFlag(name: string, address: string, chain: Chain): string {
  const index = chain.indexOf(address);
  return index === 0 ? "" : ` --${name} ${index < 0 ? address : index}`;
}

/** The tasks, with their flags, that a user of some route runs next. */
export interface Hints {
  /** Set if the user can claim for this account alone. */
  remoteAccount?: string;
  claim(payee: string): string;
  balances(applicationId: bigint, account: string): string;
}

export const hubHints = (chain: Chain): Hints => ({
  claim: (payee) => `claim${accountFlag("payee", payee, chain)}`,
  balances: (applicationId, account) => `balances${appFlag(applicationId)}${accountFlag("account", account, chain)}`,
});

export const nameOf = (address: string, hints?: Hints): string =>
  address === hints?.remoteAccount ? "your remote account" : address;

/** A claim costs gas, which any account can pay. The hint names one that has ETH, if the user has any. */
export async function suggestClaim(context: TaskContext, payee: string): Promise<void> {
  const chain = await context.chain();
  const claim = hubHints(chain).claim(payee);
  if (chain.accounts.length === 0) return context.next(claim);
  for (const [index, payer] of chain.accounts.entries()) {
    if ((await chain.provider.getBalance(payer)) === 0n) continue;
    return context.next(index === 0 ? claim : `claim --payee ${payee} --from ${index}`);
  }
  const command = context.command(`claim --payee ${payee}`);
  context.out.line(`A claim costs gas, and you have no ETH. Anyone who has can pay it out for you: ${command}`);
}

const returnsDeposit = ({ request, state }: RequestStatus): boolean =>
  request.assetAmount > 0n && ["failed", "cancelled", "refunded"].includes(state);

/** The step after a request has ended: to claim what it left, or else to look at `account`. */
export function suggestAfter(context: TaskContext, status: RequestStatus, hints: Hints, account: string): void {
  const { request, withdrawals } = status;
  if (status.opened?.order === "report" && status.state === "completed")
    return context.next(`report --request ${request.id}`);
  const payees = returnsDeposit(status) ? [request.sender] : withdrawals.map(({ receiver }) => receiver);
  const payee = payees.find((address) => address === (hints.remoteAccount ?? address));
  if (payee !== undefined) return context.next(hints.claim(payee));
  context.next(hints.balances(request.applicationId, account), undefined, account === request.sender);
}

/** Prints what a request or a message did, and returns the same for `toJson`. */
export async function reportEffects(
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

/** Prints where a request stands, and returns the same for `toJson`. */
export async function reportOutcome(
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
