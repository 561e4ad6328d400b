import type { VNode } from "preact";
import { textIn } from "../../src/input/text";
import { planClaim } from "../model/leaving";
import { type Entry, recentOf } from "../model/recent";
import { shortened } from "../model/format";
import { usePage, useRead } from "./hooks";
import { Card, Shown, Tag } from "./parts";

const TONES: Partial<Record<Entry["state"] | "refused", "good" | "warn" | "bad">> = {
  completed: "good",
  queued: "warn",
  failed: "bad",
  parked: "bad",
  refused: "bad",
};

export function Activity({ account }: { account: string }): VNode {
  const { session, tick, steps, start } = usePage();
  const recent = useRead(() => recentOf(session, account), [session, session.viewingKeys.get(account)], tick);
  const refused = steps.list(session.signer).flatMap(({ isRefused, message }) => (isRefused ? message : []));
  const tag = (state: keyof typeof TONES): VNode => <Tag tone={TONES[state]}>{state}</Tag>;
  return (
    <Card title="Recent requests">
      <Shown of={recent}>
        {({ entries, owed, searchedFrom }) => (
          <>
            {entries.length === 0 && <p class="quiet">None was found.</p>}
            <ul class="list">
              {entries.map(({ id, what, state, when, reason }) => (
                <li key={id}>
                  <div>
                    {what}
                    <small title={id}>
                      {when}, {shortened(id)}
                    </small>
                    {reason && <q>{reason}</q>}
                  </div>
                  {tag(state === "queued" && refused.includes(id) ? "refused" : state)}
                </li>
              ))}
            </ul>
            {session.sender &&
              owed.map((payee) => (
                <button key={payee} type="button" onClick={() => start("Claim", () => planClaim(session, payee))}>
                  Claim for {shortened(payee)}…
                </button>
              ))}
            <small>
              {searchedFrom !== undefined && `From block ${searchedFrom} on. `}
              Payments from others are not listed, nor messages that were signed in another browser.
            </small>
          </>
        )}
      </Shown>
    </Card>
  );
}

export function Notices({ account }: { account: string }): VNode {
  const { session, tick } = usePage();
  const { hub, applicationId, viewingKeys } = session;
  // A search may be long, so it runs again only after an update.
  const head = useRead(async () => (await hub.application(applicationId)).head, [session], tick);
  const read = (): ReturnType<typeof hub.notices> => hub.notices(applicationId, account, { limit: 10 });
  const page = useRead(read, [session, viewingKeys.get(account)], Number(head.value ?? 0));
  return (
    <Card title="Notices from the application">
      <Shown of={page}>
        {({ notices, missing }) => (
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
