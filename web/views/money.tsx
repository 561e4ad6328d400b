import type { VNode } from "preact";
import type { Position, TokenInfo } from "../../src/client";
import { servedCaveat } from "../../src/client/holdings";
import { wholeTokens } from "../../src/input/amounts";
import { differing, positionIn } from "../model/balances";
import { figure } from "../model/format";
import { planClaim } from "../model/leaving";
import { told } from "../model/problems";
import { isLocked } from "../model/session";
import type { Standing } from "../model/standing";
import { Activity, Notices } from "./activity";
import { type Loaded, usePage, useRead } from "./hooks";
import { MoveForm } from "./move-form";
import { AsOf, Card, Shown } from "./parts";
import { BalanceMismatch, useFeed } from "./payments";
import { SessionKeys } from "./session-keys";
import { Unlock } from "./unlock";

const PLACES = [
  ["wallet", "Wallet", "at your address"],
  ["queued", "Queued", "waits for the processor"],
  ["settled", "Settled", "in the application"],
  ["claimable", "Claimable", "owed to you"],
] as const;

const REMOTE_PLACES = [["wallet", "Held", "in the remote account"] as const, ...PLACES.slice(1)];

/** The shown account's funds, or nothing if there is no account. */
export function usePosition(): Loaded<Position | undefined> {
  const { session, tick } = usePage();
  const { account, viewingKeys } = session;
  const read = async (): Promise<Position | undefined> => (account ? positionIn(session, account) : undefined);
  return useRead(read, [session, viewingKeys.get(account ?? "")], tick);
}

export function Money({ standing, onChoose }: { standing?: Standing; onChoose: () => void }): VNode {
  const { session, start } = usePage();
  const { account, code, isLedger, isOwn, remote } = session;
  const [position, feed] = [usePosition(), useFeed()];
  if (account === undefined) {
    return (
      <Card title="Whose money?">
        <p>No wallet is connected. You can look at any address.</p>
        <button type="button" class="primary" onClick={onChoose}>
          Look at an address
        </button>
      </Card>
    );
  }

  const assets = position.value?.assets;
  const canMove = isOwn && isLedger && !isLocked(session) && standing?.app.frozen === false;
  return (
    <>
      <Unlock position={position.value} />
      <Card title="Where it is">
        <Shown of={position}>{(value) => value && <Holdings {...value} />}</Shown>
        {position.value && feed.last && differing(position.value, feed.last).length > 0 && (
          <BalanceMismatch account={account} payments={feed.last} />
        )}
        <AsOf of={position} />
        {remote && (
          <p class="note">
            This is a remote account, and no wallet. To bring its funds out, <a href="#way-out">see the way out</a>.
          </p>
        )}
        {!remote && session.sender && assets?.some(({ claimable }) => claimable > 0n) && (
          <button type="button" class="primary" onClick={() => start("Claim", () => planClaim(session, account))}>
            Claim…
          </button>
        )}
        {!isLedger && (
          <p class="quiet">
            {code
              ? "This application is not a ledger"
              : "The page cannot tell whether this application is a ledger, or confidential"}
            , so deposits and requests are for its own client. Claims and the way out work here.
            {!code && " To withdraw from a ledger, open it again with an RPC address that keeps all logs."}
          </p>
        )}
      </Card>
      <div class="columns">
        {canMove && <MoveForm />}
        <Activity {...{ account, feed }} isSealed={position.value?.sealed !== undefined} />
      </div>
      {session.takesMessages !== false && !standing?.app.frozen && <SessionKeys account={account} />}
      {session.hasManifest && code?.kind !== "ledger" && !isLocked(session) && (
        <Notices account={account} payments={feed.last} />
      )}
    </>
  );
}

function Holdings({ assets, missing, queuedMessages, servedAt }: Position): VNode {
  const places = usePage().session.remote ? REMOTE_PLACES : PLACES;
  const cell = (token: TokenInfo, amount: bigint | undefined, name: string): VNode => (
    <td data-label={name} class={amount ? "" : "quiet"} title={amount ? wholeTokens(amount, token) : undefined}>
      {amount === 0n && name === "Queued" && missing?.mayHideFunds
        ? "unknown"
        : amount !== undefined
          ? figure({ token, amount })
          : name === "Settled"
            ? "sealed"
            : "unreadable"}
    </td>
  );
  return (
    <>
      <table class="holdings">
        <thead>
          <tr>
            <th scope="col">Asset</th>
            {places.map(([, name, meaning]) => (
              <th scope="col">
                {name} <small>{meaning}</small>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {assets.map((asset) => (
            <tr>
              <th scope="row" title={asset.token.address}>
                {asset.token.symbol}
              </th>
              {places.map(([place, name]) => cell(asset.token, asset[place], name))}
            </tr>
          ))}
        </tbody>
      </table>
      {servedAt !== undefined && <p class="quiet">{servedCaveat(servedAt)} Loading a snapshot checks that too.</p>}
      {queuedMessages && <p class="quiet">Messages from or to this account are queued, and are not counted yet.</p>}
      {missing && <p class="note warn">{told(missing)}</p>}
    </>
  );
}
