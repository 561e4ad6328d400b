import { getAddress, isAddress } from "ethers";
import type { ComponentChildren, VNode } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { z } from "zod";
import { parseAddress } from "../../src/input/addresses";
import type { Preset } from "../../src/operations/page/preset";
import { codeReader } from "../model/code";
import { shortened, spanOf } from "../model/format";
import { REMOTE } from "../model/remote";
import { type Site, sessionOf } from "../model/session";
import { standingOf } from "../model/standing";
import { Steps } from "../model/steps";
import { CodeWarnings } from "./code";
import { FindRemote } from "./find-remote";
import { type Page, PageContext, isStale, useAttempt, useKept, useRead } from "./hooks";
import { JobDialog, type Started } from "./job-dialog";
import { Money } from "./money";
import { AsOf, Dialog, Field, Shown, Trouble } from "./parts";
import { Proposal, Safety, Shortfall } from "./safety";
import { Snapshots } from "./snapshots";
import { OpenSteps } from "./steps";
import { WayOut } from "./way-out";

const PARTS = { "#money": "Your money", "#safety": "Is it safe", "#way-out": "The way out" };
const REFRESH_MS = { local: 2_000, live: 15_000 };
const ADDRESS = z.string().refine(isAddress).transform(getAddress).optional();

interface Props {
  site: Site;
  preset: Preset;
  onLeave: () => void;
  onSnapshot: (file: Uint8Array) => Promise<void>;
  children: ComponentChildren;
}

const partNow = (): keyof typeof PARTS => (Object.hasOwn(PARTS, location.hash) ? (location.hash as never) : "#money");

