import { ZeroHash } from "ethers";
import { programsOf } from "../../../src/host/program";
import { encodeLedgerConfig } from "../../../src/host/ledger-codec";
import { identifierFor } from "../../../src/host/signatures";
import { wasmManifest } from "../../../src/host/wasm/publish";
import { Replica, type ReplicaOptions } from "../../../src/processor/replica";
import { Store } from "../../../src/processor/store";
import type { ApplicationEvent } from "../../../src/protocol/events";
import { encodeManifest } from "../../../src/protocol/manifest";
import { ETH, Outcome } from "../../../src/protocol/types";
import { createStateHasher } from "../../../src/protocol/hashing";
import { type Figures, STARTING_BALANCE, accountAt, ledgerRequests, peakMemory, secondsOf } from "./workload";

const MEASURED_REQUESTS = 100_000;
const ARRIVALS = 200;
const RULES = {
  fee: 1n,
  maxGas: 12_000_000,
  maxRequests: 256,
  blockedTokens: new Set<string>(),
  cancelled: new Set<string>(),
};

type Work = { sender: string; payload: string; assetAmount?: bigint };

/**
 * The replica and its store with no chain: events in, a planned update, its events in, and a save after each.
 * @param module The ledger as a guest, which then runs in place of the built-in one.
 */
export async function measureEngine(accounts: number, directory: string, module?: Uint8Array): Promise<Figures> {
  const terms = encodeLedgerConfig({ acceptAll: true, tokens: [] });
  const config = module ? encodeManifest(wasmManifest(module, { config: terms })) : terms;
  const hasher = await createStateHasher();
  const options: ReplicaOptions = {
    applicationId: 1n,
    endpointAddress: accountAt(-1),
    programOf: programsOf(1n, {}),
    hasher,
    identify: identifierFor({ chainId: 1n, address: accountAt(-1) }, hasher),
  };
  const openStore = (): Store =>
    Store.open(directory, "benchmark", (reason) => {
      throw new Error(`The store was discarded, because ${reason}.`);
    });
  const store = openStore();
  const replica = registered(options, config);
  const updates: { head: number; stateRoot: string }[] = [];

  function settle(work: Work[]): void {
    for (let first = 0; first < work.length; first += ARRIVALS) {
      for (const each of work.slice(first, first + ARRIVALS)) replica.apply(submitted(replica.tail, each));
      replica.save(store, updates.length, ZeroHash);
      while (replica.head < replica.tail) {
        const { settlements, newRoot: stateRoot, diff } = replica.plan(RULES);
        if (settlements.some(({ outcome }) => outcome !== Outcome.Completed)) throw new Error("A request failed.");
        const head = replica.head + settlements.length;
        land(replica, head, stateRoot, diff);
        updates.push({ head, stateRoot });
        replica.save(store, updates.length, ZeroHash);
      }
    }
  }

  const deposit = { payload: "0x", assetAmount: STARTING_BALANCE };
  const deposits = Array.from({ length: accounts }, (_, i) => ({ sender: accountAt(i), ...deposit }));
  const requests = [...ledgerRequests(accounts, MEASURED_REQUESTS)];
  settle(deposits);
  const requestsPerSecond = MEASURED_REQUESTS / (await secondsOf(() => settle(requests)));
  const figures = { requestsPerSecond, peakMemory: peakMemory(), history: replica.head };
  await store.close();

  const restart = await secondsOf(async () => {
    const reopened = openStore();
    if (new Replica(options, reopened.load()).state.root !== replica.state.root) throw new Error("The store is wrong.");
    await reopened.close();
  });
  const history: Work[] = [...deposits, ...requests];
  // The replica checks each root itself.
  const replay = await secondsOf(() => {
    const fresh = registered(options, config);
    for (const { head, stateRoot } of updates) {
      while (fresh.tail < head) fresh.apply(submitted(fresh.tail, history[fresh.tail]));
      land(fresh, head, stateRoot, "0x");
    }
  });
  return { ...figures, restart, replay };
}

function registered(options: ReplicaOptions, config: string): Replica {
  const replica = new Replica(options);
  replica.tokens = [ETH];
  replica.apply({ name: "ApplicationRegistered", config });
  return replica;
}

/** The events of an update that completes every request before `head`. */
function land(replica: Replica, head: number, stateRoot: string, diff: string): void {
  const verdict = { outcome: Outcome.Completed, fee: RULES.fee, result: "0x" };
  while (replica.head < head) replica.apply({ name: "RequestSettled", requestId: idOf(replica.head), ...verdict });
  replica.apply({ name: "StateUpdated", head: BigInt(head), stateRoot, diff });
}

const idOf = (index: number): string => `0x${index.toString(16).padStart(64, "0")}`;

/** With no chain to check them, the id and the payload's hash need only have the right size. */
function submitted(index: number, { sender, payload, assetAmount = 0n }: Work): ApplicationEvent {
  const id = idOf(index);
  const fields = { applicationId: 1n, index: BigInt(index), tokenAddress: ETH, maxFeeValue: 1n, submittedAt: 1n };
  return {
    name: "RequestSubmitted",
    request: { ...fields, id, sender, feePayer: sender, assetAmount, payload, payloadHash: id },
  };
}
