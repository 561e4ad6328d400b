// The runs of the engine with no chain.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { encodeLedgerConfig } from "../../../src/host/ledger-codec";
import { wasmManifest } from "../../../src/host/wasm/publish";
import type { Replica } from "../../../src/processor/replica";
import { type BundledMessage, encodeBundle } from "../../../src/protocol/bundle";
import { encodeManifest } from "../../../src/protocol/manifest";
import { ENDPOINT, Engine, type Terms } from "./engine";
import { SECRET, SealedWork } from "./sealed-work";
import {
  type Figures,
  type Work,
  accountAt,
  addresses,
  createKeys,
  fullBundles,
  ledgerRequests,
  peakMemory,
  signAll,
  timeOf,
} from "./workload";

const REQUESTS = 100_000;
const MESSAGES = 30_000;
const SEALED_MESSAGES = 10_000;
/** How many requests come between two saves, and how many bundles. */
const ARRIVALS = { requests: 200, bundles: 4 };

interface Run extends Terms {
  work: Work[];
  /** The requests or messages in `work`. */
  count: number;
  arrivals: number;
  /** More to measure, on the state at the end. */
  after?: (state: Replica["state"]) => Promise<Partial<Figures>>;
}

const LEDGER = encodeLedgerConfig({ acceptAll: true, tokens: [] });

const plainDeposits = (accounts: string[]): Work[] => accounts.map((sender) => ({ sender, payload: "0x" }));

const inBundles = (messages: BundledMessage[]): Pick<Run, "work" | "count" | "arrivals"> => ({
  work: fullBundles(messages).map((bundle) => ({ sender: accountAt(0), payload: encodeBundle(bundle) })),
  count: messages.length,
  arrivals: ARRIVALS.bundles,
});

/** @param module The ledger as a guest, which then runs in place of the built-in one. */
function requests(size: number, module?: Uint8Array): Run {
  const accounts = addresses(size);
  const work = ledgerRequests(accounts, REQUESTS);
  const config = module ? encodeManifest(wasmManifest(module, { config: LEDGER })) : LEDGER;
  const openings = plainDeposits(accounts);
  return { config, openings, work, count: REQUESTS, arrivals: ARRIVALS.requests };
}

async function bundles(size: number): Promise<Run> {
  const keys = await createKeys(size);
  const accounts = [...keys.keys()];
  const messages = await signAll(ledgerRequests(accounts, MESSAGES), keys, ENDPOINT);
  return { config: LEDGER, openings: plainDeposits(accounts), ...inBundles(messages) };
}

async function confidential(size: number): Promise<Run> {
  const keys = await createKeys(size);
  const accounts = [...keys.keys()];
  const sealed = new SealedWork(ENDPOINT, keys);
  return {
    config: sealed.manifest(LEDGER),
    secret: SECRET,
    openings: plainDeposits(accounts).map((deposit) => sealed.request(deposit)),
    ...inBundles(await sealed.messages(ledgerRequests(accounts, SEALED_MESSAGES))),
    after: async (state) => ({ finding: await sealed.timeFinding(accounts[size - 1], state) }),
  };
}

export const RUNS: Record<string, (size: number) => Run | Promise<Run>> = {
  engine: requests,
  // The guest comes as input, so that the compiler is no part of the row's memory.
  guest: (size) => requests(size, readFileSync(0)),
  bundles,
  confidential,
};

export async function measure(run: Run, directory: string): Promise<Figures> {
  const { openings, work, count, arrivals } = run;
  const engine = await Engine.open(run, directory, true);
  const { seconds, cpu } = await timeOf(() => engine.settle(work, arrivals));
  const figures = { perSecond: count / seconds, perCpuSecond: count / cpu, peakMemory: peakMemory() };
  await engine.close();
  const [restart, replay] = [await timeOf(() => engine.restart()), await timeOf(() => engine.replay())];
  const more = await run.after?.(engine.replica.state);
  return { ...figures, restart: restart.seconds, replay: replay.seconds, history: openings.length + count, ...more };
}

/** The share of its rate that the feed costs the engine. Two engines take turns, so that the machine's moods hit both. */
export async function feedCost(run: Run, directory: string): Promise<number> {
  const engines = [
    await Engine.open(run, join(directory, "with"), true),
    await Engine.open(run, join(directory, "without"), false),
  ];
  const seconds = [0, 0];
  for (let first = 0, turn = 0; first < run.work.length; first += run.arrivals, turn++) {
    for (const i of [turn % 2, 1 - (turn % 2)]) {
      const start = performance.now();
      engines[i].settle(run.work.slice(first, first + run.arrivals), run.arrivals);
      seconds[i] += performance.now() - start;
    }
  }
  for (const engine of engines) await engine.close();
  return 1 - seconds[1] / seconds[0];
}
