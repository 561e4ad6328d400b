// A ledger's memos and batches, as the feed tells them. They cost nothing more on chain, since the payload has them.
import type { Environment } from "../../host/execution";
import { isLedgerConfig } from "../../host/ledger-codec";
import { decodePayments, isPayments } from "../../host/payments-codec";
import { printableBytes } from "../../input/text";
import type { RawEvent } from "../../protocol/feed";

type Flow = [account: string, tokenAddress: string, amount: string, ...rest: string[]];

/**
 * The payments of a request that has completed. Any code can have a ledger's config, so they are given only if they
 * and the deposit explain every change of a balance.
 */
export function paymentsOf(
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
    return rows.map(({ to, amount, memo }) => ({
      to,
      tokenAddress,
      amount: String(amount),
      memo: memo && printableBytes(memo),
    }));
  } catch {
    return undefined;
  }
}
