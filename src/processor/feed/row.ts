// An event as the feed keeps it.
import type { Observed } from "../../host/batch";
import type { Environment } from "../../host/execution";
import { actedFor } from "../../host/operations";
import { openLogged } from "../../host/sealed/execution";
import { grantsOf } from "../../host/sessions";
import { printableReason } from "../../input/text";
import type { RawEvent } from "../../protocol/feed";
import { decodeAnswer } from "../../protocol/result";
import { type Grant, decodeAct } from "../../protocol/session";
import { Outcome } from "../../protocol/types";
import { listedPayments } from "./payments";

type Change = [account: string, tokenAddress: string, amount: string, balance: string];
type Rare = Partial<
  Pick<RawEvent, "sessionKey" | "deposit" | "result" | "reason" | "notices" | "withdrawals" | "payments">
>;

/** All in lower case, and in a confidential application in plaintext. */
export type Row = [
  id: string,
  sender: string,
  outcome: Outcome,
  changes: Change[],
  bundleId?: string | null,
  rare?: Rare,
];

export function rowOf({ request, outcome, result, effects, before, bundle }: Observed, environment: Environment): Row {
  const { program } = environment;
  const changes: Change[] = [];
  for (const [id, leaf] of effects?.writes ?? []) {
    if (leaf.kind !== "balance") continue;
    const held = before.get(id);
    const amount = leaf.amount - (held?.kind === "balance" ? held.amount : 0n);
    if (amount !== 0n) changes.push([leaf.account, leaf.tokenAddress, String(amount), String(leaf.amount)]);
  }

  const rare: Rare = {};
  const { payload, reason } = program.vault
    ? openLogged(request, outcome === Outcome.Completed ? "0x" : result, before, environment)
    : { payload: request.payload, reason: result };
  let sender = request.sender.toLowerCase();
  const named = actedFor(payload, environment);
  // Anyone can name an account, and must not get into its history by that.
  const isLive = ({ key, until }: Grant): boolean => key === sender && until >= request.submittedAt;
  if (named !== undefined && request.isMessage && grantsOf(named, before).some(isLive)) {
    [sender, rare.sessionKey] = [named, sender];
  }
  if (request.assetAmount > 0n) {
    rare.deposit = { tokenAddress: request.tokenAddress.toLowerCase(), amount: String(request.assetAmount) };
  }
  if (outcome === Outcome.Failed || outcome === Outcome.Parked) rare.reason = printableReason(reason);
  // A report is sealed to a key of its own, and so has no plaintext here.
  const logged = effects && (program.vault ? effects.plain : result);
  const answer = logged !== undefined && program.manifest ? decodeAnswer(logged) : { result: logged, notices: [] };
  if (answer.result !== undefined && answer.result !== "0x") rare.result = answer.result;
  if (answer.notices.length > 0) {
    rare.notices = answer.notices.map(({ account, data }) => ({ account: account.toLowerCase(), data }));
  }
  if (effects?.withdrawals.length) {
    rare.withdrawals = effects.withdrawals.map((each) => ({ ...each, amount: String(each.amount) }));
  }

  const own = rare.sessionKey ? decodeAct(payload)?.payload : payload;
  const payments =
    effects && own && listedPayments({ sender, payload: own, deposit: rare.deposit }, changes, environment);
  if (payments) rare.payments = payments;

  const row: Row = [request.id, sender, outcome, changes];
  const isRare = Object.keys(rare).length > 0;
  if (bundle || isRare) row.push(bundle?.id ?? null);
  if (isRare) row.push(rare);
  return row;
}

/** Those in whose history it stands. One may come twice. */
export function accountsOf([, sender, , changes, , rare]: Row): string[] {
  const accounts = [sender];
  for (const [account] of changes) accounts.push(account);
  for (const { account } of rare?.notices ?? []) accounts.push(account);
  for (const { receiver } of rare?.withdrawals ?? []) accounts.push(receiver);
  return accounts;
}

export function eventOf(
  [id, sender, outcome, changes, requestId, rare]: Row,
  { cursor, ...place }: Pick<RawEvent, "cursor" | "time" | "blockNumber" | "transactionHash">,
): RawEvent {
  return {
    cursor,
    id,
    requestId: requestId ?? undefined,
    sender,
    state: Outcome[outcome].toLowerCase() as RawEvent["state"],
    ...place,
    result: outcome === Outcome.Completed ? "0x" : undefined,
    notices: [],
    withdrawals: [],
    ...rare,
    changes: changes.map(([account, tokenAddress, amount, balance]) => ({ account, tokenAddress, amount, balance })),
  };
}
