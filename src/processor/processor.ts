import type { Signer } from "ethers";
import type { QueuedRequest } from "../host/execution";
import { isLedgerConfig } from "../host/ledger-codec";
import { programsOf } from "../host/program";
import { UserError } from "../errors";
import type { Snapshot } from "../protocol/snapshot";
import { type LoopOptions, connect } from "./connection";
import { Follower, NodeBehindError, PATIENCE } from "./follower";
import { Loop, type LoopParts, type Mode, type Progress, type Registered } from "./loop";
import { ConflictError } from "./queue";
import { settingsOf } from "./settings";
import { type PostedUpdate, Poster, TRANSACTION_GAS_CAP } from "./poster";
import { Relay, type RelaySettings } from "./relay/relay";
import { Replica } from "./replica";
import type { ChainStatus } from "./status";
import { type Confirmed, snapshotOf } from "./snapshots";
import { stateOf } from "./summary";

export interface ProcessorOptions extends LoopOptions {
  /** Called once, before anything is settled, if `application` is other code and the config is a ledger's. It may throw. */
  onLedgerConfig?: () => void | Promise<void>;
  /** Signs state updates. For an ERC-1271 signer, anything that returns the signature that the contract expects. */
  signer: Pick<Signer, "signTypedData">;
  /** Pays the gas. Its provider is the one that the processor reads from. */
  payer: Signer;
  /** The most requests in one update. Updates are also cut by gas and by size. */
  batchSize?: number;
  /** The most gas for one update. */
  maxGas?: number;
  /** How long a transaction may stay pending before it is replaced. */
  replaceAfterMs?: number;
  /** Runs a relay too, which a `Service` serves. Its journal is in `dataDir`, and its bundles come from the payer. */
  relay?: RelaySettings;
}

export interface RunOptions {
  signal?: AbortSignal;
  onUpdate?: (update: PostedUpdate) => void | Promise<void>;
}

interface Parts extends LoopParts {
  poster: Poster;
  payerAddress: string;
  relay?: Relay;
}

const DEFAULTS = { batchSize: 256, maxGas: 12_000_000, replaceAfterMs: 60_000 };

/** Settles one application's requests. The chain is its only source of truth, so it can be killed at any moment. */
export class Processor extends Loop<PostedUpdate, Parts> {
  private refusals = 0;
  /** The block of our last update. A node that has not got there would have us post it again. */
  private postedIn = 0;

  static async open(options: ProcessorOptions): Promise<Processor> {
    const { applicationId, signer, payer } = options;
    if (payer.provider === null) throw new UserError("The processor's payer has no provider.");
    const settings = settingsOf(options, DEFAULTS, { maxGas: TRANSACTION_GAS_CAP });
    const payerAddress = await payer.getAddress();
    const parts = await connect(payer.provider, options);

    const programOf = programsOf(applicationId, options, parts.vault);
    let told: Promise<void> | undefined;
    const checkConfig = async (config: string): Promise<void> => {
      const { kind, manifest, config: own } = programOf(config);
      if (kind !== "javascript" || manifest !== undefined || !isLedgerConfig(own)) return;
      await (told ??= Promise.resolve(options.onLedgerConfig?.()));
    };
    const onCompleted = (request: QueuedRequest, result: string): void => relay?.noteCompleted(request, result);
    const known = (_: string, root: string, diff: string): Poster["last"] =>
      poster.last?.root === root && poster.last.diff === diff ? poster.last : undefined;
    const follower = new Follower({
      ...parts,
      createReplica: (stored) => new Replica({ ...parts, programOf, onCompleted, known }, stored),
      checkConfig,
    });
    const poster: Poster = new Poster({ ...parts, ...settings, signer, payer });
    const relay = options.relay && new Relay({ ...parts, ...settings, follower, payer, payerAddress }, options.relay);
    return new Processor({ ...parts, payerAddress, follower, poster, relay });
  }

  /** For a service and a monitor. */
  get relay(): Relay | undefined {
    return this.parts.relay;
  }

  /** For a service: the replica and its block, unless it has read on since the contract last agreed with it. */
  get confirmed(): Confirmed | undefined {
    const { follower, deployment, applicationId } = this.parts;
    return follower.checkpoint && { ...follower.checkpoint, replica: follower.replica, deployment, applicationId };
  }

  /** What changes whenever a snapshot's content does. It is `undefined` while there is no snapshot to be had. */
  get version(): string | undefined {
    const { checkpoint, replica } = this.parts.follower;
    return checkpoint && [replica.state.root, replica.head, replica.tail, replica.parked.size].join();
  }

  /** All that is public of the application, as of the last block at which the contract agreed with this processor. */
  snapshot(): Snapshot | undefined {
    return this.confirmed && snapshotOf(this.confirmed);
  }

  /** A large report, sealed to its authority, by the hash that its result has. */
  report(hash: string): Promise<Uint8Array | undefined> {
    return this.parts.reports.read(hash);
  }

  override async status(): Promise<ChainStatus> {
    return { ...(await super.status()), payerBalance: await this.aside().getBalance(this.parts.payerAddress) };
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

  override async close(): Promise<void> {
    await this.relay?.close();
    await super.close();
  }

  protected override pause(ms: number, signal?: AbortSignal): Promise<void> {
    return this.relay?.pause(ms, signal) ?? super.pause(ms, signal);
  }

  protected async step(signal: AbortSignal | undefined, mode: Mode): Promise<Progress<PostedUpdate>> {
    let latest = await this.read(signal);
    if (await this.relay?.send(mode, signal)) latest = await this.read(signal);
    const { replica } = this.parts.follower;
    // An update, ours or a second processor's, still awaits its confirmations.
    if (latest.head !== BigInt(replica.head)) return "waiting";
    if (replica.head === replica.tail) return latest.head === latest.tail ? "empty" : "waiting";
    return this.post(latest.minFee, signal);
  }

  private async read(signal?: AbortSignal): Promise<Registered> {
    const { provider, applicationId } = this.parts;
    const blockTag = await provider.getBlockNumber();
    if (blockTag < this.postedIn) throw new NodeBehindError(blockTag, this.postedIn);
    const latest = await this.sync(blockTag, signal);
    await this.relay?.advance(blockTag, latest);
    if (latest.frozen) {
      throw new UserError(`Application ${applicationId} is frozen for good.`, "Its users can leave with exit.");
    }
    return latest;
  }

  private async post(fee: bigint, signal?: AbortSignal): Promise<Progress<PostedUpdate>> {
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
    for (const settled of update.settlements) this.totals.requests[stateOf(settled)]++;
    return update;
  }
}
