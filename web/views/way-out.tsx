import type { ComponentChildren, VNode } from "preact";
import { show } from "../../src/input/amounts";
import { dateOf, shortened, spanOf } from "../model/format";
import type { Job } from "../model/job";
import { planClaim, planExit, planFreeze, planProbe, planTakeBack } from "../model/leaving";
import { planPayOut } from "../model/remote-jobs";
import { type Standing, freezeCondition } from "../model/standing";
import { usePage } from "./hooks";
import { usePosition } from "./money";
import { Card, Tag, Trouble } from "./parts";
import { RemoteAccount, usePowers } from "./remote";
import { Unlock } from "./unlock";

export function WayOut({ standing }: { standing: Standing }): VNode {
  const { session, start } = usePage();
  const { account, isOwn, remote } = session;
  const powers = usePowers();
  const canCommand = powers.last?.role !== undefined;
  const { app, now, queued, freezableAt, missing } = standing;
  const { value: position, problem } = usePosition();
  const own = standing.open.filter(({ request }) => request.sender === account);
  const amounts = (place: "settled" | "claimable" | "wallet"): string[] =>
    position?.assets.flatMap(({ token, [place]: amount }) => (amount ? show({ token, amount }) : [])) ?? [];
  const [settled, owed, held] = [amounts("settled"), amounts("claimable"), amounts("wallet")];
  const isIdle = !app.frozen && queued.length === 0;
  const canFreeze = freezableAt !== undefined && now >= freezableAt;
  // An exit of sealed balances would ask the wallet for a key, and then send what its review could not list.
  const canExit = app.frozen && position !== undefined && !position.sealed && settled.length + own.length > 0;

  const action = (label: string, plan: () => Promise<Job>, isPrimary = false): VNode => (
    <button type="button" class={isPrimary ? "primary" : ""} onClick={() => start(label, plan)}>
      {label}…
    </button>
  );
  const from = (time: bigint): VNode => <Tag tone={now >= time ? "good" : "warn"}>from {dateOf(time)}</Tag>;
  return (
    <>
      {remote && <RemoteAccount {...{ remote, powers, position }} />}
      <Unlock position={position} />
      <Card title="Leaving without the operator">
        <p class="quiet">
          While the application runs, a withdrawal is all that you need. These steps are for when it stops. They need
          only the chain, and ETH for the gas.
        </p>
        {missing && <p class="note warn">{missing}</p>}
        <ol class="steps">
          <Step title="Cancel" tag={account && !missing && own.length === 0 && <Tag>nothing of yours is queued</Tag>}>
            <p>A request that has waited {spanOf(app.cancelAfter)} can be taken back, with its deposit and its fee.</p>
            {own.map((open) => {
              const { id, submittedAt } = open.request;
              const needsSender = open.state === "queued" && !app.frozen;
              const isReady = !needsSender || ((isOwn || canCommand) && now >= submittedAt + app.cancelAfter);
              return (
                <div class="buttons" key={id}>
                  <code title={id}>{shortened(id)}</code>
                  {needsSender ? from(submittedAt + app.cancelAfter) : <Tag tone="good">now</Tag>}
                  {isReady && action("Take it back", () => planTakeBack(session, standing, open))}
                </div>
              );
            })}
          </Step>
          <Step title="Freeze" tag={app.frozen ? <Tag>done</Tag> : freezableAt !== undefined && from(freezableAt)}>
            <p>
              Once {freezeCondition(standing)}, anyone can freeze the application for good.{" "}
              {isIdle && !missing && "None is queued, so that time has not started to run."}
            </p>
            {canFreeze && action("Freeze", () => planFreeze(session), standing.isStalled)}
            {isIdle && action("Queue a request", () => planProbe(session, standing))}
          </Step>
          <Step title="Exit" tag={app.frozen ? canExit && <Tag tone="good">now</Tag> : <Tag>after the freeze</Tag>}>
            <p>
              The page proves your balances from the chain's logs, and they become claims.{" "}
              {account === undefined && "Pick an account first."}
              {position?.sealed && "They are sealed, so this needs your viewing key."}
              {settled.length > 0 && <strong>You have {settled.join(" and ")}.</strong>}
              {position &&
                !position.sealed &&
                settled.length === 0 &&
                (position.servedAt === undefined
                  ? "You have no balance here."
                  : "The service says that you have no balance here.")}
            </p>
            <Trouble problem={problem} />
            {account && canExit && action("Exit", () => planExit(session, account), true)}
          </Step>
          {remote ? (
            <Step title="Pay out" tag={owed.length + held.length > 0 && <Tag tone="good">now</Tag>}>
              <p>
                Claims belong to your remote account, which is no wallet. This pays them, and all that it holds, to your
                wallet on this chain. {owed.length > 0 && <strong>It is owed {owed.join(" and ")}. </strong>}
                {held.length > 0 && <strong>It holds {held.join(" and ")}.</strong>}
                {position && owed.length + held.length === 0 && "It has nothing now."}
              </p>
              {canCommand &&
                (owed.length + held.length > 0 || problem) &&
                action("Pay out", () => planPayOut(session), !canExit)}
            </Step>
          ) : (
            <Step title="Claim" tag={owed.length > 0 && <Tag tone="good">now</Tag>}>
              <p>
                A claim pays the wallet, and never expires.{" "}
                {owed.length > 0 ? (
                  <strong>You are owed {owed.join(" and ")}.</strong>
                ) : (
                  position && "You have none now."
                )}
              </p>
              {account && (owed.length > 0 || problem) && action("Claim", () => planClaim(session, account), !canExit)}
            </Step>
          )}
        </ol>
      </Card>
    </>
  );
}

function Step({ title, tag, children }: { title: string; tag: ComponentChildren; children: ComponentChildren }): VNode {
  return (
    <li>
      <div class="buttons">
        <h3>{title}</h3>
        {tag}
      </div>
      {children}
    </li>
  );
}
