import { ZeroHash, hexlify, randomBytes } from "ethers";
import { runBatch } from "../../host/batch";
import { type BundleEnvironment, commit, nonceOf } from "../../host/bundle";
import { type Step, decide } from "../../host/decision";
import { type Effects, LIMITS, type QueuedRequest } from "../../host/execution";
import { runRequest } from "../../host/run";
import { hostValue, keyId } from "../../host/host-leaves";
import { type LeafReader, type Writes, balanceId, merge, overlay } from "../../host/state";
import { withTimeLimit } from "../../host/time-limit";
import { ETH } from "../../protocol/types";
import type { Mined } from "../mined";
import type { Accepted } from "./journal";

/** Nothing else runs while this layer is worked out, so the relay takes no more than can be run in about this time. */
export const MAX_WORK_MS = 2_000;
const REQUESTS_AT_ONCE = 256;

/** The top layer: what the stack's state will be after the rest of the queue, and after the messages that are added here. */
export class Pending {
  /** Whether the whole queue was run. If not, the state is of no use. */
  readonly isWhole: boolean;
  readonly environment: BundleEnvironment;
  workMs = 0;
  private readonly writes: Writes = new Map();
  readonly state: LeafReader;

  constructor(
    private readonly mined: Mined,
    private readonly applicationId: bigint,
    maxGas: number,
  ) {
    this.state = overlay(this.writes, mined.stack.top);
    this.environment = mined.environment();
    const queue = mined.waiting();
    let done = 0;
    while (done < queue.length && !this.isOverworked) {
      const requests = queue.slice(done, done + REQUESTS_AT_ONCE);
      const batch = this.timed(() => runBatch(requests, this.state, this.environment, { fee: 0n, maxGas }));
      merge(this.writes, batch.writes);
      done += batch.settlements.length;
    }
    this.isWhole = done === queue.length;
  }

  get isOverworked(): boolean {
    return this.workMs > MAX_WORK_MS;
  }

  /** A message that was quick when it was taken may be slow in a later state. The rest then wait for the next change beneath. */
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
    const { applicationId, environment, state, mined } = this;
    const request: QueuedRequest = {
      applicationId,
      index: BigInt(mined.queue.tail),
      owner: mined.queue.owner,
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
    const run = (): Effects => (environment.run ?? runRequest)(request, state, environment);
    const isUnbounded = environment.program.kind === "javascript";
    return decide(request, environment, 0n, isUnbounded ? () => withTimeLimit(LIMITS.runTimeMs, run) : run);
  }

  /** Runs a message that is in turn, and keeps its effects unless `check` throws. */
  add({ message, id, sender }: Accepted, time: bigint, check?: (step: Step) => void): Step {
    return this.timed(() => {
      const step = this.rehearse(
        { id, sender, payload: message.payload, isMessage: true, wasSealed: message.sealed !== undefined },
        time,
      );
      check?.(step);
      commit(this.writes, message, sender, step);
      return step;
    });
  }

  /** Work that throws is not done again, so it does not count. */
  private timed<T>(work: () => T): T {
    const start = performance.now();
    const result = work();
    this.workMs += performance.now() - start;
    return result;
  }
}
