import { type Signer, ZeroAddress } from "ethers";
import { type SuppliedCode, isLedgerConfig, programsOf } from "../host/program";
import { blockHashOf } from "../chain/blocks";
import { NodeError, SignerError } from "../chain/failures";
import { Transport } from "../chain/transport";
import { MAX_TIMER_MS, backOff, sleep } from "../chain/waiting";
import { UserError } from "../errors";
import { type EndpointDeployment, Outcome } from "../protocol/types";
import type { Snapshot } from "../protocol/snapshot";
import { createStateHasher } from "../protocol/hashing";
import { ProcessorEndpoint__factory } from "../typechain";
import { type Confirmations, ConfirmedBlocks } from "./confirmations";
import { Follower, NodeBehindError, PATIENCE } from "./follower";
import { type Logger, SILENT } from "./logger";
import { type PostedUpdate, Poster, TRANSACTION_GAS_CAP } from "./poster";
import { ConflictError, OutOfStepError } from "./replica";
import { OutOfFundsError } from "./sender";
import { type ChainStatus, type StatusSources, readStatus } from "./status";
import { Store } from "./store";

export interface ProcessorOptions extends SuppliedCode {
  deployment: EndpointDeployment;
  applicationId: bigint;
  /** Called once, before anything is settled, if `application` is other code and the config is a ledger's. It may throw. */
  onLedgerConfig?: () => void | Promise<void>;
  /** Signs state updates. For an ERC-1271 signer, anything that returns the signature that the contract expects. */
  signer: Pick<Signer, "signTypedData">;
  /** Pays the gas. Its provider is the one that the processor reads from. */
  payer: Signer;
  /** Where the state is cached. Without it, every start replays the application's history. */
  dataDir?: string;
  /** The most requests in one update. Updates are also cut by gas and by size. */
  batchSize?: number;
  /** The most gas for one update. */
  maxGas?: number;
  /** What must follow an event before the processor acts on it. By default, nothing. */
  confirmations?: Confirmations;
  /** The pause between looks at the chain, and the first pause after an error. */
  pollMs?: number;
  /** How long a transaction may stay pending before it is replaced. */
  replaceAfterMs?: number;
  /** How long the node or the signer may take to answer. */
  timeoutMs?: number;
  logger?: Logger;
}

export interface RunOptions {
  signal?: AbortSignal;
  onUpdate?: (update: PostedUpdate) => void | Promise<void>;
}

/** `starting` lasts until the history has been read. */
export type Health = "starting" | "ok" | "failing";

/** What a processor has done since it was opened. */
export interface Totals {
  updates: number;
  errors: number;
  requests: Record<Lowercase<keyof typeof Outcome>, number>;
}

interface Parts extends StatusSources {
  deployment: EndpointDeployment;
  poster: Poster;
  store?: Store;
  provider: Transport;
  pollMs: number;
  logger: Logger;
}

type Progress = PostedUpdate | "empty" | "waiting";

const DEFAULTS = {
  batchSize: 256,
  maxGas: 12_000_000,
  pollMs: 1_000,
  replaceAfterMs: 60_000,
  timeoutMs: 30_000,
};
const MAX_PAUSE_MS = 30_000;
/** Errors in a row after which `drain` gives up. */
const DRAIN_RETRIES = 5;
/** Errors in a row that make a processor unhealthy. */
const FAILING_AFTER = 3;

/** Settles one application's requests. The chain is its only source of truth, so it can be killed at any moment. */
export class Processor {
  readonly totals: Totals = { updates: 0, errors: 0, requests: { completed: 0, failed: 0, parked: 0, cancelled: 0 } };
  private hasSynced = false;
  /** Steps that failed in a row. */
  private failures = 0;
  /** Tries that failed in a row, of the call that failed last in this step. */
  private retries = 0;
  private refusals = 0;
  /** The block of our last update. A node that has not got there would have us post it again. */
  private postedIn = 0;

  private constructor(private readonly parts: Parts) {
    parts.provider.options.onRetry = (reason, failures, fault) => {
      // A backend that is a block behind is routine.
      if (fault === "behind" && failures < FAILING_AFTER) return;
      this.note(reason, (this.retries = failures));
    };
  }

