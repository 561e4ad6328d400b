// What one event of the feed means to one account.
import { getAddress } from "ethers";
import { formatAmount } from "../../input/amounts";
import { printable, textIn } from "../../input/text";
import type { FeedEvent } from "../../protocol/feed";
import type { TokenInfo } from "../tokens";

export interface HistoryLine extends Pick<FeedEvent, "time" | "id" | "cursor" | "blockNumber" | "transactionHash"> {
  /**
   * Only the first five move the balance. A `payout` is a withdrawal to the account from somebody else's balance, and
   * `no change` is a completed request with nothing to show, such as a payment to oneself.
   */
  kind:
    | ("deposit" | "received" | "sent" | "withdrawal" | "other change")
    | ("payout" | "notice" | "no change" | "failed" | "parked" | "cancelled");
  counterparty?: string;
  /** Set if this key signed it in the account's name. */
  sessionKey?: string;
  /** Set, with `amount`, if the line moves the balance. */
  token?: TokenInfo;
  /** Signed, in base units. */
  amount?: bigint;
  /** After the line. An event that leaves the balance as it was does not tell it, so then only `historyOf` sets it. */
  balance?: bigint;
  /** Of a payment that has one. It is safe to print, and is also the line's `text`. */
  memo?: string;
  /** A reason, a notice, a memo or an explanation. It is safe to print. */
  text?: string;
}

type Entry = Pick<HistoryLine, "kind" | "counterparty" | "token" | "amount" | "balance" | "text" | "memo">;
type Move = Entry & { amount: bigint };
type TokenOf = (address: string) => TokenInfo;

const sum = (all: { amount: bigint }[]): bigint => all.reduce((total, { amount }) => total + amount, 0n);

/** @param tokenOf It is given addresses in lower case. */
export function linesOf(event: FeedEvent, account: string, tokenOf: TokenOf): HistoryLine[] {
  const { time, id, cursor, blockNumber, transactionHash } = event;
  const sessionKey = event.sender === account.toLowerCase() ? event.sessionKey : undefined;
  return entriesOf(event, account.toLowerCase(), tokenOf).map(({ counterparty, ...entry }) => ({
    ...{ time, id, cursor, blockNumber, transactionHash },
    ...entry,
    ...(counterparty && { counterparty: getAddress(counterparty) }),
    ...(sessionKey && { sessionKey: getAddress(sessionKey) }),
  }));
}

function entriesOf(event: FeedEvent, account: string, tokenOf: TokenOf): Entry[] {
  const { state, sender, deposit, reason, changes, withdrawals, notices } = event;
  if (state !== "completed") {
    const lost =
      deposit && `its deposit of ${formatAmount(deposit.amount, tokenOf(deposit.tokenAddress))} was not credited`;
    const text = printable([reason, lost].filter(Boolean).join("; ")) || undefined;
    return sender === account ? [{ kind: state, text }] : [];
  }
  const touched = [
    ...(deposit && sender === account ? [deposit] : []),
    ...changes.filter((each) => each.account === account),
    ...withdrawals.filter(({ receiver }) => receiver === account),
  ];
  const entries = [...new Set(touched.map(({ tokenAddress }) => tokenAddress))].flatMap((address) =>
    entriesIn(tokenOf(address), event, account),
  );
  if (entries.length === 0 && sender === account) entries.push({ kind: "no change" });
  for (const { account: notified, data } of notices)
    if (notified === account) entries.push({ kind: "notice", text: textIn(data) ?? data });
  return entries;
}

/** An event has only each account's net change. This splits it into a deposit, payments and withdrawals. */
function entriesIn(token: TokenInfo, event: FeedEvent, account: string): Entry[] {
  const { sender, deposit } = event;
  const isOfToken = ({ tokenAddress }: { tokenAddress: string }): boolean =>
    tokenAddress === token.address.toLowerCase();
  const [changes, withdrawals] = [event.changes.filter(isOfToken), event.withdrawals.filter(isOfToken)];
  const deposited = deposit && isOfToken(deposit) ? deposit.amount : 0n;

  // What each account got from the others, or paid them.
  const flows = new Map(changes.map((each) => [each.account, each.amount]));
  const flowOf = (address = ""): bigint => flows.get(address) ?? 0n;
  if (sender) flows.set(sender, flowOf(sender) - deposited);

  const own: Move[] = [];
  const payouts: Entry[] = [];
  for (const { receiver, amount } of withdrawals) {
    // An application may take a withdrawal from any balance, and the event does not say from which.
    const payer = receiver === sender ? sender : [sender, receiver].find((each) => flowOf(each) + amount <= 0n);
    if (payer) flows.set(payer, flowOf(payer) + amount);
    if (payer === account) own.push({ kind: "withdrawal", counterparty: receiver, amount: -amount });
    else if (receiver === account)
      payouts.push({ kind: "payout", counterparty: payer ?? sender, text: `${formatAmount(amount, token)} to claim` });
  }

  const listed = event.payments?.filter(isOfToken).flatMap(({ to, amount, memo }): Move[] => {
    const texts = memo === undefined ? {} : { memo, text: memo };
    if (to === sender) return [];
    if (sender === account) return [{ kind: "sent", counterparty: to, amount: -amount, ...texts }];
    return to === account ? [{ kind: "received", counterparty: sender, amount, ...texts }] : [];
  });
  const moves = (listed ?? paymentsOf(account, flows, sender)).concat(own);
  if (sender === account && deposited > 0n) moves.unshift({ kind: "deposit", amount: deposited });
  const after = changes.find((each) => each.account === account)?.balance;
  let balance = after === undefined ? undefined : after - sum(moves);
  return [
    ...moves.map((move) => ({ ...move, token, balance: balance === undefined ? undefined : (balance += move.amount) })),
    ...payouts,
  ];
}

/** It names a counterparty only where the flows leave no doubt. */
function paymentsOf(account: string, flows: Map<string, bigint>, sender?: string): Move[] {
  const amount = flows.get(account) ?? 0n;
  if (amount === 0n) return [];
  const kind = amount > 0n ? "received" : "sent";
  const opposite = [...flows].flatMap(([counterparty, flow]): Move[] =>
    flow * amount < 0n ? [{ kind, counterparty, amount: -flow }] : [],
  );
  if (sum(opposite) === amount) return opposite;
  if (opposite.length === 1 && opposite[0].amount / amount > 0n) return [{ ...opposite[0], amount }];
  // A confidential ledger shows a payee its own change and the sender, who is the payer.
  if (opposite.length === 0 && amount > 0n && sender && sender !== account)
    return [{ kind, counterparty: sender, amount }];
  return [{ kind: "other change", amount }];
}