export function Opened({ site, preset, onLeave, onSnapshot, children }: Props): VNode {
  const [chosen, setSigner] = useKept("signer 1", ADDRESS, undefined);
  const signer = site.accounts.find((account) => account === chosen) ?? site.accounts.at(0);
  const [other, setOther] = useKept("viewed 1", ADDRESS, undefined, site);
  const [remote, setRemote] = useKept("remote 1", REMOTE.optional(), undefined, site);
  const [isChoosing, setChoosing] = useState(false);
  const [part, setPart] = useState(partNow);
  const [tick, setTick] = useState(0);
  const [started, setStarted] = useState<Started>();
  const session = useMemo(() => sessionOf(site, signer, other ?? signer, remote), [site, signer, other, remote]);
  const refresh = (): void => setTick((count) => count + 1);
  const steps = Steps.of(session);
  const readCode = useMemo(() => codeReader(site), [site.hub]);
  const codeStatus = useRead(readCode, [readCode], tick);
  const start: Page["start"] = (title, plan) => setStarted({ title, plan });
  const page: Page = { session, tick, refresh, steps, codeStatus, start };
  const standing = useRead(() => standingOf(site), [site.hub], tick);
  const solvency = useRead(() => site.hub.solvency(), [site.hub], tick);

  useEffect(() => {
    const follow = (): void => setPart(partNow());
    const refreshIfSeen = (): void => void (document.hidden || refresh());
    const timer = setInterval(refreshIfSeen, REFRESH_MS[site.isLocal ? "local" : "live"]);
    const ending = new AbortController();
    addEventListener("hashchange", follow, ending);
    document.addEventListener("visibilitychange", refreshIfSeen, ending);
    return () => (clearInterval(timer), ending.abort());
  }, [site]);
  useEffect(() => ((steps.onChange = refresh), () => (steps.onChange = undefined)), [steps]);
  useEffect(() => void steps.look(session), [session, tick]);
  // A review holds only for the account that it was made for.
  useEffect(() => () => setStarted(undefined), [signer]);
  useEffect(() => void (document.title = `${PARTS[part]} · processor-endpoint`), [part]);

  // The form that had the focus is gone.
  const heading = useRef<HTMLHeadingElement>(null);
  useEffect(() => heading.current?.focus(), []);

  const { address, chainId } = site.hub.deployment;
  const { app, trust, isStalled, now = 0n, silentSince = 0n } = standing.value ?? {};
  return (
    <PageContext.Provider value={page}>
      <header>
        <div class="bar">
          <p class="place">
            <strong>Application {String(site.applicationId)}</strong>
            <span title={address}>
              {shortened(address)} on chain {String(chainId)}
            </span>
          </p>
          <div class="buttons">
            <button type="button" onClick={() => setChoosing(true)}>
              {session.account ? `${session.isOwn ? "Account" : "Viewing"} ${shortened(session.account)}` : "Account"}
            </button>
            <button type="button" onClick={onLeave}>
              Change
            </button>
          </div>
        </div>
        <nav aria-label="Parts">
          {Object.entries(PARTS).map(([href, name]) => (
            <a href={href} aria-current={href === part ? "page" : undefined}>
              {name}
            </a>
          ))}
        </nav>
      </header>
      <main>
        <h1 class="unseen" ref={heading} tabIndex={-1}>
          {PARTS[part]}
        </h1>
        {children}
        <Shortfall assets={solvency.last} />
        <CodeWarnings />
        <Proposal proposal={standing.last?.trust.proposal} />
        {(isStalled || app?.frozen) && (
          <p class="note bad">
            <strong>
              {isStalled
                ? `This application has stalled: ${trust?.freezesOverdue ? "a request has waited" : "it has settled nothing for"} ${spanOf(now - silentSince)}.`
                : "This application is frozen, and takes no more requests."}
            </strong>{" "}
            You can leave without its operator. {part !== "#way-out" && <a href="#way-out">See the way out.</a>}
          </p>
        )}
        <OpenSteps except={started?.stepKey} />
        {part === "#money" && (
          <Money key={session.account} standing={standing.last} onChoose={() => setChoosing(true)} />
        )}
        {part === "#safety" && <Safety {...{ standing, solvency }} />}
        {part === "#way-out" && (
          <>
            {isStale(standing) && <AsOf of={standing} />}
            <Shown of={standing}>{(value) => <WayOut standing={value} />}</Shown>
            <Snapshots onLoad={onSnapshot} />
            <FindRemote
              preset={preset}
              onFound={(found) => (setRemote(found), setOther(found.account), scrollTo(0, 0))}
            />
          </>
        )}
      </main>
      {isChoosing && (
        <Accounts
          {...{ site, signer, other }}
          onClose={() => setChoosing(false)}
          onChoose={(own, shown) => (setSigner(own), setOther(shown), setChoosing(false))}
        />
      )}
      {started && (
        <JobDialog
          {...started}
          onConfirm={(stepKey) => setStarted({ ...started, stepKey })}
          onClose={() => setStarted(undefined)}
        />
      )}
    </PageContext.Provider>
  );
}

interface AccountsProps {
  site: Site;
  signer?: string;
  other?: string;
  onChoose: (signer?: string, other?: string) => void;
  onClose: () => void;
}

function Accounts({ site, signer, other = "", onChoose, onClose }: AccountsProps): VNode {
  const [[own, typed], set] = useState([signer ?? "", other]);
  const choosing = useAttempt();
  const choose = (): void => onChoose(own || undefined, typed.trim() === "" ? undefined : parseAddress(typed));
  const label = (account: string, i: number): string => `${site.wallet?.name ?? `Node's account ${i}`}: ${account}`;
  return (
    <Dialog title="Account" onClose={onClose}>
      <form onSubmit={choosing.on(() => Promise.resolve().then(choose))}>
        {signer && (
          <Field
            label="Sign with"
            value={own}
            options={site.accounts.map((account, i) => [account, label(account, i)])}
            onChange={(account) => set([account, typed])}
          />
        )}
        <Field
          label="Look at an address"
          hint="Any account's. Anyone can exit and claim for it, and the money goes only to that address."
          value={typed}
          onChange={(text) => set([own, text])}
        />
        <Trouble problem={choosing.problem} />
        <div class="buttons end">
          <button type="button" onClick={onClose}>
            Not now
          </button>
          <button class="primary">Show</button>
        </div>
      </form>
    </Dialog>
  );
}
