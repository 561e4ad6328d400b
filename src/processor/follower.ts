import { setImmediate as breathe } from "node:timers/promises";
import { type Log, ZeroAddress } from "ethers";
import { blockHashOf, timesOf } from "../chain/blocks";
import { answerOf, unlessPruned } from "../chain/failures";
import { type LogFilter, allLogs, logPages } from "../chain/logs";
import { MAX_LAG } from "../chain/horizon";
import type { Transport } from "../chain/transport";
import { UserError, messageOf } from "../errors";
import { applicationTopics, decodeQuickly } from "../protocol/events";
import type { StateHasher } from "../protocol/hashing";
import type { EndpointDeployment } from "../protocol/types";
import { type ProcessorEndpoint, ProcessorEndpoint__factory } from "../typechain";
import type { ConfirmedBlocks } from "./confirmations";
import { DAMAGED } from "./database";
import type { Feed } from "./feed/feed";
import type { Logger } from "./logger";
import { ConflictError, OutOfStepError } from "./queue";
import { DivergenceError, type Expected, type Replica } from "./replica";
import type { Store, Stored } from "./store";

export interface FollowerOptions<R extends Replica> {
  applicationId: bigint;
  createReplica: (stored?: Stored) => R;
  provider: Transport;
  hasher: StateHasher;
  deployment: EndpointDeployment;
  confirmed: ConfirmedBlocks;
  store?: Store;
  feed?: Feed;
  logger: Logger;
  /** Throws if the code must not run on an application with this config. */
  checkConfig: (config: string) => Promise<void>;
}

/** Awaited after each update and each page of logs, with the block that a reading has reached and its last. */
export type Between = (blockNumber: number, lastBlock: number) => void | Promise<void>;

/** Conflicts in a row that are blamed on the node. After that the checkpoint is blamed, and history replayed. */
export const PATIENCE = 3;

/** After a save that failed, the next waits so many times as long as that one took. */
const SAVE_PAUSE = 10;

const OTHER_CODE =
  "Other code wrote the store, so this code must replay the whole history first. " +
  "That code can still go on from the store, which is unchanged.";

const [[UPDATED]] = applicationTopics(["StateUpdated"], null);
const isUpdate = ({ topics }: Log): boolean => topics[0] === UPDATED;

export class NodeBehindError extends Error {
  constructor(latest: number, known: number) {
    super(`the node is at block ${latest}, behind block ${known}, which was seen before`);
  }
}

/** Keeps a replica equal to the chain's confirmed blocks, and saves it only once the contract agrees with it. */
export class Follower<R extends Replica = Replica> {
  replica!: R;
  /** The last block whose events the replica has. */
  private position!: number;
  /** The last block at which the contract agreed with the replica. */
  private verified?: { blockNumber: number; blockHash: string };
  private hasUnverifiedEvents = false;
  /** Whether the replica has only some of a page's events. */
  private torn = false;
  private conflicts = 0;
  /** The last block that had an event, and how often in a row the logs have then fallen short of the contract. */
  private lastEventIn!: number;
  private lastEventHash?: string;
  private shortfalls = 0;
  /** Replays in a row that only the feed needed. */
  private feedReplays = 0;
  /** Set while the store lacks the checkpoint, because it could not be written. */
  private saveAgainAt?: number;
  private readonly endpoint: ProcessorEndpoint;

  constructor(private readonly options: FollowerOptions<R>) {
    this.endpoint = ProcessorEndpoint__factory.connect(options.deployment.address, options.provider);
    this.restore();
  }

  /** The block as of which the replica is known to be right, unless it has read on since. */
  get checkpoint(): Follower["verified"] {
    return this.hasUnverifiedEvents ? undefined : this.verified;
  }

  get hasCheckpoint(): boolean {
    return this.verified !== undefined;
  }

  /** Reads the new confirmed blocks, given the node's `latest`. After any error it is safe to call again. */
  async sync(latest: number, signal?: AbortSignal, between?: Between): Promise<void> {
    if (this.replica.state.isDamaged) this.dropDamagedStore();
    if (this.torn) this.restore();
    // However long it lasts, this is no reason to doubt what we have: a chain that forked soon grows past it.
    if (latest < this.position) throw new NodeBehindError(latest, this.position);
    try {
      await this.catchUp(latest, signal, between);
      this.conflicts = this.shortfalls = this.feedReplays = 0;
    } catch (error) {
      if (!(error instanceof OutOfStepError)) throw error;
      this.recover(error);
      if (this.options.store?.isOfOtherCode) error.message += `. ${OTHER_CODE}`;
      throw error;
    }
  }

