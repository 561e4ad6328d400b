import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { show } from "../../src/input/amounts";
import { EVERY_KEY } from "../../src/protocol/session";
import { dateOf, shortened } from "../model/format";
import { relayOf } from "../model/requests";
import { isLocked } from "../model/session";
import { type SessionKey, planRevocation, sessionKeysOf } from "../model/session-keys";
import { usePage, useRead } from "./hooks";
import { Card, Dialog, Facts, Tag } from "./parts";
import { RouteChoice, isOnOffer } from "./route-choice";

export function SessionKeys({ account }: { account: string }): VNode {
  const { session } = usePage();
  const [revoking, setRevoking] = useState<string>();
  const onRevoke = session.isOwn && !isLocked(session) ? setRevoking : undefined;
  return (
    <Card title="Session keys">
      <p class="quiet">A session key signs messages in the account's name, within the limits that it was granted.</p>
      {isLocked(session) ? (
        <p>Unlock the account to list or revoke its keys.</p>
      ) : session.service === undefined ? (
        <p>The list of keys needs a service. Revoking all of them does not.</p>
      ) : (
        <Keys {...{ account, onRevoke }} />
      )}
      {onRevoke && (
        <button type="button" onClick={() => onRevoke(EVERY_KEY)}>
          Revoke all keys…
        </button>
      )}
      {revoking && <Revocation address={revoking} onClose={() => setRevoking(undefined)} />}
    </Card>
  );
}

function Keys({ account, onRevoke }: { account: string; onRevoke?: (key: string) => void }): VNode {
  const { session, tick } = usePage();
  const inputs = [session, session.viewingKeys.get(account)];
  const { value, problem } = useRead(() => sessionKeysOf(session, account), inputs, tick);
  if (problem) {
    return (
      <p class="note warn">
        <strong>The account's keys cannot be listed now.</strong> {problem.cause} Revoking all of them needs no list.
      </p>
    );
  }
  if (value === undefined) return <p class="quiet waiting">Asking the service for the keys…</p>;
  const [active, ended] = [true, false].map((wanted) => value.filter(({ state }) => (state === "active") === wanted));
  return (
    <>
      {active.length === 0 && <p>The service lists no active key.</p>}
      <ul class="list">
        {active.map((each) => (
          <li class="grant">
            <Facts rows={termsOf(each)} />
            {onRevoke && (
              <button type="button" onClick={() => onRevoke(each.key)}>
                Revoke {shortened(each.key)}…
              </button>
            )}
          </li>
        ))}
      </ul>
      {ended.length > 0 && (
        <details>
          <summary>Keys that have ended ({ended.length})</summary>
          <ul class="list">
            {ended.map(({ key, state }) => (
              <li>
                <code>{key}</code>
                <Tag>{state}</Tag>
              </li>
            ))}
          </ul>
        </details>
      )}
      <small>
        The list of keys is the service's word, and lacks a grant that is still queued. Revoking all keys also ends any
        that it leaves out.
      </small>
    </>
  );
}

const termsOf = ({ key, until, limits, prefixes }: SessionKey): [string, string][] => [
  ["Key", key],
  ["Until", dateOf(until)],
  ["Left to spend", limits.map(show).join(" and ") || "Nothing"],
  ["Payloads", prefixes.length > 0 ? `Those that start with ${prefixes.join(" or ")}` : "Any, but no withdrawal"],
];

/** It asks which way, and the queue comes first, since a relay could sit on a revocation. */
function Revocation({ address, onClose }: { address: string; onClose: () => void }): VNode {
  const { session, tick, start } = usePage();
  const [viaRelay, setViaRelay] = useState(false);
  const relay = useRead(() => relayOf(session), [session.hub], tick);
  const title = address === EVERY_KEY ? "Revoke all keys" : `Revoke ${shortened(address)}`;
  const review = (event: Event): void => {
    event.preventDefault();
    onClose();
    start(title, () => planRevocation(session, address, viaRelay && isOnOffer(relay)));
  };
  return (
    <Dialog {...{ title, onClose }}>
      <form onSubmit={review}>
        <p>A revoked key can do nothing more in the account's name, unless it gets a new grant.</p>
        {isOnOffer(relay) && <RouteChoice {...{ relay, viaRelay }} onChange={setViaRelay} />}
        <div class="buttons end">
          <button type="button" onClick={onClose}>
            Not now
          </button>
          <button class="primary">See the cost</button>
        </div>
      </form>
    </Dialog>
  );
}