  static async open(options: ProcessorOptions): Promise<Processor> {
    const { deployment, applicationId, dataDir, logger = SILENT } = options;
    if (options.payer.provider === null) throw new UserError("The processor's payer has no provider.");
    const settings = settingsOf(options);
    const { signer, payer } = options;
    const provider = Transport.over(options.payer.provider, deployment.chainId, {
      timeoutMs: settings.timeoutMs,
      pauseMs: Math.ceil(settings.pollMs / 4),
    });
    const confirmed = new ConfirmedBlocks(provider, options.confirmations ?? 0);
    const payerAddress = await payer.getAddress();

    const endpoint = ProcessorEndpoint__factory.connect(deployment.address, provider);
    // The hash tells one run of a local chain from the next, which has the same addresses. A pruned node has none.
    const origin = await blockHashOf(provider, deployment.startBlock);
    const identity = [deployment.chainId, origin, deployment.address.toLowerCase(), applicationId].join("/");
    const onDiscard = (reason: string): void =>
      logger.warn({ dataDir }, `Rebuilding the store from the chain, because ${reason}`);
    const hasher = await createStateHasher();
    const store = dataDir === undefined ? undefined : Store.open(dataDir, identity, onDiscard);

    const shared = { ...settings, provider, deployment, applicationId, store, logger };
    const programOf = programsOf(applicationId, options);
    let told: Promise<void> | undefined;
    const checkConfig = async (config: string): Promise<void> => {
      const { kind, manifest, config: own } = programOf(config);
      if (kind !== "javascript" || manifest !== undefined || !isLedgerConfig(own)) return;
      await (told ??= Promise.resolve(options.onLedgerConfig?.()));
    };
    const follower = new Follower({
      ...shared,
      endpointAddress: deployment.address,
      programOf,
      hasher,
      checkConfig,
      confirmed,
    });
    const poster = new Poster({ ...shared, signer, payer });
    return new Processor({ ...shared, endpoint, payerAddress, follower, poster });
  }

  /** The state root as of the last confirmed block that the processor has read. */
  get root(): string {
    return this.parts.follower.replica.state.root;
  }

  /** What changes whenever a snapshot's content does. It is `undefined` while there is no snapshot to be had. */
  get version(): string | undefined {
    const { checkpoint, replica } = this.parts.follower;
    return checkpoint && [replica.state.root, replica.head, replica.tail, replica.parked.size].join();
  }

  /** All that is public of the application, as of the last block at which the contract agreed with this processor. */
  snapshot(): Snapshot | undefined {
    const { follower, deployment: endpoint, applicationId } = this.parts;
    if (follower.checkpoint === undefined) return undefined;
    const { blockNumber, blockHash } = follower.checkpoint;
    const { state, head, tail, parked } = follower.replica;
    const content = { leaves: state.publicLeaves(), requests: [...parked.values(), ...follower.replica.queued()] };
    return { endpoint, applicationId, blockNumber, blockHash, head, tail, stateRoot: state.root, ...content };
  }

  get health(): Health {
    if (Math.max(this.failures, this.retries) >= FAILING_AFTER) return "failing";
    return this.hasSynced ? "ok" : "starting";
  }

  /** Asks the node how the queue and the assets stand. */
  status(): Promise<ChainStatus> {
    // A transport of its own, so that a scrape in an outage is not counted among the processor's failures.
    const provider = Transport.over(this.parts.provider, this.parts.deployment.chainId, { onRetry: undefined });
    return readStatus({ ...this.parts, provider, endpoint: this.parts.endpoint.connect(provider) });
  }

  /** Posts state updates until the queue is empty, and returns them. */
  async drain({ signal, onUpdate }: RunOptions = {}): Promise<PostedUpdate[]> {
    const updates: PostedUpdate[] = [];
    await this.run("drain", signal, (update) => {
      updates.push(update);
      return onUpdate?.(update);
    });
    return updates;
  }

  /** Posts state updates until `signal` aborts. It outlasts any fault that can pass by itself. */
  watch({ signal, onUpdate }: RunOptions = {}): Promise<void> {
    return this.run("watch", signal, onUpdate);
  }

  async close(): Promise<void> {
    await this.parts.store?.close();
  }

  private async run(mode: "drain" | "watch", signal?: AbortSignal, onUpdate?: RunOptions["onUpdate"]): Promise<void> {
    const { provider, pollMs } = this.parts;
    const outerSignal = provider.options.signal;
    this.failures = 0;
    provider.options.signal = signal ?? outerSignal;
    try {
      while (!signal?.aborted) {
        let progress: Progress = "waiting";
        try {
          progress = await this.step(signal);
          this.failures = this.retries = 0;
        } catch (error) {
          if (!signal?.aborted) this.tolerate(error, mode);
        }
        if (progress === "empty" && mode === "drain") return;
        if (typeof progress === "object") await onUpdate?.(progress);
        else await sleep(backOff(this.failures, pollMs, MAX_PAUSE_MS), signal).catch(() => undefined);
      }
    } finally {
      provider.options.signal = outerSignal;
    }
  }