  /** Drops all that is known, so that the next `sync` replays the application's history. The store stays until then. */
  startOver(reason?: string): void {
    if (reason !== undefined) this.options.logger.warn({ reason }, "Rebuilding the state from the chain");
    this.options.store?.forget();
    this.begin(this.options.createReplica(), undefined);
  }

  private async catchUp(latest: number, signal?: AbortSignal, between?: Between): Promise<void> {
    const { provider, deployment, confirmed, checkConfig } = this.options;
    await this.requireEventsStand();
    await this.checkForReorg(latest);
    if (this.verified && this.replica.owner !== ZeroAddress) await checkConfig(this.replica.config);

    const blockNumber = Math.max(await confirmed.newest(latest), this.position);
    if (blockNumber === this.checkpoint?.blockNumber && this.replica.tokens.length > 0) {
      return this.saveAgainAt === undefined ? undefined : this.save(this.checkpoint);
    }
    const blockHash = await blockHashOf(provider, blockNumber);
    const expected = await this.expectedAt(blockNumber, latest);
    this.replica.tokens = [...(await this.endpoint.listedTokens({ blockTag: latest }))];

    const query = { ...this.filter, fromBlock: this.position + 1, toBlock: blockNumber };
    let lastTime = 0;
    for await (const page of logPages(provider, query, { skipPruned: true })) {
      const times = await timesOf(provider, this.options.feed ? page.logs.filter(isUpdate) : []);
      for (const log of page.logs) {
        const event = decodeQuickly(log, this.options.hasher);
        this.hasUnverifiedEvents = this.torn = true;
        if (event?.name === "ApplicationRegistered") await checkConfig(event.config);
        if (event?.name === "RequestSubmitted" && this.replica.owner === ZeroAddress) {
          throw new OutOfStepError("the node lacks history: the application's registration is not in its logs");
        }
        const { transactionHash, blockNumber: inBlock, blockHash: hash } = log;
        // Where the node has kept a log and lost its block, the last request's time is the nearest that is known.
        if (event?.name === "RequestSettled")
          lastTime = Number(this.replica.queue.requests.get(event.requestId)?.submittedAt);
        const place = { transactionHash, blockNumber: inBlock, blockHash: hash, time: times.get(inBlock) ?? lastTime };
        if (event !== undefined) this.replica.apply(event, place);
        [this.lastEventIn, this.lastEventHash] = [inBlock, hash];
        if (event?.name !== "StateUpdated") continue;
        // A long replay must not keep signals and health checks waiting.
        await breathe(undefined, { signal });
        await between?.(log.blockNumber, blockNumber);
      }
      this.position = page.toBlock;
      this.torn = false;
      await between?.(page.toBlock, blockNumber);
    }
    this.position = blockNumber;

    // A node that lags, or has pruned its logs, can answer a query with too little and no error.
    if (!this.replica.agreesWith(expected)) {
      const since = this.verified?.blockNumber ?? deployment.startBlock;
      throw new OutOfStepError(
        `the logs of blocks ${since} to ${blockNumber} do not match the contract: the node lags, or lacks history`,
      );
    }
    // By the end of a long replay the node may have pruned that block too.
    if (blockHash === undefined || ((await blockHashOf(provider, blockNumber)) ?? blockHash) !== blockHash) {
      throw new OutOfStepError(`block ${blockNumber} is missing or was replaced`);
    }
    await this.requireEventsStand();
    this.replica.queue.minFee ??= expected.minFee;

    this.verified = { blockNumber, blockHash };
    this.hasUnverifiedEvents = false;
    this.save(this.verified);
  }

  /** The store is only a cache, so a full disk need not stop the service. */
  private save({ blockNumber, blockHash }: NonNullable<Follower["verified"]>): void {
    const [{ store, logger }, start] = [this.options, performance.now()];
    if (start < (this.saveAgainAt ?? 0)) return;
    try {
      this.replica.save(store, blockNumber, blockHash);
      if (this.saveAgainAt !== undefined) logger.info({}, "The store is written again");
      this.saveAgainAt = undefined;
    } catch (error) {
      if (this.saveAgainAt === undefined) logger.warn({ reason: messageOf(error) }, "The store cannot be written");
      this.saveAgainAt = performance.now() + SAVE_PAUSE * (performance.now() - start);
    }
  }

