import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { AssetSolvency } from "../../src/client";
import { formatAmount } from "../../src/input/amounts";
import { dateOf, figure, legible, spanOf } from "../model/format";
import type { Trust } from "../../src/client/trust";
import { type Standing, freezeCondition } from "../model/standing";
import { type EndpointUpgrades, type Scheduled, type Way, endpointUpgradesOf } from "../model/endpoint-upgrades";
import { CodeCard } from "./code";
import { type Loaded, isStale, usePage, useRead } from "./hooks";
import { AsOf, Card, Facts, Shown, Tag } from "./parts";

const OWED = [
  ["custody", "In applications"],
  ["claims", "Claims"],
  ["reservedFees", "Reserved fees"],
] as const;

const CODE = {
  ledger: "The built-in ledger",
  javascript: "JavaScript that the operator supplies. It is not on chain, and has no hash.",
  wasm: "WebAssembly",
};

const WAYS: Record<Way["by"], string> = {
  upgrader: "An upgrader of this endpoint",
  admin: "An admin, who can name a new upgrader,",
  scheduled: "Whoever gets the right by a scheduled change",
};

/** The search of the logs is repeated only at every so many ticks. */
const UPGRADE_TICKS = 20;

const lackOf = ({ token, liabilities, balance }: AssetSolvency): string =>
  legible({ token, amount: liabilities - balance });

/** For the top of every part of the page. */
export function Shortfall({ assets = [] }: { assets?: AssetSolvency[] }): VNode | null {
  const short = assets.filter(({ solvent }) => !solvent);
  if (short.length === 0) return null;
  const say = (asset: AssetSolvency): string =>
    asset.readable
      ? `The endpoint holds ${lackOf(asset)} less than it owes.`
      : `The endpoint cannot read how much ${asset.token.symbol} it holds.`;
  return (
    <p class="note bad">
      <strong>{short.map(say).join(" ")}</strong> A balance in such an asset may not be paid in full.
    </p>
  );
}

/** For the top of every part too: whoever dislikes a proposal has only its delay to leave in. */
export function Proposal({ proposal }: Pick<Trust, "proposal">): VNode | null {
  if (proposal === undefined) return null;
  return (
    <p class={`note ${proposal.isBlocked ? "" : "warn"}`}>
      <strong>A change is proposed to this application's committee.</strong> {proposal.summary}{" "}
      {proposal.actions.map((action) => `It would ${action}.`).join(" ")}
    </p>
  );
}

export function Safety({
  standing,
  solvency,
}: {
  standing: Loaded<Standing>;
  solvency: Loaded<AssetSolvency[]>;
}): VNode {
  const { session, tick } = usePage();
  const [isThorough, setThorough] = useState(false);
  const round = isThorough ? 0 : Math.floor(tick / UPGRADE_TICKS);
  const upgrades = useRead(() => endpointUpgradesOf(session, isThorough), [session.hub, isThorough], round);
  return (
    <>
      <Card title="Held against owed">
        <p class="quiet">What the endpoint holds of each asset, and what it owes in all of its applications.</p>
        <Shown of={solvency}>
          {(assets) => (
            <>
              {assets.map((asset) => (
                <Chart asset={asset} isOld={isStale(solvency)} />
              ))}
              <ul class="legend" aria-hidden="true">
                {[["balance", "Held"], ...OWED].map(([part, name]) => (
                  <li class={part}>{name}</li>
                ))}
              </ul>
            </>
          )}
        </Shown>
        <AsOf of={solvency} />
      </Card>
      <div class="columns">
        <Card title="The queue">
          <Shown of={standing}>{(value) => <Queue {...value} />}</Shown>
          <AsOf of={standing} />
        </Card>
        <Card title="Upgrades of the endpoint">
          <Shown of={upgrades}>{(value) => <Schedule {...value} onSearch={() => setThorough(true)} />}</Shown>
        </Card>
      </div>
      <CodeCard />
      <Card title="Whom you trust">
        <p class="quiet">The way out guards against a processor that stops, and not against signers who lie.</p>
        <Shown of={standing}>{(value) => <Terms {...value} />}</Shown>
      </Card>
    </>
  );
}

function Chart({ asset, isOld }: { asset: AssetSolvency; isOld: boolean }): VNode {
  const { token, balance, liabilities, readable, solvent, allowed } = asset;
  const whole = (balance > liabilities ? balance : liabilities) || 1n;
  const amountOf = (amount: bigint): string => figure({ token, amount });
  const part = (name: "balance" | (typeof OWED)[number][0]): VNode => (
    <span class={name} style={{ width: `${Number((asset[name] * 10_000n) / whole) / 100}%` }} />
  );
  const verdict = !readable
    ? "unreadable"
    : !solvent
      ? `short by ${lackOf(asset)}`
      : isOld
        ? "not known now"
        : "covered";
  const owed = OWED.map(([name, label]) => `${label}: ${amountOf(asset[name])}.`).join(" ");
  return (
    <figure class="chart">
      <figcaption>
        <strong title={token.address}>{token.symbol}</strong>
        <Tag tone={!solvent || !readable ? "bad" : isOld ? "warn" : "good"}>{verdict}</Tag>
        {!allowed && <Tag>takes no deposits</Tag>}
      </figcaption>
      <span>Held</span>
      <div class="track">{part("balance")}</div>
      <span class="figure">{readable ? amountOf(balance) : "?"}</span>
      <span>Owed</span>
      <div class="track" role="img" aria-label={owed} title={owed}>
        {OWED.map(([name]) => part(name))}
      </div>
      <span class="figure">{amountOf(liabilities)}</span>
    </figure>
  );
}

