import { join } from "node:path";
import type { Provider } from "ethers";
import { type Program, programsOf } from "../host/program";
import { Auditor, type Lie, type Unjudged } from "./auditor";
import { type LoopOptions, type Registered, connect } from "./connection";
import { type Between, Follower } from "./follower";
import type { LoopParts, Mode, Progress } from "./loop";
import { ServedLoop } from "./served";
import { settingsOf } from "./settings";
import type { Confirmed } from "./snapshots";

export interface VerifierOptions extends LoopOptions {
  provider: Provider;
  /** How long JavaScript may take over a request that is said to have completed. After that there is no verdict. */
  patienceMs?: number;
  /** Told how many blocks a reading has done, and how many it has in all. */
  onProgress?: (done: number, total: number) => void;
}

/** What is known of an application's updates, as of one block. */
export interface Verdict {
  blockNumber: number;
  /** The first thing that an update got wrong. The figures below stop before that update. */
  lie?: Lie;
  updates: number;
  requests: number;
  stateRoot: string;
  /** The failures that could not be judged: how many in all, and those that this call came upon. */
  unjudgedCount: number;
  unjudged: Unjudged[];
  /** Requests that were settled after that block, in updates that await their confirmations. */
  unconfirmed: number;
  /** What was replayed. Unless the chain names it, the verdict holds only if that is the application's code. */
  code?: { kind: Program["kind"]; namedOnChain: boolean };
}

export interface WatchOptions {
  signal?: AbortSignal;
  /** Called at the start, as more updates pass, and for a lie. `unjudged` has the failures among them. */
  onVerdict?: (verdict: Verdict) => void | Promise<void>;
}

const DEFAULTS = { patienceMs: 10_000 };
/** Inside the directory, so that a processor can share that and neither touches the other's store. */
const STORE = "verified";

/** @param checkConfig It may refuse the application, before its code is looked for. */
export async function auditParts(
  options: VerifierOptions,
  checkConfig?: (config: string) => void,
): Promise<LoopParts<Auditor>> {
  const { patienceMs } = settingsOf(options, DEFAULTS);
  const dataDir = options.dataDir === undefined ? undefined : join(options.dataDir, STORE);
  // The mark tells a verifier's store from a processor's. It is empty so as to match any that release 2 wrote.
  const parts = await connect(options.provider, { ...options, dataDir, feed: options.feed ?? false }, "");
  const programOf = programsOf(options.applicationId, options, parts.vault);
  const follower = new Follower({
    ...parts,
    createReplica: (stored) => new Auditor({ ...parts, programOf }, patienceMs, stored),
    checkConfig: (config) => Promise.resolve(void (checkConfig?.(config), programOf(config))),
  });
  return { ...parts, follower };
}

/** Replays an application, and compares all that each update said. It needs no key, but a confidential one's secret. */
export class Verifier<Parts extends LoopParts<Auditor> = LoopParts<Auditor>> extends ServedLoop<Verdict, Parts> {
  protected verdict?: Verdict;
  private onProgress?: VerifierOptions["onProgress"];
  /** A lie that has been seen once. */
  private suspect?: string;

  static async open(options: VerifierOptions): Promise<Verifier> {
    return Object.assign(new Verifier(await auditParts(options)), { onProgress: options.onProgress });
  }

  override get trouble(): string | undefined {
    return this.verdict?.lie ? `update ${this.verdict.lie.update} is false` : super.trouble;
  }

  /** After a lie its state is not the chain's. */
  override get confirmed(): Confirmed | undefined {
    return this.parts.follower.replica.lie ? undefined : super.confirmed;
  }

  /** Judges every confirmed update. It throws if it can reach no verdict, as when the node lacks history. */
  async verify({ signal }: Pick<WatchOptions, "signal"> = {}): Promise<Verdict> {
    await this.run("drain", signal);
    signal?.throwIfAborted();
    return this.verdict as Verdict;
  }

  /** Judges updates until one lies or `signal` aborts, and gives the last verdict. It outlasts faults of the node. */
  async watch({ signal, onVerdict }: WatchOptions = {}): Promise<Verdict | undefined> {
    await this.run("watch", signal, onVerdict);
    return this.verdict;
  }

  protected async step(signal: AbortSignal | undefined, mode: Mode): Promise<Progress<Verdict>> {
    if (this.verdict?.lie) return "ended";
    const { follower, deployment } = this.parts;
    const from = follower.checkpoint?.blockNumber ?? deployment.startBlock;
    const between: Between = (blockNumber, lastBlock) => this.onProgress?.(blockNumber - from, lastBlock - from);
    return this.conclude(await this.sync((await this.latest()).number, signal, between), mode);
  }

  /** Turns what the follower has read into a verdict. */
  protected conclude(latest: Registered, mode: Mode): Progress<Verdict> {
    const { follower, provider, logger } = this.parts;
    const { lie, record, unjudged, state, head } = follower.replica;

    const suspect = lie && [lie.blockHash, lie.transactionHash, lie.requestId, lie.subject].join();
    const isNew = suspect !== undefined && suspect !== this.suspect;
    this.suspect = suspect;
    if (isNew) {
      // A log that a lagging node left out can make an honest update look wrong, even a log from before the store's
      // block. If the node has pruned that history, the follower goes back to the store, which stays as it is.
      logger.warn({ update: lie?.update }, "An update looks wrong; reading the chain again");
      follower.startOver();
      provider.fallOver();
      return "waiting";
    }

    const previous = this.verdict;
    const program = record.listed > 0 ? follower.replica.program : undefined;
    this.verdict = {
      blockNumber: follower.checkpoint?.blockNumber ?? 0,
      lie,
      updates: record.updates,
      requests: Object.values(record.requests).reduce((sum, count) => sum + count),
      stateRoot: state.root,
      unjudgedCount: record.unjudged,
      unjudged: unjudged.splice(0),
      unconfirmed: Number(latest.head) - head,
      code: program && { kind: program.kind, namedOnChain: !!program.manifest && program.kind !== "javascript" },
    };
    Object.assign(this.totals, {
      updates: record.updates,
      requests: { ...record.requests },
      unjudged: record.unjudged,
    });
    const isNews = lie !== undefined || this.verdict.unjudged.length > 0 || record.updates !== previous?.updates;
    return isNews && mode === "watch" ? [this.verdict] : "empty";
  }
}
