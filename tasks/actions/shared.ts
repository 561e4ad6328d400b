import { NodeError } from "../../src/chain/failures";
import type { ApplicationRecord, EndpointClient, RequestStatus, TokenAmount, TokenInfo } from "../../src/client";
import { ETHER } from "../../src/client/tokens";
import { UserError } from "../../src/errors";
import type { Chain } from "../runtime/chain";
import type { TaskContext } from "../runtime/context";
import { TaskFailure } from "../runtime/run-action";
import { parseToken } from "../../src/input/addresses";
import { formatAmount, wholeTokens } from "../../src/input/amounts";
import { ETH, type SubmittedRequest } from "../../src/protocol/types";

/** The exit code of a solvency task when a node cannot tell. A shortfall has 1. */
const UNREADABLE = 2;

/** Keeps a node's failure from passing for a shortfall. `result` is what the task has to show even then. */
export async function unlessUnreadable<T>(context: TaskContext, read: () => Promise<T>, result = {}): Promise<T> {
  try {
    return await read();
  } catch (thrown) {
    const error = await context.explain(thrown);
    if (!(error instanceof NodeError) && thrown instanceof UserError) throw error;
    throw new TaskFailure(error.message, error.remedy, result, UNREADABLE);
  }
}

/** The token that `--token` names. */
export async function tokenOf(client: EndpointClient, text: string): Promise<TokenInfo> {
  const address = parseToken(text, await client.listedTokens());
  if (address === ETH || (await client.provider.getCode(address)) !== "0x") return client.tokens.info(address);
  throw new UserError(`There is no contract at ${address}.`, "Check the token's address and the network.");
}

export const show = ({ token, amount }: TokenAmount): string => formatAmount(amount, token);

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

/** For a setting that needed a transaction, or did not. */
export const tense = (transactionHash: string | undefined): string =>
  transactionHash === undefined ? "already" : "now";

/** `--app`, unless it is the default. */
export const appFlag = (applicationId: bigint): string => (applicationId === 1n ? "" : ` --app ${applicationId}`);

/** A flag that names an account, by index if it has one, unless it is the default. */
export function accountFlag(name: string, address: string, { accounts }: Chain): string {
  const index = accounts.indexOf(address);
  return index === 0 ? "" : ` --${name} ${index < 0 ? address : index}`;
}

export async function suggestClaim(context: TaskContext, payee: string): Promise<void> {
  context.next(`claim${accountFlag("payee", payee, await context.chain())}`);
}

/** Prints where a request stands and the next step, and returns the same for `--json`. */
export async function reportStatus(
  context: TaskContext,
  client: EndpointClient,
  status: RequestStatus,
): Promise<object> {
  const { request, state, fee, result, reason } = status;
  const { out } = context;
  const withdrawals = await Promise.all(
    status.withdrawals.map(async (paid) => ({ ...paid, token: await client.tokens.info(paid.tokenAddress) })),
  );
  const deposit = await depositOf(client, request);
  const returned = deposit.amount > 0n && ["failed", "cancelled", "refunded"].includes(state);

  const charge = state === "completed" || state === "failed" ? `, for a fee of ${formatAmount(fee, ETHER)}` : "";
  out.line(`Request ${request.id}: ${state}${charge}.`);
  if (reason) out.line(`Reason: ${reason}`);
  if (result !== undefined && result !== "0x") out.line(`Result: ${result}`);
  for (const paid of withdrawals) out.line(`${show(paid)} became a claim of ${paid.receiver}.`);
  if (returned) out.line(`The deposit of ${show(deposit)} became a claim of ${request.sender}.`);

  const app = appFlag(request.applicationId);
  const stranded = state === "queued" && (await client.application(request.applicationId)).frozen;
  if (state === "parked" || stranded) context.next(`refund --request ${request.id}`);
  else if (state === "queued") context.next(`process${app}`);
  else if (returned || withdrawals.length > 0)
    await suggestClaim(context, withdrawals.at(0)?.receiver ?? request.sender);
  else context.next(`balances${app}${accountFlag("account", request.sender, await context.chain())}`);

  return {
    ...(await requestJson(client, request)),
    state,
    fee: amountJson(fee, ETHER),
    result,
    reason,
    withdrawals: withdrawals.map((paid) => ({ ...assetJson(paid), receiver: paid.receiver })),
  };
}
