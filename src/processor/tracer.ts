// Replays an application up to one request, and traces that.
import type { Provider } from "ethers";
import { UserError, coded, messageOf } from "../errors";
import { MachineError } from "../host/application";
import { type Logged, rerun } from "../host/batch";
import { type Program, programOf } from "../host/program";
import { type LeafReader, type Transition, type Writes, merge, overlay } from "../host/state";
import { type Entry, type Trace, hasRun, holds, traceEntry } from "../host/trace";
import type { ApplicationEvent, ApplicationEventName } from "../protocol/events";
import { decodeManifest } from "../protocol/manifest";
import type { Withdrawal } from "../protocol/types";
import { type Connection, type LoopOptions, connect } from "./connection";
import { type Between, Follower } from "./follower";
import { Loop, type LoopParts, type Progress } from "./loop";
import type { Place } from "./place";
import { DivergenceError, Replica, type ReplicaOptions } from "./replica";

export interface TraceOptions extends Omit<LoopOptions, "dataDir" | "feed" | "confirmations"> {
  provider: Provider;
  /** A request's or a message's, in lower case. */
  id: string;
  /** How many calls to keep. */
  limit: number;
  /** How long the requests that are queued before it may take. */
  queueMs?: number;
  onProgress?: (done: number, total: number) => void;
}

export interface Found extends Trace {
  /** Of a message: the bundle that brought it. */
  bundleId?: string;
  submittedAt: bigint;
  /** The update that settled it. Without one it is queued, behind so many others. */
  update?: Pick<Place, "transactionHash" | "blockNumber">;
  queuedBehind?: number;
}

type Wanted = Required<Pick<TraceOptions, "id" | "limit" | "queueMs">>;

const QUEUE_MS = 10_000;

/** It keeps nothing, since a store has only the newest state. So it needs all of the application's logs. */
export async function traceRequest(options: TraceOptions): Promise<Found> {
  const { id, limit, queueMs = QUEUE_MS, applicationId, deployment, onProgress } = options;
  const parts = await connect(options.provider, { ...options, dataDir: undefined, feed: false, confirmations: 0 });
  const done = new AbortController();
  let program: Program | undefined;
  const programFor = (config: string): Program => (program ??= programToTrace(config, options, parts));
  const follower = new Follower({
    ...parts,
    createReplica: () => new Seeker({ ...parts, programOf: programFor }, { id, limit, queueMs }, () => done.abort()),
    checkConfig: (config) => Promise.resolve(void programFor(config)),
  });
  const { startBlock } = deployment;
  const onBlock: Between = (at, last) => onProgress?.(at - startBlock, last - startBlock);
  await new Reading({ ...parts, follower }, onBlock).until(done.signal);
  if (!done.signal.aborted) follower.replica.seekInQueue();
  if (follower.replica.found) return follower.replica.found;
  throw new UserError(
    `Application ${applicationId} has no request ${id}, and no bundle with such a message.`,
    coded("nothingToTrace", "Check the id and the application. A message can be traced once its bundle is queued."),
  );
}

/** Where the code can change, the module that is given may be a later one. The chain has all of those. */
function programToTrace(config: string, options: TraceOptions, { vault }: Connection): Program {
  const { code, upgradeDelay } = decodeManifest(config) ?? {};
  const isOnChain = upgradeDelay !== undefined && code?.kind === "wasm" && code.packed !== undefined;
  return programOf(options.applicationId, config, isOnChain ? { ...options, module: undefined } : options, vault);
}

/** Reads the history once, through the node's faults. */
class Reading extends Loop<never, LoopParts<Seeker>> {
  constructor(
    parts: LoopParts<Seeker>,
    private readonly onBlock: Between,
  ) {
    super(parts);
  }

  until(signal: AbortSignal): Promise<void> {
    return this.run("drain", signal);
  }

  protected async step(signal?: AbortSignal): Promise<Progress<never>> {
    await this.sync((await this.latest()).number, signal, this.onBlock);
    return "ended";
  }
}

/** A replica that looks for one id in each update. */
class Seeker extends Replica {
  /** A message that has not run may yet be found again, in a later bundle. */
  found?: Found;
  /** Of the update now being read, by request. */
  private readonly withdrawals = new Map<string, Withdrawal[]>();

  constructor(
    options: ReplicaOptions,
    private readonly wanted: Wanted,
    private readonly onDone: () => void,
  ) {
    super(options);
  }

  override get events(): ApplicationEventName[] {
    return [...super.events, "Withdrawn"];
  }

  override apply(event: ApplicationEvent, place?: Place): void {
    if (event.name !== "Withdrawn") return super.apply(event, place);
    const { requestId, receiver, tokenAddress, amount } = event;
    const earlier = this.withdrawals.get(requestId) ?? this.withdrawals.set(requestId, []).get(requestId);
    earlier?.push({ receiver, tokenAddress, amount });
  }

  /** Runs the queue as a processor would now. */
  seekInQueue(): void {
    const [{ id, queueMs }, environment] = [this.wanted, this.environment(new Set())];
    const closesAt = performance.now() + queueMs;
    const entries = [...this.queued()].map((request) => ({ request }));
    this.seek(entries, undefined, (entry, before) => {
      if (performance.now() < closesAt) return traceEntry(entry, entry.request.id, before, environment, 1).writes;
      throw new UserError(
        `${id} is still queued, and the requests before it take too long to run here.`,
        "Trace it once the processor has settled it.",
      );
    });
  }

  protected override adopt(settled: readonly Logged[], root: string, known?: Transition, place?: Place): void {
    const environment = this.environment(new Set());
    const entries = settled.map(({ request, outcome, result }) => ({
      request,
      said: { outcome, result, withdrawals: this.withdrawals.get(request.id) ?? [] },
    }));
    this.withdrawals.clear();
    const found = this.seek(entries, place, ({ request, said }, before) => {
      try {
        return rerun([{ request, ...said }], before, environment);
      } catch (error) {
        if (error instanceof MachineError) throw error;
        throw new DivergenceError(`the completed request ${request.id} now fails: ${messageOf(error)}`);
      }
    });
    try {
      super.adopt(settled, root, known, place);
    } catch (error) {
      if (found === undefined || !(error instanceof DivergenceError)) throw error;
      found.difference ??= { subject: "root" };
    }
    if (found) this.onDone();
  }

  /**
   * @param pass Gives the writes of an entry that comes before.
   * @returns The trace, if no later entry could have a better one.
   */
  private seek<E extends Entry>(
    entries: readonly E[],
    place: Place | undefined,
    pass: (entry: E, before: LeafReader) => Writes,
  ): Found | undefined {
    const [{ id, limit }, environment, writes] = [this.wanted, this.environment(new Set()), new Map() as Writes];
    const before = overlay(writes, this.state);
    let passed = 0;
    for (const [at, entry] of entries.entries()) {
      const { request } = entry;
      if (!holds(request, id, environment)) continue;
      while (passed < at) merge(writes, pass(entries[passed++], before));
      const { trace } = traceEntry(entry, id, before, environment, limit);
      this.found = {
        ...trace,
        ...(request.id !== id && { bundleId: request.id }),
        submittedAt: request.submittedAt,
        ...(place
          ? { update: { transactionHash: place.transactionHash, blockNumber: place.blockNumber } }
          : { queuedBehind: at }),
      };
      if (request.id === id || hasRun(trace)) return this.found;
    }
    return undefined;
  }
}
