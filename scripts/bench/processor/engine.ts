import { ZeroHash } from "ethers";
import { programsOf } from "../../../src/host/program";
import { encodeLedgerConfig } from "../../../src/host/ledger-codec";
import type { Vault } from "../../../src/host/sealed/vault";
import { identifierFor } from "../../../src/host/signatures";
import { wasmManifest } from "../../../src/host/wasm/publish";
import { type Plan, plan } from "../../../src/processor/plan";
import { Replica, type ReplicaOptions } from "../../../src/processor/replica";
import { Store } from "../../../src/processor/store";
import { type BundledMessage, decodeOutcomes, encodeBundle } from "../../../src/protocol/bundle";
import type { ApplicationEvent } from "../../../src/protocol/events";
import { encodeManifest } from "../../../src/protocol/manifest";
import { ETH, Outcome } from "../../../src/protocol/types";
import { createStateHasher } from "../../../src/protocol/hashing";
import { SealedWork } from "./sealed-work";
import {
  type Figures,
  STARTING_BALANCE,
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
const ENDPOINT = { chainId: 1n, address: accountAt(-1), applicationId: 1n };
const RULES = { fee: 1n, maxGas: 12_000_000 };

type Queued = Work & { assetAmount?: bigint };
type Update = { results: string[]; stateRoot: string };

interface Run {
  config: string;
  vault?: Vault;
  /** The request that opens each account. It is not timed. */
  openings: Work[];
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
export function measureRequests(size: number, directory: string, module?: Uint8Array): Promise<Figures> {
  const accounts = addresses(size);
  const work = ledgerRequests(accounts, REQUESTS);
  const config = module ? encodeManifest(wasmManifest(module, { config: LEDGER })) : LEDGER;
  const openings = plainDeposits(accounts);
  return measure({ config, openings, work, count: REQUESTS, arrivals: ARRIVALS.requests }, directory);
}

export async function measureBundles(size: number, directory: string): Promise<Figures> {
  const keys = await createKeys(size);
  const accounts = [...keys.keys()];
  const bundles = inBundles(await signAll(ledgerRequests(accounts, MESSAGES), keys, ENDPOINT));
  return measure({ config: LEDGER, openings: plainDeposits(accounts), ...bundles }, directory);
}

export async function measureConfidential(size: number, directory: string): Promise<Figures> {
  const keys = await createKeys(size);
  const accounts = [...keys.keys()];
  const sealed = new SealedWork(ENDPOINT, keys);
  const run: Run = {
    config: sealed.manifest(LEDGER),
    vault: sealed.vault,
    openings: plainDeposits(accounts).map((deposit) => sealed.request(deposit)),
    ...inBundles(await sealed.messages(ledgerRequests(accounts, SEALED_MESSAGES))),
    after: async (state) => ({ finding: await sealed.timeFinding(accounts[size - 1], state) }),
  };
  return measure(run, directory);
}

/** The replica and its store with no chain: events in, a planned update, its events in, and a save after each. */
async function measure(run: Run, directory: string): Promise<Figures> {
  const { config, vault, openings, work, count, arrivals } = run;
  const hasher = await createStateHasher();
  const options: ReplicaOptions = {
    applicationId: 1n,
    endpointAddress: ENDPOINT.address,
    programOf: programsOf(1n, {}, vault),
    hasher,
    identify: identifierFor(ENDPOINT, hasher),
    vault,
  };
  const warn = (_: object, message: string): never => {
    throw new Error(message);
  };
  const logger = { info: warn, warn };
  const openStore = (): Store => new Store(directory, { identity: "benchmark", revisions: [], vault, logger });
  const store = openStore();
  let planned: Plan;
  const replica = registered({ ...options, known: () => planned.transition }, config);
  const updates: Update[] = [];

  function settle(queued: Queued[], atOnce: number): void {
    for (let first = 0; first < queued.length; first += atOnce) {
      for (const each of queued.slice(first, first + atOnce)) replica.apply(submitted(replica.tail, each));
      replica.save(store, updates.length, ZeroHash);
      while (replica.head < replica.tail) {
        planned = plan([...replica.queued()], replica.state, replica.environment(new Set()), RULES) as Plan;
        const { settlements, newRoot: stateRoot, diff } = planned.update;
        if (settlements.some(({ outcome }) => outcome !== Outcome.Completed)) throw new Error("A request failed.");
        const update = { results: settlements.map(({ result }) => result), stateRoot };
        land(replica, update, diff);
        updates.push(update);
        replica.save(store, updates.length, ZeroHash);
      }
    }
  }

  const deposits = openings.map((opening) => ({ ...opening, assetAmount: STARTING_BALANCE }));
  settle(deposits, ARRIVALS.requests);
  const { seconds, cpu } = await timeOf(() => settle(work, arrivals));
  const figures = { perSecond: count / seconds, perCpuSecond: count / cpu, peakMemory: peakMemory() };
  await store.close();
  const outcomes = updates.flatMap(({ results }) => results.flatMap((result) => decodeOutcomes(result) ?? []));
  if (outcomes.some(({ fate }) => fate !== "completed")) throw new Error("A message did not complete.");

  const restart = await timeOf(async () => {
    const reopened = openStore();
    if (new Replica(options, reopened.load()).state.root !== replica.state.root) throw new Error("The store is wrong.");
    await reopened.close();
  });
  const history: Queued[] = [...deposits, ...work];
  // The replica checks each root itself.
  const replay = await timeOf(() => {
    const fresh = registered(options, config);
    for (const update of updates) {
      while (fresh.tail < fresh.head + update.results.length) fresh.apply(submitted(fresh.tail, history[fresh.tail]));
      land(fresh, update, "0x");
    }
  });
  const more = await run.after?.(replica.state);
  return { ...figures, restart: restart.seconds, replay: replay.seconds, history: openings.length + count, ...more };
}

function registered(options: ReplicaOptions, config: string): Replica {
  const replica = new Replica(options);
  replica.tokens = [ETH];
  replica.apply({ name: "ApplicationRegistered", config });
  return replica;
}

/** The events of an update that completes a request for each of its results. */
function land(replica: Replica, { results, stateRoot }: Update, diff: string): void {
  for (const result of results) {
    const requestId = idOf(replica.head);
    replica.apply({ name: "RequestSettled", requestId, outcome: Outcome.Completed, fee: RULES.fee, result });
  }
  replica.apply({ name: "StateUpdated", head: BigInt(replica.head), stateRoot, diff });
}

const idOf = (index: number): string => `0x${index.toString(16).padStart(64, "0")}`;

/** With no chain to check them, the id and the payload's hash need only have the right size. */
function submitted(index: number, { sender, payload, assetAmount = 0n }: Queued): ApplicationEvent {
  const id = idOf(index);
  return {
    name: "RequestSubmitted",
    request: {
      applicationId: 1n,
      index: BigInt(index),
      sender,
      feePayer: sender,
      tokenAddress: ETH,
      assetAmount,
      maxFeeValue: 1_000n,
      submittedAt: 1n,
      payload,
      id,
      payloadHash: id,
    },
  };
}
