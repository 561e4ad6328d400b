import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Position } from "../../src/client";
import { parseHash } from "../../src/input/values";
import { deriveViewingKey } from "../../src/protocol/sealed/viewing-key";
import { planJoin } from "../model/moves";
import { isOwnKey } from "../model/remote-jobs";
import { relayOf } from "../model/requests";
import { senderOf } from "../model/session";
import { useAttempt, usePage, useRead } from "./hooks";
import { Card, Field, Trouble } from "./parts";

/** Nothing, unless the application is confidential. The box stays while its buttons change, and so takes their focus. */
export function Unlock({ position }: { position?: Position }): VNode | null {
  const { confidential, account } = usePage().session;
  if (confidential === undefined || account === undefined) return null;
  return (
    <div role="group" aria-label="Viewing">
      <Key {...{ account, position }} />
    </div>
  );
}

function Join(): VNode {
  const { session, tick, start } = usePage();
  const relay = useRead(() => relayOf(session), [session.hub], tick);
  const button = (label: string, viaRelay: boolean): VNode => (
    <button key={label} type="button" onClick={() => start("Join", () => planJoin(session, viaRelay))}>
      {label}
    </button>
  );
  return (
    <>
      {Boolean(relay.last?.joinsPerDay) && button("Join by relay, no gas…", true)}
      {button("Join…", false)}
    </>
  );
}

function Key({ account, position }: { account: string; position?: Position }): VNode {
  const { session, refresh } = usePage();
  const { applicationId, hub, isOwn, viewingKeys } = session;
  const [typed, setTyped] = useState("");
  const unlocking = useAttempt();

  const held = viewingKeys.get(account);
  const lock = (): void => (viewingKeys.delete(account), refresh());
  if (held !== undefined) {
    const isWrong = position?.sealed && !held.isFromWallet;
    const isNew = position?.sealed && held.isFromWallet;
    return (
      <div class={`note row ${isWrong ? "bad" : isNew ? "warn" : ""}`} role="status">
        <p>
          {isWrong &&
            "Wrong viewing key: it opens nothing of this account. Check the key and the account, unless the account is new here. Then its first request makes this its key, and no exit works without it."}
          {isNew &&
            "Your wallet's viewing key opens nothing here yet. If you are new, deposit, or join so that others can pay you. If you use another key, lock and paste it."}
          {position === undefined && "The viewing key has not been checked against the chain yet."}
          {position !== undefined &&
            !position.sealed &&
            "Unlocked. The viewing key stays in this tab's memory. The operator sees everything too."}
        </p>
        <div class="buttons">
          {isOwn && position?.sealed && !position.frozen && <Join />}
          <button type="button" onClick={lock}>
            Lock
          </button>
        </div>
      </div>
    );
  }

  const unlock = async (isFromWallet: boolean): Promise<void> => {
    const key = isFromWallet
      ? await deriveViewingKey(senderOf(session).signer, hub.deployment, applicationId)
      : parseHash(typed, "viewing key");
    viewingKeys.set(account, { key, isFromWallet });
    setTyped("");
    refresh();
  };
  return (
    <Card title="This application is confidential">
      <p>
        Its balances and requests are sealed, and open with the account's viewing key. The key can read, and never
        spend. The operator sees everything.
        {session.remote &&
          " A remote account's key comes from a signature of its user's own key. A Solana wallet's or a contract wallet's is the one that its first request was sealed with."}
      </p>
      <div class="ways">
        {(isOwn || isOwnKey(session)) && (
          <div>
            <button type="button" class="primary" onClick={unlocking.on(() => unlock(true))}>
              Unlock with a signature
            </button>
            <small>Your wallet signs twice, to show that it can make the same key again. It costs nothing.</small>
          </div>
        )}
        <form class="inline" onSubmit={unlocking.on(() => unlock(false))}>
          <Field label="Viewing key" type="password" value={typed} onChange={setTyped} />
          <button>Unlock</button>
        </form>
      </div>
      <Trouble problem={unlocking.problem} />
    </Card>
  );
}
