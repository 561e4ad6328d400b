import type { VNode } from "preact";
import { useMemo, useRef } from "preact/hooks";
import type { HistoryLine } from "../../src/client/statement";
import { show } from "../../src/input/amounts";
import { mismatchFinder } from "../model/balances";
import { dateOf, legible, shortened } from "../model/format";
import { type Payment, PaymentReader, type Payments } from "../model/payments";
import { isLocked } from "../model/session";
import { type Loaded, usePage, useRead } from "./hooks";
import { StateTag } from "./parts";

export interface Feed extends Loaded<Payments | undefined> {
  showOlder: () => void;
}

/** It asks nothing without a service, or while the account is locked. */
export function useFeed(): Feed {
  const { session, tick, refresh } = usePage();
  const { account, service, viewingKeys } = session;
  const reader = useMemo(
    () => (account && service && !isLocked(session) ? new PaymentReader(session, account) : undefined),
    [session, viewingKeys.get(account ?? "")],
  );
  const loaded = useRead(async () => reader?.read(), [reader], tick);
  return { ...loaded, showOlder: () => (reader?.extend(), refresh()) };
}

/** What a line is called, and the word before its counterparty. */
const WORDS: Record<HistoryLine["kind"], [string, string?]> = {
  deposit: ["Deposit"],
  received: ["Received", "from"],
  sent: ["Sent", "to"],
  withdrawal: ["Withdrawal", "to"],
  payout: ["Payout", "from"],
  notice: ["Notice"],
  "other change": ["Change of balance"],
  "no change": ["A request"],
  failed: ["A request"],
  parked: ["A request"],
  cancelled: ["A request"],
};

export function PaymentItem(props: Payment & { account: string; beside?: string }): VNode {
  const { id, state, time, lines, account, beside } = props;
  const sessionKey = lines.at(0)?.sessionKey;
  const line = ({ kind, counterparty = account, token, amount = 0n, text }: HistoryLine): VNode => (
    <div class="line">
      {WORDS[kind][0]} {counterparty !== account && WORDS[kind][1]}
      {token ? (
        <strong class={amount > 0n ? "figure in" : "figure"} title={show({ token, amount })}>
          {amount > 0n ? `+${legible({ token, amount })}` : `−${legible({ token, amount: -amount })}`}
        </strong>
      ) : (
        !["notice", "payout"].includes(kind) && <StateTag state={state} />
      )}
      {counterparty !== account && (
        <small>
          <code>{counterparty}</code>
        </small>
      )}
      {text && (kind === "payout" ? <small>{text}</small> : <q>{text}</q>)}
    </div>
  );
  return (
    <li class="payment">
      {lines.map(line)}
      {beside && <small>{beside}</small>}
      {sessionKey && (
        <small>
          Signed by session key <code>{sessionKey}</code>
        </small>
      )}
      <small title={id}>
        {dateOf(time)}, {shortened(id)}
      </small>
    </li>
  );
}

/** For while the feed's balances are not the proven ones. It reads the chain again, to tell a late service from a wrong one. */
export function BalanceMismatch({ account, payments }: { account: string; payments: Payments }): VNode | null {
  const { session, tick } = usePage();
  const newest = useRef(payments);
  newest.current = payments;
  const find = useMemo(() => mismatchFinder(session, account), [session]);
  const { value } = useRead(() => find(newest.current), [find], tick);
  if (!value?.claimed.length) return null;
  return value.isBehind ? (
    <p class="quiet">The service has confirmed only up to block {value.blockNumber}, so Activity may lack a payment.</p>
  ) : (
    <p class="note bad" role="alert">
      <strong>
        The service says that this account has {value.claimed.map(show).join(" and ")}, and the chain proves otherwise.
      </strong>{" "}
      The table has the proven balance. Do not rely on the service's payments or statements.
    </p>
  );
}
