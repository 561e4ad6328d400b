import { NodeError } from "../../src/chain/failures";
import type { ApplicationRecord, EndpointClient, RouteCost, TokenAmount, TokenInfo } from "../../src/client";
import { ETHER } from "../../src/client/tokens";
import { UserError } from "../../src/errors";
import type { Chain } from "../runtime/chain";
import type { TaskContext } from "../runtime/context";
import { TaskFailure } from "../runtime/run-action";
import { show, wholeTokens } from "../../src/input/amounts";
import { printable, textIn } from "../../src/input/text";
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

const COST_NAMES: Record<RouteCost["kind"], string> = {
  requestFee: "Request fee",
  bridgeFee: "Bridge fee",
  poolFee: "Pool fee",
  hubGas: "Gas on the hub",
  swap: "Swap",
  homeGas: "Gas for the way home",
};

export const costLine = ({ kind, token, amount }: RouteCost): string =>
  `  ${COST_NAMES[kind]}: ${amount < 0n ? "a gain of " : ""}${show({ token, amount: amount < 0n ? -amount : amount })}`;

/** A memo in quotes that it cannot close. */
export const showMemo = (memo: string): string => JSON.stringify(printable(memo));

export const withMemo = (memo?: string): string => (memo === undefined ? "" : `, with the memo ${showMemo(memo)}`);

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
