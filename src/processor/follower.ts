import { setImmediate as breathe } from "node:timers/promises";
import { type Provider, ZeroAddress } from "ethers";
import { PageSize, logPages } from "../chain/logs";
import { UserError, messageOf } from "../errors";
import { type ApplicationEventName, applicationTopics, decodeApplicationEvent } from "../protocol/events";
import type { EndpointDeployment } from "../protocol/types";
import { type ProcessorEndpoint, ProcessorEndpoint__factory } from "../typechain";
import type { Logger } from "./logger";
import { ConflictError, DivergenceError, OutOfStepError, Replica, type ReplicaOptions } from "./replica";
import type { Store } from "./store";

export interface FollowerOptions extends ReplicaOptions {
  provider: Provider;
  deployment: EndpointDeployment;
  confirmations: number;
  store?: Store;
  logger: Logger;
  /** Throws if the code must not run on an application with this config. */
  checkConfig: (config: string) => void;
}

const EVENTS: ApplicationEventName[] = [
  "ApplicationRegistered",
  "OwnerSet",
  "RequestSubmitted",
  "RequestRefunded",
  "RequestSettled",
  "StateUpdated",
];

/** Conflicts in a row that are blamed on the node. After that the checkpoint is blamed, and history replayed. */
export const PATIENCE = 3;

export class NodeBehindError extends Error {
  constructor(latest: number, known: number) {
    super(`the node is at block ${latest}, behind block ${known}, which was seen before`);
  }
}

/** Keeps a replica equal to the chain's confirmed blocks, and saves it only once the contract agrees with it. */
export class Follower {
  replica!: Replica;
  /** The last block whose events the replica has. */
  private position!: number;
  /** The last block at which the contract agreed with the replica. */
  private verified?: { blockNumber: number; blockHash: string };
  private hasUnverifiedEvents = false;
  /** Whether the replica has only some of a page's events. */
  private torn = false;
  private conflicts = 0;
  private readonly pageSize = new PageSize();
  private readonly endpoint: ProcessorEndpoint;

  constructor(private readonly options: FollowerOptions) {
    this.endpoint = ProcessorEndpoint__factory.connect(options.deployment.address, options.provider);
    this.restore();
  }

  get hasCheckpoint(): boolean {
    return this.verified !== undefined;
  }

  /** Reads the new confirmed blocks, given the node's `latest`. After any error it is safe to call again. */
  async sync(latest: number, signal?: AbortSignal): Promise<void> {
    if (this.torn) this.restore();
    // However long it lasts, this is no reason to doubt what we have: a chain that forked soon grows past it.
    if (latest < this.position) throw new NodeBehindError(latest, this.position);
    try {
      await this.catchUp(latest, signal);
      this.conflicts = 0;
    } catch (error) {
      if (error instanceof OutOfStepError) this.recover(error);
      throw error;
    }
  }

  /** Drops all that is known, so that the next `sync` replays the application's history. */
  startOver(reason: string): void {
    this.options.logger.warn({ reason }, "Rebuilding the state from the chain");
    this.options.store?.forget();
    this.begin(new Replica(this.options), undefined);
  }

  private async catchUp(latest: number, signal?: AbortSignal): Promise<void> {
    const { provider, deployment, applicationId, confirmations, checkConfig } = this.options;
    if (this.verified && (await this.hashOf(this.verified.blockNumber)) !== this.verified.blockHash) {
      this.startOver(`block ${this.verified.blockNumber} was replaced`);
    }
    if (this.verified && this.replica.owner !== ZeroAddress) checkConfig(this.replica.config);

    const blockNumber = Math.max(latest - confirmations, this.position);
    if (blockNumber === this.verified?.blockNumber && this.replica.tokens.length > 0) return;
    const blockHash = await this.hashOf(blockNumber);
    // Until the endpoint's creation is confirmed there is nothing to read, and no contract to ask.
    if (!this.verified && (await provider.getCode(deployment.address, blockNumber)) === "0x") return;
    const onChain = await this.endpoint.getApplication(applicationId, { blockTag: blockNumber });
    this.replica.tokens = [...(await this.endpoint.listedTokens({ blockTag: blockNumber }))];

    const topics = applicationTopics(EVENTS, applicationId);
    const query = { address: deployment.address, topics, fromBlock: this.position + 1, toBlock: blockNumber };
    for await (const page of logPages(provider, query, this.pageSize)) {
      for (const event of page.logs.map(decodeApplicationEvent)) {
        this.hasUnverifiedEvents = this.torn = true;
        if (event?.name === "ApplicationRegistered") checkConfig(event.config);
        if (event !== undefined) this.replica.apply(event);
        // A long replay must not keep signals and health checks waiting.
        if (event?.name === "StateUpdated") await breathe(undefined, { signal });
      }
      this.position = page.toBlock;
      this.torn = false;
    }

    // A node that lags can answer a log query with too little and no error.
    const { head, tail, owner, state } = this.replica;
    const queueAgrees = onChain.head === BigInt(head) && onChain.tail === BigInt(tail);
    if (!queueAgrees || onChain.owner !== owner || onChain.stateRoot !== state.root) {
      throw new OutOfStepError(`the logs up to block ${blockNumber} do not match the contract`);
    }
    if ((await this.hashOf(blockNumber)) !== blockHash) throw new OutOfStepError(`block ${blockNumber} was replaced`);

    try {
      this.replica.save(this.options.store, blockNumber, blockHash);
    } catch (error) {
      // The store is only a cache, so a full disk need not stop the service.
      this.options.logger.warn({ reason: messageOf(error) }, "The store cannot be written");
    }
    this.verified = { blockNumber, blockHash };
    this.hasUnverifiedEvents = false;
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
    else if (this.hasUnverifiedEvents) this.restore();
    else this.begin(this.replica, this.verified);
  }

  private restore(): void {
    const snapshot = this.options.store?.load();
    this.begin(new Replica(this.options, snapshot), snapshot?.checkpoint);
    if (snapshot && this.replica.state.root !== snapshot.checkpoint.root) this.startOver("the store is damaged");
  }

  private begin(replica: Replica, verified: Follower["verified"]): void {
    this.replica = replica;
    this.verified = verified;
    this.position = verified?.blockNumber ?? this.options.deployment.startBlock;
    this.hasUnverifiedEvents = this.torn = false;
  }

  private async hashOf(blockNumber: number): Promise<string> {
    const hash = (await this.options.provider.getBlock(blockNumber))?.hash;
    if (!hash) throw new OutOfStepError(`the node does not have block ${blockNumber}`);
    return hash;
  }
}
