import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { textIn } from "../../src/input/text";
import { type Item, itemsOf } from "../model/activity";
import { shortened } from "../model/format";
import { planClaim } from "../model/leaving";
import type { Payments } from "../model/payments";
import { recentOf } from "../model/recent";
import { isLocked } from "../model/session";
import { usePage, useRead } from "./hooks";
import { Card, Memo, Shown, StateTag } from "./parts";
import { type Feed, PaymentItem } from "./payments";
import { Statement } from "./statement";

interface Props {
  account: string;
  feed: Feed;
  /** Whether the chain has shown that no key at hand opens the account. */
  isSealed: boolean;
}

export function Activity({ account, feed, isSealed }: Props): VNode {
  const { session, tick, steps, start } = usePage();
  const [isSaving, setSaving] = useState(false);
  const recent = useRead(() => recentOf(session, account), [session, session.viewingKeys.get(account)], tick);
  const refused = steps.list(session.signer).flatMap(({ isRefused, message }) => (isRefused ? message : []));
  const { list = [], hasOlder, knownFromBlock } = feed.last ?? {};
  const items = itemsOf(recent.value?.entries ?? [], list);
  // The feed may have more between these and the chain's older requests.
  const gap = hasOlder ? items.findIndex(({ id }) => id === list.at(-1)?.id) + 1 : items.length;

  const row = (item: Item): VNode =>
    "lines" in item ? (
      <PaymentItem key={item.id} {...item} account={account} />
    ) : (
      <li key={item.id}>
        <div>
          {item.what}
          <Memo text={item.memo} />
          {item.beside && <small>{item.beside}</small>}
          <small title={item.id}>
            {item.when}, {shortened(item.id)}
          </small>
          {item.reason && <q>{item.reason}</q>}
        </div>
        <StateTag state={item.state === "queued" && refused.includes(item.id) ? "refused" : item.state} />
      </li>
    );
  return (
    <Card title="Activity">
      <FeedStatus {...{ feed, isSealed }} />
      <ul class="list">
        {items.slice(0, gap).map(row)}
        {hasOlder && (
          <li key="older">
            <button type="button" onClick={feed.showOlder}>
              Show older payments
            </button>
          </li>
        )}
        {items.slice(gap).map(row)}
      </ul>
      <Shown of={recent}>
        {({ owed }) => (
          <>
            {items.length === 0 && <p class="quiet">None was found.</p>}
            {session.sender &&
              owed.map((payee) => (
                <button key={payee} type="button" onClick={() => start("Claim", () => planClaim(session, payee))}>
                  Claim for {shortened(payee)}…
                </button>
              ))}
          </>
        )}
      </Shown>
      {feed.last && (
        <button type="button" onClick={() => setSaving(true)}>
          Save a statement…
        </button>
      )}
      <small>
        {feed.last
          ? "The list of payments is the service's word. The chain proves only the balances."
          : "Payments from others are not listed, nor messages that were signed in another browser."}
        {knownFromBlock !== undefined && ` The service knows no payments before block ${knownFromBlock}.`}
        {recent.value?.searchedFrom !== undefined &&
          ` The chain was searched from block ${recent.value.searchedFrom} on.`}
      </small>
      {isSaving && <Statement account={account} onClose={() => setSaving(false)} />}
    </Card>
  );
}

/** Why the payments are missing, or not up to date. */
function FeedStatus({ feed: { value, last, problem }, isSealed }: Omit<Props, "account">): VNode | null {
  const { session } = usePage();
  if (session.service === undefined)
    return <p class="quiet">The list of payments needs a service. Press Change, and give one under More settings.</p>;
  if (value) return null;
  if (isLocked(session) || isSealed)
    return <p class="quiet">The list of payments needs the account's {last && "new "}viewing key.</p>;
  if (problem === undefined) return <p class="quiet waiting">Asking the service…</p>;
  return (
    <p class="note warn">
      <strong>
        {last
          ? `Payments after block ${last.blockNumber} are not listed.`
          : "The list of payments needs a service with a feed."}
      </strong>{" "}
      {problem.cause} The page keeps trying.
    </p>
  );
}

/** The notices in the chain's logs, but for those that are among `payments`. */
export function Notices({ account, payments }: { account: string; payments?: Payments }): VNode | null {
  const { session, tick } = usePage();
  const { hub, applicationId, viewingKeys } = session;
  // A search may be long, so it runs again only after an update.
  const head = useRead(async () => (await hub.application(applicationId)).head, [session], tick);
  const read = (): ReturnType<typeof hub.notices> => hub.notices(applicationId, account, { limit: 10 });
  const page = useRead(read, [session, viewingKeys.get(account)], Number(head.value ?? 0));
  const listed = payments?.list.flatMap(({ lines }) => lines.filter(({ kind }) => kind === "notice")) ?? [];
  const notices = (page.value?.notices ?? []).filter(
    ({ transactionHash, data }) =>
      !listed.some((line) => line.transactionHash === transactionHash && line.text === (textIn(data) ?? data)),
  );
  if (payments && notices.length === 0) return null;
  return (
    <Card title={payments ? "Other notices from the application" : "Notices from the application"}>
      <Shown of={page}>
        {({ missing }) => (
          <>
            {notices.length === 0 && !missing && <p class="quiet">There are none.</p>}
            <ul class="list">
              {notices.map(({ data, blockNumber }) => (
                <li>
                  <div>
                    {textIn(data) ? <q>{textIn(data)}</q> : <code>{data}</code>}
                    <small>Block {blockNumber}</small>
                  </div>
                </li>
              ))}
            </ul>
            {missing && <p class="note warn">{missing.message}</p>}
          </>
        )}
      </Shown>
    </Card>
  );
}