function Queue({ app, now, queued, isStalled, depositsPaused, missing }: Standing): VNode {
  const moving = queued.length > 0 ? "waiting" : missing ? "unknown" : "nothing waits";
  const state = app.frozen ? "frozen" : isStalled ? "stalled" : moving;
  const atLeast = (text: string): string => (!missing ? text : queued.length > 0 ? `at least ${text}` : "unknown");
  return (
    <>
      <Facts
        rows={[
          [
            "State",
            <Tag tone={app.frozen || isStalled ? "bad" : state === "nothing waits" ? "good" : "warn"}>{state}</Tag>,
          ],
          ["Queued requests", atLeast(String(queued.length))],
          ["Longest wait", atLeast(queued.length === 0 ? "–" : spanOf(now - queued[0].submittedAt))],
          ["Last update", app.head === 0n ? "None yet" : dateOf(app.updatedAt)],
          ["Deposits", app.frozen ? "Ended" : depositsPaused ? "Paused" : "Open"],
        ]}
      />
      {missing && <p class="note warn">{missing}</p>}
    </>
  );
}

function Terms(standing: Standing): VNode {
  const { app, trust } = standing;
  const { code, isCodeFixed, confidential, hub } = usePage().session;
  const rows: Parameters<typeof Facts>[0]["rows"] = [
    ["Endpoint", hub.deployment.address],
    ["Signer", app.signer],
    ["Owner", app.owner],
    ["Code", code ? CODE[code.kind] : "Unknown: the application's registration is lost to the node, or unreadable."],
  ];
  if (trust.committee) rows.splice(3, 0, ["Committee's operator", trust.committee.operator]);
  if (code?.kind === "wasm") {
    rows.push(["Code can change", isCodeFixed ? "Never" : "Yes, by its owner"]);
    if (isCodeFixed) rows.push(["Code's SHA-256", code.hash]);
  }
  if (confidential)
    rows.push(["Privacy", `Confidential, in crowds of ${confidential.crowdSize}. The operator sees everything.`]);
  rows.push(
    ["A request can be cancelled", `after ${spanOf(app.cancelAfter)} in the queue`],
    ["Anyone can freeze", `after ${freezeCondition(standing)}`],
    ["Minimum fee", formatAmount(app.minFee, hub.tokens.coin)],
  );
  return (
    <>
      <p>
        <strong>{trust.sentence}</strong>
      </p>
      {trust.delayNote && <p>{trust.delayNote}</p>}
      <Facts rows={rows} />
    </>
  );
}

function Change({ target, implementation, grant, retargets, readyAt, expiresAt }: Scheduled): VNode {
  const subject = target === usePage().session.hub.deployment.address ? "the endpoint" : target;
  let what = `${implementation ? "An upgrade of" : "A change to"} ${subject}`;
  if (grant) what = `A grant of the ${grant.role} role to ${grant.account}`;
  if (retargets) what = "A change of who controls the endpoint";
  return (
    <p class={`note ${implementation || grant || retargets ? "warn" : ""}`}>
      <strong>
        {what} can be made from {dateOf(readyAt)}.
      </strong>{" "}
      It lapses on {dateOf(expiresAt)}.{" "}
      {grant && `That account's calls would ${grant.delay ? `wait ${spanOf(grant.delay)}` : "need no notice"}.`}
      {implementation && (
        <>
          The new contract is at <code>{implementation}</code>.
        </>
      )}
    </p>
  );
}

function Schedule(props: EndpointUpgrades & { onSearch: () => void }): VNode {
  const { scheduled, shortest, isAdminKnown, search, searchedFrom, onSearch } = props;
  const notice = shortest?.delay ? `with ${spanOf(shortest.delay)} of notice` : "at once, with no notice";
  return (
    <>
      {scheduled.length === 0 && <p>{search === "complete" ? "None is scheduled." : "None was found."}</p>}
      {scheduled.map((call) => (
        <Change {...call} />
      ))}
      <p class={shortest?.delay === 0 ? "note warn" : "quiet"}>
        An upgrade of the endpoint can change all rules. {shortest && `${WAYS[shortest.by]} can make one ${notice}.`}{" "}
        {shortest?.delay !== 0 &&
          (isAdminKnown ? "No shorter way is known." : "No admin was found, and one may have a shorter way.")}
      </p>
      {search === "lacking" && <p class="note warn">The node lacks older logs, which may hold more.</p>}
      {search === "partial" && (
        <button type="button" onClick={onSearch}>
          Search before block {searchedFrom}
        </button>
      )}
    </>
  );
}
