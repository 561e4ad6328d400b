import type { Provider } from "ethers";
import { logPages } from "../chain/logs";
import { UserError } from "../errors";
import { type ApplicationEventName, applicationTopics, decodeApplicationEvent } from "../protocol/events";
import type { EndpointDeployment } from "../protocol/types";
import { type ProcessorEndpoint, ProcessorEndpoint__factory } from "../typechain";
import type { Logger } from "./logger";
import { DivergenceError, OutOfStepError, Replica, type ReplicaOptions } from "./replica";
import type { Store } from "./store";

export interface FollowerOptions extends ReplicaOptions {
  provider: Provider;
  deployment: EndpointDeployment;
  confirmations: number;
  store?: Store;
  logger: Logger;
}

const EVENTS: ApplicationEventName[] = [
  "ApplicationRegistered",
  "OwnerSet",
  "RequestSubmitted",
  "RequestRefunded",
  "RequestSettled",
  "StateUpdated",
];

/** Disagreements in a row that are blamed on the node. After that the checkpoint is blamed, and history replayed. */
const PATIENCE = 3;

/** Keeps a replica equal to the chain's confirmed blocks, and saves it only once the contract agrees with it. */
export class Follower {
  replica!: Replica;
  /** The last block whose events the replica has. */
  private position!: number;
  /** The last block at which the contract agreed with the replica. */
  private verified?: { blockNumber: number; blockHash: string };
  private hasUnverifiedEvents = false;
  private disagreements = 0;
  private readonly endpoint: ProcessorEndpoint;

  constructor(private readonly options: FollowerOptions) {
    this.endpoint = ProcessorEndpoint__factory.connect(options.deployment.address, options.provider);
    this.restore();
  }

  /** Reads the new confirmed blocks. After any error it is safe to call again. */
  async sync(signal?: AbortSignal): Promise<void> {
    try {
      await this.catchUp(signal);
      this.disagreements = 0;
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

  private async catchUp(signal?: AbortSignal): Promise<void> {
    const { provider, deployment, applicationId, confirmations, store } = this.options;
    const latest = await provider.getBlockNumber();
    if (latest < this.position) throw new OutOfStepError(`the node is at block ${latest}, behind ${this.position}`);
    if (this.verified && (await this.hashOf(this.verified.blockNumber)) !== this.verified.blockHash) {
      this.startOver(`block ${this.verified.blockNumber} was replaced`);
    }

    const blockNumber = Math.max(latest - confirmations, this.position);
    if (blockNumber === this.verified?.blockNumber && this.replica.tokens.length > 0) return;
    const blockHash = await this.hashOf(blockNumber);
    // Until the endpoint's creation is confirmed there is nothing to read, and no contract to ask.
    if (!this.verified && (await provider.getCode(deployment.address, blockNumber)) === "0x") return;
    const onChain = await this.endpoint.getApplication(applicationId, { blockTag: blockNumber });
    this.replica.tokens = [...(await this.endpoint.listedTokens({ blockTag: blockNumber }))];

    const topics = applicationTopics(EVENTS, applicationId);
    const query = { address: deployment.address, topics, fromBlock: this.position + 1, toBlock: blockNumber };
    for await (const page of logPages(provider, query)) {
      for (const event of page.logs.map(decodeApplicationEvent)) {
        this.hasUnverifiedEvents = true;
        if (event !== undefined) this.replica.apply(event);
      }
      this.position = page.toBlock;
      signal?.throwIfAborted();
    }

    // A node that lags can answer a log query with too little and no error.
    const { head, tail, owner, state } = this.replica;
    const queueAgrees = onChain.head === BigInt(head) && onChain.tail === BigInt(tail);
    if (!queueAgrees || onChain.owner !== owner || onChain.stateRoot !== state.root) {
      throw new OutOfStepError(`the logs up to block ${blockNumber} do not match the contract`);
    }
    if ((await this.hashOf(blockNumber)) !== blockHash) throw new OutOfStepError(`block ${blockNumber} was replaced`);

    this.replica.save(store, blockNumber, blockHash);
    this.verified = { blockNumber, blockHash };
    this.hasUnverifiedEvents = false;
  }

  private recover(error: OutOfStepError): void {
    if (++this.disagreements > PATIENCE && error instanceof DivergenceError && this.verified === undefined) {
      throw new UserError(
        `This code does not reproduce application ${this.options.applicationId}: ${error.message}.`,
        "Run the application code that posted the earlier updates, and check that it is deterministic.",
      );
    }
    if (this.disagreements >= PATIENCE) this.startOver(error.message);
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
    this.hasUnverifiedEvents = false;
  }

  private async hashOf(blockNumber: number): Promise<string> {
    const hash = (await this.options.provider.getBlock(blockNumber))?.hash;
    if (!hash) throw new OutOfStepError(`the node does not have block ${blockNumber}`);
    return hash;
  }
}
