import { ZeroAddress } from "ethers";
import { blockHashOf } from "../chain/blocks";
import { answerOf, unlessPruned } from "../chain/failures";
import { allLogs } from "../chain/logs";
import type { Logged } from "../host/batch";
import type { BundleEnvironment } from "../host/bundle";
import { storedBytes } from "../host/cost";
import type { QueuedRequest } from "../host/execution";
import { Memo } from "../host/memo";
import type { Transition } from "../host/state";
import { type ApplicationEvent, applicationTopics, decodeQuickly } from "../protocol/events";
import { Outcome } from "../protocol/types";
import type { Connection, Head, Registered } from "./connection";
import type { Follower } from "./follower";
import { OutOfStepError, Queue } from "./queue";
import { type Replica, replay } from "./replica";
import { type Layer, Stack } from "./stack";

type Update = Extract<ApplicationEvent, { name: "StateUpdated" }> & { completed: Logged[] };

export function layerOf(head: number, transition: Transition, settled: readonly { request: QueuedRequest }[]): Layer {
  const payloads = settled.reduce((sum, { request }) => sum + request.payload.length / 2, 0);
  const leaves = storedBytes(transition.leaves) + storedBytes(transition.side.leaves);
  return { head, transition, size: payloads + leaves };
}

/**
 * The application as the latest block shows it: the confirmed replica, and the events since. None of that is stored.
 * Whatever is wrong with it, an update that is built on it reverts, since the contract checks each id and the root.
 */
export class Mined {
  readonly stack = new Stack();
  readonly memo = new Memo();
  queue = new Queue();
  /** The requests that no confirmed update has settled, oldest first. */
  unconfirmed = new Map<string, QueuedRequest>();
  /** Whether the owner or the fee, and whether the listed tokens, are not yet as confirmed. No id covers those. */
  hasNewTerms = false;
  hasNewListing = false;
  /** The replica that it builds on. */
  private replica?: Replica;
  private block?: Head;
  private tokens: readonly string[] = [];
  private confirmedTokens = 0;
  private readings = 0;

  constructor(private readonly parts: Connection & { follower: Follower }) {}

  /** It changes whenever the newest state or the queue does. */
  get version(): number {
    return this.readings + this.stack.version;
  }

  /** False while the replica has gone a way that this has not followed yet. */
  get isUsable(): boolean {
    const { replica } = this.parts.follower;
    return replica === this.replica && this.stack.confirmedBy(replica) !== undefined;
  }

  /** The oldest request that waits for an update to be mined. */
  get oldest(): QueuedRequest | undefined {
    for (const request of this.queue.requests.values()) if (!request.cancelled) return request;
    return undefined;
  }

  /** The requests behind the stack's last layer, up to an index. */
  waiting(end = Infinity): QueuedRequest[] {
    const [{ head, requests }, waiting] = [this.queue, [] as QueuedRequest[]];
    let index = head;
    for (const request of requests.values()) {
      if (index >= end) break;
      if (index++ >= this.stack.head) waiting.push(request);
    }
    return waiting;
  }

  environment(blockedTokens: ReadonlySet<string> = new Set()): BundleEnvironment {
    return { ...this.parts.follower.replica.environment(blockedTokens), tokens: this.tokens, run: this.memo.run };
  }

  /** Makes the next reading start from the confirmed block. */
  doubt(): void {
    this.block = undefined;
  }

  /** To be called after the follower has read. @param app As of `latest`. */
  async read(latest: Head, app: Registered): Promise<void> {
    const { provider, follower, endpoint, deployment, applicationId } = this.parts;
    const { replica, checkpoint } = follower;
    if (checkpoint === undefined || replica.owner === ZeroAddress) return void (this.replica = undefined);
    const last = this.stack.confirmedBy(replica) === undefined ? undefined : this.block;
    const goesOn =
      last !== undefined &&
      last.number >= checkpoint.blockNumber &&
      last.number <= latest.number &&
      last.hash === (last.number === latest.number ? latest.hash : await blockHashOf(provider, last.number));
    const fromBlock = 1 + (goesOn ? last.number : checkpoint.blockNumber);
    const topics = applicationTopics(replica.events, applicationId);
    const logs = await allLogs(provider, { address: deployment.address, topics, fromBlock, toBlock: latest.number });
    const tokens = goesOn && fromBlock > latest.number ? this.tokens : await this.tokensAt(latest.number);
    if (tokens.length !== this.confirmedTokens) {
      // A node keeps the state of few blocks, and the logs of many.
      const listings = { address: deployment.address, topics: [endpoint.filters.TokenListed.fragment.topicHash] };
      this.confirmedTokens =
        (await unlessPruned(answerOf(this.tokensAt(checkpoint.blockNumber))))?.length ??
        tokens.length -
          (await allLogs(provider, { ...listings, fromBlock: checkpoint.blockNumber + 1, toBlock: latest.number }))
            .length;
    }

    // Nothing is awaited from here on, so that the relay never sees half of a reading.
    const queue = (goesOn ? this.queue : replica.queue).copy();
    const unconfirmed = new Map(goesOn ? this.unconfirmed : queue.requests);
    const updates: Update[] = [];
    const completed: Logged[] = [];
    this.block = undefined;
    for (const event of logs.flatMap((log) => decodeQuickly(log, this.parts.hasher) ?? [])) {
      const request = queue.apply(event);
      if (request !== undefined) unconfirmed.set(request.id, request);
      if (event.name === "StateUpdated") updates.push({ ...event, completed: completed.splice(0) });
      if (event.name === "RequestSettled" && event.outcome === Outcome.Completed) {
        completed.push({ request: request as QueuedRequest, outcome: event.outcome, result: event.result });
      }
    }
    // No id covers the owner or the fee, so a missed change of either would pass into every later request.
    const hasTerms = queue.owner === app.owner && (queue.minFee ?? app.minFee) === app.minFee;
    if (BigInt(queue.head) !== app.head || BigInt(queue.tail) !== app.tail || !hasTerms) {
      provider.fallOver();
      throw new OutOfStepError(`the logs up to block ${latest.number} do not match the contract: the node lags`);
    }
    for (const [id, { index }] of unconfirmed) if (index < replica.head) unconfirmed.delete(id);

    if (!goesOn || logs.length > 0 || tokens.length !== this.tokens.length) this.readings++;
    Object.assign(this, { replica, queue, unconfirmed, tokens });
    this.stack.restOn(replica);
    if (!goesOn) this.stack.unland();
    for (const { head, stateRoot, completed } of updates) {
      this.stack.land(Number(head), stateRoot, (state) =>
        layerOf(Number(head), replay(completed, state, this.environment(), Number(head), stateRoot), completed),
      );
    }
    this.hasNewTerms = app.owner !== replica.owner || app.minFee !== replica.queue.minFee;
    this.hasNewListing = tokens.length !== this.confirmedTokens;
    this.block = latest;
  }

  private async tokensAt(blockTag: number): Promise<readonly string[]> {
    const { follower, endpoint } = this.parts;
    const { checkpoint, replica } = follower;
    // The follower has asked already, if it has read up to the latest block.
    const isAsked = blockTag === checkpoint?.blockNumber && replica.tokens.length === this.confirmedTokens;
    return isAsked ? replica.tokens : [...(await endpoint.listedTokens({ blockTag }))];
  }
}
