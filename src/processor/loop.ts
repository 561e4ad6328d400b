import { setMaxListeners } from "node:events";
import { ZeroAddress } from "ethers";
import { NodeError, SignerError } from "../chain/failures";
import { Transport } from "../chain/transport";
import { backOff, sleep } from "../chain/waiting";
import { UserError } from "../errors";
import { formatDuration } from "../input/values";
import type { Outcome } from "../protocol/types";
import type { Connection, Head, Registered } from "./connection";
import { type Between, type Follower, NodeBehindError } from "./follower";
import { OutOfStepError } from "./queue";
import type { Replica } from "./replica";
import { OutOfFundsError } from "./sender";
import { UnsignedError } from "./sign";
import { type PublicStatus, readStatus } from "./status";
import { noRequests } from "./summary";

/** `starting` lasts until the history has been read. */
export type Health = "starting" | "ok" | "failing";

/** What a processor has done since it was opened, or what a verifier has passed of the whole history. */
export interface Totals {
  updates: number;
  errors: number;
  requests: Record<Lowercase<keyof typeof Outcome>, number>;
  /** A verifier's: the failures that it could not judge. */
  unjudged?: number;
}

export interface LoopParts<R extends Replica = Replica> extends Connection {
  follower: Follower<R>;
}

/** What a step did. After a list the next step follows at once. `empty` ends a drain, and `ended` a watch too. */
export type Progress<Done> = Done[] | "empty" | "waiting" | "ended";

export type Mode = "drain" | "watch";

const MAX_PAUSE_MS = 30_000;
/** Errors in a row after which `drain` gives up. */
const DRAIN_RETRIES = 5;
/** Errors in a row that make a loop unhealthy. */
const FAILING_AFTER = 3;

export const lasted = (ms: number): string => formatDuration(BigInt(Math.floor(ms / 1000)));

/** Follows one application a step at a time, through the node's faults. A processor, a verifier and a co-signer are each one. */
export abstract class Loop<Done extends object, Parts extends LoopParts> {
  readonly totals: Totals = { updates: 0, errors: 0, requests: noRequests() };
  /** Whether it has read the history once. */
  protected hasRead = false;
  /** Steps that failed in a row. */
  private failures = 0;
  /** Tries that failed in a row, of the call that failed last in this step. */
  private retries = 0;
  private lastReason = "";
  /** The latest block's time, and when that was first seen, in ms since 1970. */
  private clock?: { blockTime: number; seenAt: number };

  protected constructor(protected readonly parts: Parts) {
    parts.provider.options.onRetry = (reason, failures, fault) => {
      // A backend that is a block behind is routine.
      if (fault === "behind" && failures < FAILING_AFTER) return;
      this.note(reason, (this.retries = failures));
    };
  }

  /** The state root as of the last confirmed block that has been read. */
  get root(): string {
    return this.parts.follower.replica.state.root;
  }

  get health(): Health {
    if (this.trouble !== undefined) return "failing";
    return this.hasRead ? "ok" : "starting";
  }

  /** Why it is failing, if it is. */
  get trouble(): string | undefined {
    const failures = Math.max(this.failures, this.retries);
    if (failures >= FAILING_AFTER) return `${failures} tries in a row have failed: ${this.lastReason}`;
    if (this.parts.feed?.trouble) return this.parts.feed.trouble;
    const age = Date.now() - (this.clock?.blockTime ?? Infinity);
    if (!this.hasRead || age < (this.parts.staleHeadMs ?? Infinity)) return undefined;
    return `the node's newest block is ${lasted(age)} old`;
  }

  /** The chain's time at present, in ms since 1970. An idle chain's last block is old, and a test chain's clock may be ahead. */
  now(): number {
    const { blockTime = 0, seenAt = Infinity } = this.clock ?? {};
    return Date.now() + Math.max(blockTime - seenAt, 0);
  }

  /** Asks the node how the queue and the assets stand. */
  status(): Promise<PublicStatus> {
    const provider = this.aside();
    return readStatus({ ...this.parts, provider, endpoint: this.parts.endpoint.connect(provider) });
  }

  async close(): Promise<void> {
    await this.parts.feed?.close();
    await this.parts.store?.close();
  }

  protected abstract step(signal: AbortSignal | undefined, mode: Mode): Promise<Progress<Done>>;

  /** The rest between two steps that went well. */
  protected pause(ms: number, signal?: AbortSignal): Promise<void> {
    return sleep(ms, signal);
  }

