// A ledger's memos and batches, as the feed tells them. They cost nothing more on chain, since the payload has them.
import type { Environment } from "../../host/execution";
import { isLedgerConfig } from "../../host/ledger-codec";
import { type Row, decodePayments, isPayments } from "../../host/payments-codec";
import { printableBytes } from "../../input/text";
import type { RawEvent } from "../../protocol/feed";

/** How many of a batch's rows to one payee are told one by one. So a stranger cannot swell an account's page. */
const ROWS_PER_PAYEE = 32;

type Flow = [account: string, tokenAddress: string, amount: string, ...rest: string[]];

/**
 * The payments of a request that has completed. Any code can have a ledger's config, so they are given only if they
 * and the deposit explain every change of a balance.
 */
export function listedPayments(
  { sender, payload, deposit }: { sender: string; payload: string; deposit: RawEvent["deposit"] },
  changes: readonly Flow[],
  { program, tokens }: Environment,
): RawEvent["payments"] {
  if (!isPayments(payload) || !isLedgerConfig(program.config)) return undefined;
  try {
    const { tokenId = 0, rows = [] } = decodePayments(payload) ?? {};
    const tokenAddress = tokens.at(tokenId)?.toLowerCase() ?? "";
    const unexplained = new Map(changes.map(([account, token, amount]) => [account + token, BigInt(amount)]));
    const explain = (id: string, amount: bigint): unknown => unexplained.set(id, (unexplained.get(id) ?? 0n) - amount);
    if (deposit) explain(sender + deposit.tokenAddress, BigInt(deposit.amount));
    for (const { to, amount } of rows) {
      explain(to + tokenAddress, amount);
      explain(sender + tokenAddress, -amount);
    }
    if (!tokenAddress || [...unexplained.values()].some((amount) => amount !== 0n)) return undefined;
    return capped(rows).map(({ to, amount, memo }) => ({
      to,
      tokenAddress,
      amount: String(amount),
      memo: memo && printableBytes(memo),
    }));
  } catch {
    return undefined;
  }
}

/** A payee's further rows come as one, with no memo. */
function capped(rows: readonly Row[]): Row[] {
  const [counts, sums] = [new Map<string, number>(), new Map<string, bigint>()];
  const told = rows.filter(({ to, amount }) => {
    counts.set(to, (counts.get(to) ?? 0) + 1);
    const isTold = (counts.get(to) as number) <= ROWS_PER_PAYEE;
    if (!isTold) sums.set(to, (sums.get(to) ?? 0n) + amount);
    return isTold;
  });
  return [...told, ...[...sums].map(([to, amount]) => ({ to, amount }))];
}