  private recover(error: OutOfStepError): void {
    if (error instanceof ConflictError) this.conflicts++;
    if (this.conflicts > PATIENCE && error instanceof DivergenceError && this.verified === undefined) {
      throw new UserError(
        `This code does not reproduce application ${this.options.applicationId}: ${error.message}.`,
        "Run the application code that posted the earlier updates, and check that it is deterministic.",
      );
    }
    if (error instanceof ConflictError && this.conflicts >= PATIENCE) this.startOver(error.message);
    else if (!this.torn && ++this.shortfalls % (2 * PATIENCE) !== 0) {
      // A backend that lags leaves out the last blocks, so those are read again first, and a long replay is kept.
      const recent = this.shortfalls < PATIENCE ? this.position - MAX_LAG : 0;
      this.position = Math.max(this.lastEventIn, recent);
    } else if (this.hasUnverifiedEvents) this.restore();
    else this.begin(this.replica, this.verified);
    this.options.provider.fallOver();
  }

  private restore(): void {
    const stored = this.options.store?.load();
    this.begin(this.options.createReplica(stored), stored?.checkpoint);
    const { root, isDamaged } = this.replica.state;
    if (stored && (isDamaged || root !== stored.checkpoint.root)) this.dropDamagedStore();
  }

  private dropDamagedStore(): void {
    this.options.store?.setAside(DAMAGED);
    this.startOver();
  }

  private begin(replica: R, verified: Follower["verified"]): void {
    if (replica !== this.replica) this.options.feed?.resume(replica.head, replica.updatedIn?.blockHash);
    this.replica = replica;
    this.verified = verified;
    this.position = this.lastEventIn = verified?.blockNumber ?? this.options.deployment.startBlock;
    this.hasUnverifiedEvents = this.torn = false;
  }

  private get filter(): LogFilter {
    return {
      address: this.options.deployment.address,
      topics: applicationTopics(this.replica.events, this.options.applicationId),
    };
  }

  /** A request from a fork that lost has another id, which no count and no root would show. */
  private async requireEventsStand(): Promise<void> {
    if (!this.hasUnverifiedEvents) return;
    const hash = await blockHashOf(this.options.provider, this.lastEventIn);
    if (hash === undefined || hash === this.lastEventHash) return;
    this.torn = true;
    throw new OutOfStepError(`block ${this.lastEventIn} was replaced`);
  }

  /** A replay is dear, and impossible on a pruned node, so a reorg that left the application alone causes none. */
  private async checkForReorg(latest: number): Promise<void> {
    if (this.verified === undefined) return;
    const { blockNumber, blockHash } = this.verified;
    const hash = await blockHashOf(this.options.provider, blockNumber);
    if (hash === undefined || hash === blockHash) return;
    const newest = [...this.replica.queued()].at(-1);
    const isUntouched =
      !this.hasUnverifiedEvents &&
      this.replica.agreesWith(await this.expectedAt(blockNumber, latest)) &&
      (newest === undefined || (await this.endpoint.isQueued(newest, { blockTag: latest }))) &&
      !(await this.feedNeedsReplay());
    if (isUntouched) this.verified = { blockNumber, blockHash: hash };
    else this.startOver(`block ${blockNumber} was replaced`);
  }

  /** The same updates may have been mined again in other blocks, which the feed names. If replays fail, it starts afresh. */
  private async feedNeedsReplay(): Promise<boolean> {
    const [{ feed, provider }, { head, updatedIn }] = [this.options, this.replica];
    const blockHash = feed && updatedIn && (await blockHashOf(provider, updatedIn.blockNumber));
    if (!blockHash || blockHash === updatedIn.blockHash) return false;
    if (++this.feedReplays < PATIENCE) return true;
    feed.resume(head, (updatedIn.blockHash = blockHash));
    return false;
  }

  /** A node keeps the state of few blocks. That of an older one is worked out from the latest, and the logs between. */
  private async expectedAt(blockNumber: number, latest: number): Promise<Expected> {
    const { provider, applicationId } = this.options;
    const read = (blockTag: number): Promise<Expected> =>
      this.endpoint
        .getApplication(applicationId, { blockTag })
        .then(({ head, tail, owner, stateRoot, minFee }) => ({ head, tail, owner, stateRoot, minFee }));
    // Before the endpoint's creation there is no contract to ask either.
    const known = await unlessPruned(answerOf(read(blockNumber)));
    if (known !== undefined) return known;

    const expected = await read(latest);
    for (const log of await allLogs(provider, { ...this.filter, fromBlock: blockNumber + 1, toBlock: latest })) {
      const name = decodeQuickly(log, this.options.hasher)?.name;
      if (name === "RequestSubmitted") expected.tail--;
      if (name === "RequestSettled") expected.head--;
      if (name === "StateUpdated") expected.stateRoot = undefined;
      if (name === "OwnerSet") expected.owner = undefined;
      if (name === "FeesSet") expected.minFee = undefined;
    }
    return expected;
  }
}
