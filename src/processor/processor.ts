import { setTimeout as sleep } from "node:timers/promises";
import type { Signer } from "ethers";
import type { Application } from "../applications/application";
import { ledger } from "../applications/ledger";
import { UserError, messageOf } from "../errors";
import type { EndpointDeployment } from "../protocol/types";
import { createStateHasher } from "../state/hashing";
import { type ProcessorEndpoint, ProcessorEndpoint__factory } from "../typechain";
import { Follower } from "./follower";
import { type Logger, SILENT } from "./logger";
import { type PostedUpdate, Poster, TRANSACTION_GAS_CAP } from "./poster";
import { OutOfStepError } from "./replica";
import { OutOfFundsError } from "./sender";
import { Store } from "./store";

export interface ProcessorOptions {
  deployment: EndpointDeployment;
  applicationId: bigint;
  /** The ledger, unless another is given. */
  application?: Application;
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
  /** Blocks that must follow an event before the processor acts on it. */
  confirmations?: number;
  /** The pause between looks at the chain, and the first pause after an error. */
  pollMs?: number;
  /** How long a transaction may stay pending before it is replaced. */
  replaceAfterMs?: number;
  logger?: Logger;
}

export interface RunOptions {
  signal?: AbortSignal;
  onUpdate?: (update: PostedUpdate) => void | Promise<void>;
}

const DEFAULTS = { batchSize: 256, maxGas: 12_000_000, confirmations: 0, pollMs: 1_000, replaceAfterMs: 60_000 };
const MAX_BACKOFF_MS = 30_000;
/** Errors in a row after which `drain` gives up. */
const DRAIN_RETRIES = 5;

/** Settles one application's requests. The chain is its only source of truth, so it can be killed at any moment. */
export class Processor {
  private constructor(
    private readonly applicationId: bigint,
    private readonly endpoint: ProcessorEndpoint,
    private readonly follower: Follower,
    private readonly poster: Poster,
    private readonly store: Store | undefined,
    private readonly pollMs: number,
    private readonly logger: Logger,
  ) {}

  static async open(options: ProcessorOptions): Promise<Processor> {
    const { deployment, applicationId, application = ledger, signer, payer, dataDir, logger = SILENT } = options;
    const { provider } = payer;
    if (provider === null) throw new UserError("The processor's payer has no provider.");
    const settings = settingsOf(options);

    const endpoint = ProcessorEndpoint__factory.connect(deployment.address, provider);
    // The hash tells one run of a local chain from the next, which has the same chain id and addresses.
    const origin = (await provider.getBlock(deployment.startBlock))?.hash;
    const identity = [deployment.chainId, origin, deployment.address.toLowerCase(), applicationId].join("/");
    const onDiscard = (reason: string): void =>
      logger.warn({ dataDir }, `Rebuilding the store from the chain, because ${reason}`);
    const hasher = await createStateHasher();
    const store = dataDir === undefined ? undefined : Store.open(dataDir, identity, onDiscard);

    const shared = { ...settings, provider, deployment, logger };
    const endpointAddress = deployment.address;
    const follower = new Follower({ ...shared, applicationId, endpointAddress, application, hasher, store });
    const poster = new Poster({ ...shared, signer, payer });
    return new Processor(applicationId, endpoint, follower, poster, store, settings.pollMs, logger);
  }

  /** The state root as of the last confirmed block that the processor has read. */
  get root(): string {
    return this.follower.replica.state.root;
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
    await this.store?.close();
  }

  private async run(mode: "drain" | "watch", signal?: AbortSignal, onUpdate?: RunOptions["onUpdate"]): Promise<void> {
    let failures = 0;
    while (!signal?.aborted) {
      let progress: PostedUpdate | "empty" | "waiting" = "waiting";
      try {
        progress = await this.step(signal);
        failures = 0;
      } catch (error) {
        if (signal?.aborted) return;
        const lasting = error instanceof UserError && !(mode === "watch" && error instanceof OutOfFundsError);
        if (lasting || (++failures > DRAIN_RETRIES && mode === "drain")) throw error;
        this.logger.warn({ reason: messageOf(error), failures }, "Trying again");
      }

      if (progress === "empty" && mode === "drain") return;
      if (typeof progress === "object") {
        await onUpdate?.(progress);
      } else {
        const pause = Math.min(this.pollMs * 2 ** Math.max(failures - 1, 0), Math.max(MAX_BACKOFF_MS, this.pollMs));
        await sleep(pause, undefined, { signal }).catch(() => undefined);
      }
    }
  }

  private async step(signal?: AbortSignal): Promise<PostedUpdate | "empty" | "waiting"> {
    await this.follower.sync(signal);
    const { replica } = this.follower;
    const latest = await this.endpoint.getApplication(this.applicationId);
    if (latest.updatedAt === 0n) {
      throw new UserError(`There is no application ${this.applicationId}.`, "Register one with app:register.");
    }
    if (latest.frozen) {
      throw new UserError(`Application ${this.applicationId} is frozen for good.`, "Its users can leave with exit.");
    }
    // An update, ours or a second processor's, still awaits its confirmations.
    if (latest.head !== BigInt(replica.head)) return "waiting";
    if (replica.head === replica.tail) return latest.head === latest.tail ? "empty" : "waiting";

    try {
      return (await this.poster.post(replica, latest.minFee, signal)) ?? "waiting";
    } catch (error) {
      if (error instanceof OutOfStepError) this.follower.startOver(error.message);
      throw error;
    }
  }
}

function settingsOf(options: ProcessorOptions): typeof DEFAULTS {
  const settings = { ...DEFAULTS };
  for (const name of Object.keys(DEFAULTS) as (keyof typeof DEFAULTS)[]) {
    const value = options[name] ?? DEFAULTS[name];
    const least = name === "confirmations" ? 0 : 1;
    const most = name === "maxGas" ? TRANSACTION_GAS_CAP : Number.MAX_SAFE_INTEGER;
    if (!Number.isInteger(value) || value < least || value > most) {
      throw new UserError(`The processor's ${name} is ${value}.`, `Give a whole number from ${least} to ${most}.`);
    }
    settings[name] = value;
  }
  return settings;
}
