import { ZeroHash, hexlify, randomBytes } from "ethers";
import { runBatch } from "../../host/batch";
import { type BundleEnvironment, commit, isBundleFor, nonceOf, openBundle } from "../../host/bundle";
import { type Step, decide } from "../../host/decision";
import { type Effects, LIMITS, type QueuedRequest } from "../../host/execution";
import { runRequest } from "../../host/run";
import { hostValue, keyId } from "../../host/sealed/leaves";
import { type LeafReader, type Writes, balanceId, merge, overlay } from "../../host/state";
import { withTimeLimit } from "../../host/time-limit";
import { ETH, Outcome } from "../../protocol/types";
import type { Replica } from "../replica";
import type { Accepted } from "./journal";

/** Nothing else runs while an outlook is worked out, so the relay takes no more than can be run in about this time. */
const MAX_WORK_MS = 2_000;
const REQUESTS_AT_ONCE = 256;

/** The newest state: what the confirmed one will be after the queue, and after the messages that are added here. */
export class Outlook {
  /** Whether the whole queue was run. If not, the state is of no use. */
  readonly isWhole: boolean;
  /** By a message's id, a queued bundle that holds it in time. */
  readonly bundled = new Map<string, string>();
  private readonly writes: Writes = new Map();
  private readonly state: LeafReader;
  private readonly environment: BundleEnvironment;
  private workMs = 0;

  constructor(
    private readonly replica: Replica,
    private readonly applicationId: bigint,
    maxGas: number,
  ) {
    this.state = overlay(this.writes, replica.state);
    this.environment = replica.environment(new Set());
    const queue = [...replica.queued()];
    let done = 0;
    while (done < queue.length && !this.isOverworked) {
      const requests = queue.slice(done, done + REQUESTS_AT_ONCE);
      const batch = this.timed(() => runBatch(requests, this.state, this.environment, { fee: 0n, maxGas }));
      merge(this.writes, batch.writes);
      for (const { request, outcome } of batch.settlements) if (outcome === Outcome.Completed) this.index(request);
      done += batch.settlements.length;
    }
    this.isWhole = done === queue.length;
  }

  get isOverworked(): boolean {
    return this.workMs > MAX_WORK_MS;
  }

  /** A message that was quick when it was taken may be slow in a later state. The rest then wait for the next outlook. */
  get isExhausted(): boolean {
    return this.workMs > 2 * MAX_WORK_MS;
  }

  nonceOf(account: string): bigint {
    return nonceOf(account, this.state);
  }

  viewingKeyOf(account: string): string | undefined {
    return hostValue(keyId(account), this.state);
  }

  balancesOf(account: string): { tokenAddress: string; amount: bigint }[] {
    return this.environment.tokens.flatMap((tokenAddress) => {
      const leaf = this.state.get(balanceId(account, tokenAddress.toLowerCase()));
      return leaf?.kind === "balance" && leaf.amount > 0n ? { tokenAddress, amount: leaf.amount } : [];
    });
  }

  /** What a request would do if it were queued at `submittedAt`. It changes nothing. */
  rehearse(terms: Partial<QueuedRequest>, submittedAt: bigint): Step {
    const { applicationId, environment, state, replica } = this;
    const request: QueuedRequest = {
      applicationId,
      index: BigInt(replica.tail),
      owner: replica.owner,
      submittedAt,
      cancelled: false,
      // It picks the nonce of a sealed reason.
      id: terms.id ?? hexlify(randomBytes(32)),
      payloadHash: ZeroHash,
      sender: ETH,
      feePayer: ETH,
      maxFeeValue: 0n,
      tokenAddress: ETH,
      assetAmount: 0n,
      payload: "0x",
      ...terms,
    };
    const run = (): Effects => runRequest(request, state, environment);
    const isUnbounded = environment.program.kind === "javascript";
    return decide(request, environment, 0n, isUnbounded ? () => withTimeLimit(LIMITS.runTimeMs, run) : run);
  }

  /** Runs a message that is in turn, and keeps its effects unless `check` throws. */
  add({ message, id, sender }: Accepted, time: bigint, check?: (step: Step) => void): Step {
    return this.timed(() => {
      const step = this.rehearse(
        { id, sender, payload: message.payload, wasSealed: message.sealed !== undefined },
        time,
      );
      check?.(step);
      commit(this.writes, message, sender, step);
      return step;
    });
  }

  private index(request: QueuedRequest): void {
    if (!isBundleFor(request, this.environment)) return;
    for (const { identity, deadline } of openBundle(request, this.environment)) {
      if (identity && deadline >= request.submittedAt) this.bundled.set(identity.id, request.id);
    }
  }

  /** Work that throws is not done again, so it does not count. */
  private timed<T>(work: () => T): T {
    const start = performance.now();
    const result = work();
    this.workMs += performance.now() - start;
    return result;
  }
}
