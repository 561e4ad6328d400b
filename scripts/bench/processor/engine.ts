import { ZeroHash } from "ethers";
import { Memo } from "../../../src/host/memo";
import { programsOf } from "../../../src/host/program";
import { Vault } from "../../../src/host/sealed/vault";
import { identifierFor } from "../../../src/host/signatures";
import { Feed } from "../../../src/processor/feed/feed";
import { type Plan, plan } from "../../../src/processor/plan";
import { Replica, type ReplicaOptions } from "../../../src/processor/replica";
import { Store } from "../../../src/processor/store";
import { decodeOutcomes } from "../../../src/protocol/bundle";
import type { ApplicationEvent } from "../../../src/protocol/events";
import { createStateHasher } from "../../../src/protocol/hashing";
import { ETH, Outcome } from "../../../src/protocol/types";
import { STARTING_BALANCE, type Work, accountAt } from "./workload";

export const ENDPOINT = { chainId: 1n, address: accountAt(-1), applicationId: 1n };
const RULES = { fee: 1n, maxGas: 12_000_000 };
const OPENINGS_AT_ONCE = 200;

type Queued = Work & { assetAmount?: bigint };
type Update = { results: string[]; stateRoot: string };

export interface Terms {
  config: string;
  secret?: string;
  /** The request that opens each account. It is not timed. */
  openings: Work[];
}

const warn = (_: object, message: string): never => {
  throw new Error(message);
};
export const STRICT = { info: warn, warn };

/** The replica, its store and its feed with no chain: events in, a planned update, its events in, and a save after each. */
export class Engine {
  readonly replica: Replica;
  private readonly store: Store;
  private readonly memo = new Memo();
  private readonly history: Queued[] = [];
  private readonly updates: Update[] = [];
  private planned?: Plan;

  private constructor(
    private readonly options: ReplicaOptions,
    private readonly config: string,
    private readonly directory: string,
    private readonly feed?: Feed,
  ) {
    this.store = this.openStore();
    this.replica = registered(
      { ...options, feed, known: () => this.planned?.transition, rerun: this.memo.rerun },
      config,
    );
  }

  static async open({ config, secret, openings }: Terms, directory: string, hasFeed: boolean): Promise<Engine> {
    const hasher = await createStateHasher();
    const vault = secret === undefined ? undefined : new Vault(secret, ENDPOINT, 1n);
    const [programOf, identify] = [programsOf(1n, {}, vault), identifierFor(ENDPOINT, hasher)];
    const options = { applicationId: 1n, endpointAddress: ENDPOINT.address, programOf, hasher, identify, vault };
    const feed = hasFeed ? new Feed(directory, { identity: "benchmark", keys: vault?.own, logger: STRICT }) : undefined;
    const engine = new Engine(options, config, directory, feed);
    const deposits = openings.map((opening) => ({ ...opening, assetAmount: STARTING_BALANCE }));
    engine.settle(deposits, OPENINGS_AT_ONCE);
    return engine;
  }

  settle(queued: Queued[], atOnce: number): void {
    const { replica, store, updates, history } = this;
    for (let first = 0; first < queued.length; first += atOnce) {
      for (const each of queued.slice(first, first + atOnce)) replica.apply(submitted(history.push(each) - 1, each));
      replica.save(store, updates.length, ZeroHash);
      while (replica.head < replica.tail) {
        const environment = { ...replica.environment(new Set()), run: this.memo.run };
        this.planned = plan([...replica.queued()], replica.state, environment, RULES) as Plan;
        const { settlements, newRoot: stateRoot, diff } = this.planned.update;
        if (settlements.some(({ outcome }) => outcome !== Outcome.Completed)) throw new Error("A request failed.");
        const update = { results: settlements.map(({ result }) => result), stateRoot };
        land(replica, update, diff);
        updates.push(update);
        replica.save(store, updates.length, ZeroHash);
      }
    }
  }

  async close(): Promise<void> {
    const outcomes = this.updates.flatMap(({ results }) => results.flatMap((result) => decodeOutcomes(result) ?? []));
    if (outcomes.some(({ fate }) => fate !== "completed")) throw new Error("A message did not complete.");
    await this.feed?.close();
    await this.store.close();
  }

  async restart(): Promise<void> {
    const store = this.openStore();
    if (new Replica(this.options, store.load()).state.root !== this.replica.state.root)
      throw new Error("The store is wrong.");
    await store.close();
  }

  /** The replica checks each root itself. */
  replay(): void {
    const fresh = registered(this.options, this.config);
    for (const update of this.updates) {
      while (fresh.tail < fresh.head + update.results.length)
        fresh.apply(submitted(fresh.tail, this.history[fresh.tail]));
      land(fresh, update, "0x");
    }
  }

  private openStore(): Store {
    return new Store(this.directory, {
      identity: "benchmark",
      revisions: [],
      vault: this.options.vault,
      logger: STRICT,
    });
  }
}

function registered(options: ReplicaOptions, config: string): Replica {
  const replica = new Replica(options);
  replica.tokens = [ETH];
  replica.apply({ name: "ApplicationRegistered", config });
  return replica;
}

/** The events of an update that completes a request for each of its results. */
function land(replica: Replica, { results, stateRoot }: Update, diff: string): void {
  const place = { transactionHash: stateRoot, blockNumber: replica.head, blockHash: stateRoot, time: 1 };
  for (const result of results) {
    const requestId = idOf(replica.head);
    replica.apply({ name: "RequestSettled", requestId, outcome: Outcome.Completed, fee: RULES.fee, result });
  }
  replica.apply({ name: "StateUpdated", head: BigInt(replica.head), stateRoot, diff }, place);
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
