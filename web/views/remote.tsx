import { ZeroAddress } from "ethers";
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { formatSender } from "../../src/bridges/common/chains";
import type { Position } from "../../src/client";
import type { Job } from "../model/job";
import type { Remote } from "../model/remote";
import { type Powers, planRecovery, planRemoteWithdrawal, planTrips, powersOf } from "../model/remote-jobs";
import { type Loaded, usePage, useRead } from "./hooks";
import { Card, Facts, Field, Shown } from "./parts";

const BRIDGES = { layerzero: "LayerZero", zeta: "ZetaChain" };

export function usePowers(): Loaded<Powers> {
  const { session, tick } = usePage();
  return useRead(() => powersOf(session), [session], tick);
}

export function RemoteAccount(props: { remote: Remote; powers: Loaded<Powers>; position?: Position }): VNode {
  const { remote, powers, position } = props;
  const { via, account, chain, isDoubtful } = remote;
  return (
    <Card title="Your remote account">
      <Facts
        rows={[
          ["Your address", formatSender(BigInt(remote.origin), remote.sender)],
          ["Your chain", `${chain}, by ${BRIDGES[via]}`],
          ["Your account here", account],
        ]}
      />
      {isDoubtful && (
        <p class="note warn">
          <strong>Nothing shows that this gateway has served that chain.</strong> A wrong id gives an empty account, so
          check it before you believe that you have nothing.
        </p>
      )}
      {via === "zeta" && (
        <p class="quiet">
          ZetaChain is reported to have shut down on 9 December 2026. What is on this chain comes out without it, and
          what was in transit there does not.
        </p>
      )}
      <Shown of={powers}>{(value) => <Controls {...value} position={position} />}</Shown>
      <details>
        <summary>The same with the tasks, or over the bridge</summary>
        <Tasks {...remote} />
      </details>
    </Card>
  );
}

function Controls({ control, role, position }: Powers & { position?: Position }): VNode {
  const { session, start } = usePage();
  const [typed, setTyped] = useState("");
  if (control === undefined)
    return <p class="note warn">This gateway has older code. Until it is upgraded, only its bridge can command you.</p>;

  const { recoveryAddress, tripsStopped, tripsPaused } = control;
  const hasRecovery = recoveryAddress !== ZeroAddress;
  const canWithdraw = role && session.isLedger && position?.frozen === false;
  const action = (label: string, plan: () => Promise<Job>): VNode => (
    <button key={label} type="button" onClick={() => start(label, plan)}>
      {label}…
    </button>
  );
  return (
    <>
      <p>
        {role === "key" && "Your wallet has this account's key, so it can act here with no bridge."}
        {role === "recovery" && "Your wallet is this account's recovery address, so it can act here with no bridge."}
        {!role &&
          `To act here with no bridge, connect the key of that address${hasRecovery ? ", or the recovery address" : ""}.`}{" "}
        {hasRecovery ? (
          <>
            The recovery address is <code>{recoveryAddress}</code>.
          </>
        ) : (
          "There is no recovery address."
        )}
      </p>
      <p class={tripsStopped || tripsPaused ? "" : "note warn"}>
        {tripsStopped || tripsPaused
          ? "Strangers cannot send your funds into the bridge, unless by a claim of your own that is still on its way."
          : "Anyone can send what you are owed into the bridge. If the bridge is gone, stop that first."}
      </p>
      <div class="buttons">
        {role && action(tripsStopped ? "Allow trips home" : "Stop trips home", () => planTrips(session, !tripsStopped))}
        {canWithdraw &&
          position.assets.map(
            ({ token, settled }) =>
              Boolean(settled) && action(`Withdraw ${token.symbol}`, () => planRemoteWithdrawal(session, token)),
          )}
      </div>
      {role === "key" && (
        <form
          class="inline"
          onSubmit={(event) => (event.preventDefault(), start("Recovery address", () => planRecovery(session, typed)))}
        >
          <Field label="New recovery address, or empty for none" value={typed} onChange={setTyped} />
          <button>Set it…</button>
        </form>
      )}
    </>
  );
}

function Tasks({ via, gateway, origin, sender }: Remote): VNode {
  const { applicationId, confidential, hub } = usePage().session;
  const app = `--app ${applicationId}`;
  const user = `--account ${formatSender(BigInt(origin), sender)} --origin ${origin}`;
  const { startBlock } = hub.deployment;
  const task = (line: string, network: string, since = startBlock > 0 ? ` --start-block ${startBlock}` : ""): VNode => (
    <code>
      {`npx hardhat ${line} --via ${via} --gateway ${gateway}${since} --network ${network}`
        .split(" ")
        .map((word) => [<span>{word}</span>, " "])}
    </code>
  );
  return (
    <>
      <Facts
        rows={[
          ["Withdraw over the bridge", task(`withdraw ${app} --token TOKEN --amount all --wait`, "YOURS")],
          ["Bring it home over the bridge", task("claim --wait", "YOURS")],
          ["Exit, once it is frozen", task(`exit ${app} ${user} --no-bridge`, "HUB")],
          ["Pay out here, with no bridge", task(`claim --origin ${origin} --no-bridge`, "HUB")],
        ]}
      />
      <small>
        YOURS is the name of your chain's network, and HUB that of this one. They need your key
        {confidential && ", which also gives the viewing key"}, and no deployment files. A recovery address adds --as
        and the user's address to claim. From Bitcoin or Solana, memo:encode and compose:encode write what your wallet
        sends over the bridge.
      </small>
    </>
  );
}