  /** Notes an error that may pass, and throws any other. */
  private tolerate(error: unknown, mode: "drain" | "watch"): void {
    const isAwaited = error instanceof OutOfFundsError || (error instanceof SignerError && error.mayPass);
    const passes = error instanceof NodeError || (mode === "watch" && isAwaited);
    if (error instanceof UserError && !passes) throw error;
    const reason = this.parts.provider.reasonOf(error);
    // The transport has spent as many tries on a failure of the node already.
    if (mode === "drain" && (this.failures >= DRAIN_RETRIES || (error instanceof NodeError && this.retries > 0))) {
      this.totals.errors++;
      const tries = error instanceof NodeError ? this.retries + 1 : this.failures + 1;
      throw new UserError(
        `Gave up after ${tries} tries: ${reason}`,
        `Check the node, and try again.${adviceFor(error)}`,
      );
    }
    this.note(reason, ++this.failures);
  }

  private note(reason: string, failures: number): void {
    this.totals.errors++;
    this.parts.logger.warn({ reason, failures }, "Trying again");
  }

  private async step(signal?: AbortSignal): Promise<Progress> {
    const { provider, endpoint, follower, applicationId } = this.parts;
    const blockTag = await provider.getBlockNumber();
    if (blockTag < this.postedIn) throw new NodeBehindError(blockTag, this.postedIn);
    // Asked first, since a node may have pruned this block's state by the end of a long replay.
    const latest = await endpoint.getApplication(applicationId, { blockTag });
    await follower.sync(blockTag, signal);
    this.hasSynced = true;

    const { replica } = follower;
    if (latest.updatedAt === 0n && replica.owner === ZeroAddress) {
      throw new UserError(`There is no application ${applicationId}.`, "Register one with app:register.");
    }
    if (latest.frozen) {
      throw new UserError(`Application ${applicationId} is frozen for good.`, "Its users can leave with exit.");
    }
    // An update, ours or a second processor's, still awaits its confirmations.
    if (latest.head !== BigInt(replica.head)) return "waiting";
    if (replica.head === replica.tail) return latest.head === latest.tail ? "empty" : "waiting";
    return this.post(latest.minFee, signal);
  }

  private async post(fee: bigint, signal?: AbortSignal): Promise<Progress> {
    const { follower, poster, endpoint, applicationId } = this.parts;
    let update: PostedUpdate | undefined;
    try {
      update = await poster.post(follower.replica, fee, signal);
    } catch (error) {
      // A node that simulates on a stale block refuses requests that it has not seen yet.
      const conflict =
        error instanceof ConflictError && (await endpoint.getApplication(applicationId)).tail >= follower.replica.tail;
      if (conflict && ++this.refusals % PATIENCE === 0) follower.startOver(error.message);
      throw error;
    }
    this.refusals = 0;
    if (update === undefined) return "waiting";

    this.postedIn = update.blockNumber;
    this.totals.updates++;
    for (const { outcome } of update.settlements) {
      this.totals.requests[Outcome[outcome].toLowerCase() as keyof Totals["requests"]]++;
    }
    return update;
  }
}

function adviceFor(error: unknown): string {
  if (error instanceof NodeBehindError) return " If the chain was rolled back, delete the store.";
  if (!(error instanceof OutOfStepError)) return "";
  return " If it lacks that history, restore the store from a backup, or start once on a node that keeps all logs.";
}

function settingsOf(options: ProcessorOptions): typeof DEFAULTS {
  const settings = { ...DEFAULTS };
  for (const name of Object.keys(DEFAULTS) as (keyof typeof DEFAULTS)[]) {
    const value = options[name] ?? DEFAULTS[name];
    const most = name === "maxGas" ? TRANSACTION_GAS_CAP : MAX_TIMER_MS;
    if (!Number.isInteger(value) || value < 1 || value > most) {
      throw new UserError(`The processor's ${name} is ${value}.`, `Give a whole number from 1 to ${most}.`);
    }
    settings[name] = value;
  }
  return settings;
}