  /** A transport of its own, so that a scrape in an outage is not counted among the loop's failures. */
  protected aside(): Transport {
    return Transport.over(this.parts.provider, this.parts.deployment.chainId, { onRetry: undefined });
  }

  /** How many ms ago a time on chain was, by the chain's own clock, which may be behind ours. */
  protected ageOf(timestamp: bigint): number {
    const { blockTime = 0, seenAt = 0 } = this.clock ?? {};
    return blockTime - 1000 * Number(timestamp) + Date.now() - seenAt;
  }

  protected async latest(): Promise<Head> {
    const { provider } = this.parts;
    const block = await provider.getBlock(await provider.getBlockNumber());
    if (block === null) throw new NodeError("behind", "it has no latest block");
    const blockTime = 1000 * block.timestamp;
    if (blockTime !== this.clock?.blockTime) this.clock = { blockTime, seenAt: Date.now() };
    return block;
  }

  /** Reads the confirmed events, and gives the application as of the node's latest block, `blockTag`. */
  protected async sync(blockTag: number, signal?: AbortSignal, between?: Between): Promise<Registered> {
    const { endpoint, follower, applicationId } = this.parts;
    // Asked first, since a node may have pruned this block's state by the end of a long replay.
    const latest = await endpoint.getApplication(applicationId, { blockTag });
    await follower.sync(blockTag, signal, between);
    this.hasRead = true;

    if (latest.updatedAt === 0n && follower.replica.owner === ZeroAddress) {
      throw new UserError(`There is no application ${applicationId}.`, "Register one with app:register.");
    }
    return latest;
  }

  protected async run(mode: Mode, signal?: AbortSignal, onDone?: (done: Done) => void | Promise<void>): Promise<void> {
    const { provider, pollMs } = this.parts;
    const outerSignal = provider.options.signal;
    this.failures = 0;
    // Each call that is under way listens, and there is one for each transaction in flight.
    if (signal !== undefined) setMaxListeners(0, signal);
    provider.options.signal = signal ?? outerSignal;
    try {
      while (!signal?.aborted) {
        let progress: Progress<Done> = "waiting";
        try {
          progress = await this.step(signal, mode);
          this.failures = this.retries = 0;
        } catch (error) {
          if (!signal?.aborted) this.tolerate(error, mode);
        }
        if (progress === "ended" || (progress === "empty" && mode === "drain")) return;
        if (typeof progress === "object") for (const done of progress) await onDone?.(done);
        else if (this.failures === 0) await this.pause(pollMs, signal).catch(() => undefined);
        else await sleep(backOff(this.failures, pollMs, MAX_PAUSE_MS), signal).catch(() => undefined);
      }
    } finally {
      provider.options.signal = outerSignal;
    }
  }

  /** Whether a watch goes on after an error that somebody must mend. */
  protected outlasts(error: UserError): boolean {
    return error instanceof OutOfFundsError || (error instanceof SignerError && error.mayPass);
  }

  /** Notes an error that may pass, and throws any other. */
  private tolerate(error: unknown, mode: Mode): void {
    const mustBeMended = error instanceof UserError && !(error instanceof NodeError);
    if (mustBeMended && !(mode === "watch" && this.outlasts(error))) throw error;
    // The transport would hide the co-signers' names, as it does any URL.
    const reason = error instanceof UnsignedError ? error.message : this.parts.provider.reasonOf(error);
    // The transport has spent as many tries on a failure of the node already.
    if (mode === "drain" && (this.failures >= DRAIN_RETRIES || (error instanceof NodeError && this.retries > 0))) {
      this.totals.errors++;
      const tries = error instanceof NodeError ? this.retries + 1 : this.failures + 1;
      throw new UserError(
        `Gave up after ${tries} tries: ${reason}`,
        `Check the ${error instanceof UnsignedError ? "co-signers" : "node"}, and try again.${adviceFor(error)}`,
      );
    }
    this.note(reason, ++this.failures);
  }

  private note(reason: string, failures: number): void {
    this.totals.errors++;
    this.lastReason = reason;
    this.parts.logger.warn({ reason, failures }, "Trying again");
  }
}

function adviceFor(error: unknown): string {
  if (error instanceof NodeBehindError) return " If the chain was rolled back, move the store away.";
  if (!(error instanceof OutOfStepError)) return "";
  return " If it lacks that history, restore the store from a backup, or start once on a node that keeps all logs.";
}
