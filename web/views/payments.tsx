import type { VNode } from "preact";
import { useMemo, useRef, useState } from "preact/hooks";
import type { TokenAmount } from "../../src/client";
import type { HistoryLine } from "../../src/client/statement";
import { show } from "../../src/input/amounts";
import { counted } from "../../src/input/text";
import { mismatchFinder } from "../model/balances";
import { dateOf, legible, shortened, totalOf } from "../model/format";
import { type Payment, PaymentReader, type Payments } from "../model/payments";
import { isLocked } from "../model/session";
import { type Loaded, usePage, useRead } from "./hooks";
import { LongList, Memo, StateTag } from "./parts";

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

/** More payments than this in one request are summed up, and listed on demand. */
const MOST_UNFOLDED = 3;

function Figure({ token, amount }: TokenAmount): VNode {
  return (
    <strong class={amount > 0n ? "figure in" : "figure"} title={show({ token, amount })}>
      {amount > 0n ? `+${legible({ token, amount })}` : `−${legible({ token, amount: -amount })}`}
    </strong>
  );
}

export function PaymentItem(props: Payment & { account: string; beside?: string }): VNode {
  const { id, state, time, lines, account, beside } = props;
  const sessionKey = lines.at(0)?.sessionKey;
  const [isOpen, setOpen] = useState(false);
  const { kind, token } = lines.find((each) => each.kind === "sent" || each.kind === "received") ?? {};
  const alike = lines.filter((each) => each.kind === kind && each.token?.address === token?.address);
  const batch = new Set(alike.length > MOST_UNFOLDED ? alike : []);
  const line = ({ kind, counterparty = account, token, amount = 0n, text, memo }: HistoryLine): VNode => (
    <div class="line">
      {WORDS[kind][0]} {counterparty !== account && WORDS[kind][1]}
      {token ? <Figure {...{ token, amount }} /> : !["notice", "payout"].includes(kind) && <StateTag state={state} />}
      {counterparty !== account && (
        <small>
          <code>{counterparty}</code>
        </small>
      )}
      <Memo text={memo} />
      {text && memo === undefined && (kind === "payout" ? <small>{text}</small> : <q>{text}</q>)}
    </div>
  );
  return (
    <li class="payment">
      {lines.filter((each) => !batch.has(each)).map(line)}
      {kind && token && batch.size > 0 && (
        <>
          <div class="line">
            {WORDS[kind][0]} {counted(batch.size, "payment")}
            <Figure token={token} amount={totalOf(alike)} />
          </div>
          <details onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
            <summary>Each payment</summary>
            {isOpen && (
              <LongList label="Payments of the batch" items={alike}>
                {line}
              </LongList>
            )}
          </details>
        </>
      )}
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
