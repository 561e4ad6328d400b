import { type Provider, ZeroAddress } from "ethers";
import { blockHashOf } from "../chain/blocks";
import { NodeError, SignerError } from "../chain/failures";
import { Transport } from "../chain/transport";
import { MAX_TIMER_MS, backOff, sleep } from "../chain/waiting";
import { UserError } from "../errors";
import type { SuppliedCode } from "../host/program";
import { Vault } from "../host/sealed/vault";
import { type Identifier, identifierFor } from "../host/signatures";
import { type StateHasher, createStateHasher } from "../protocol/hashing";
import type { EndpointDeployment, Outcome } from "../protocol/types";
import { type ProcessorEndpoint, ProcessorEndpoint__factory } from "../typechain";
import { SLOW_SIGNATURES, hasNativeSecp256k1 } from "./native";
import { type Confirmations, ConfirmedBlocks } from "./confirmations";
import { type Follower, NodeBehindError } from "./follower";
import { type Logger, SILENT } from "./logger";
import { OutOfStepError, type Replica } from "./replica";
import { Reports } from "./reports";
import { OutOfFundsError } from "./sender";
import { type PublicStatus, readStatus } from "./status";
import { Store } from "./store";
import { noRequests } from "./summary";

export interface LoopOptions extends SuppliedCode {
  deployment: EndpointDeployment;
  applicationId: bigint;
  /** A confidential application's: 32 bytes in hex. */
  secret?: string;
  /** Where the state is cached. Without it, every start replays the application's history. */
  dataDir?: string;
  /** What must follow an event before it is acted on. By default, nothing. */
  confirmations?: Confirmations;
  /** The pause between looks at the chain, and the first pause after an error. */
  pollMs?: number;
  /** How long the node or the signer may take to answer. */
  timeoutMs?: number;
  logger?: Logger;
}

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

interface Connection {
  deployment: EndpointDeployment;
  endpointAddress: string;
  applicationId: bigint;
  provider: Transport;
  endpoint: ProcessorEndpoint;
  confirmed: ConfirmedBlocks;
  hasher: StateHasher;
  identify: Identifier;
  vault?: Vault;
  reports: Reports;
  /** Names the chain, the endpoint and the application, for what is kept in `dataDir`. */
  identity: string;
  dataDir?: string;
  store?: Store;
  pollMs: number;
  timeoutMs: number;
  logger: Logger;
}

export interface LoopParts<R extends Replica = Replica> extends Connection {
  follower: Follower<R>;
}

/** What a step did. `empty` ends a drain, and `ended` a watch too. */
export type Progress<Done> = Done | "empty" | "waiting" | "ended";

export type Mode = "drain" | "watch";
export type Registered = Awaited<ReturnType<ProcessorEndpoint["getApplication"]>>;

const DEFAULTS = { pollMs: 1_000, timeoutMs: 30_000 };
const MAX_PAUSE_MS = 30_000;
/** Errors in a row after which `drain` gives up. */
const DRAIN_RETRIES = 5;
/** Errors in a row that make a loop unhealthy. */
const FAILING_AFTER = 3;

/** Opens the node and the store. A store is used only if it was written with the same `marks`. */
export async function connect(node: Provider, options: LoopOptions, ...marks: string[]): Promise<Connection> {
  const { deployment, applicationId, dataDir, secret, logger = SILENT } = options;
  const reports = new Reports(dataDir, logger);
  const onReport = (hash: string, file: Uint8Array): void => reports.keep(hash, file);
  const vault = secret === undefined ? undefined : new Vault(secret, deployment, applicationId, onReport);
  const settings = settingsOf(options, DEFAULTS);
  const provider = Transport.over(node, deployment.chainId, {
    timeoutMs: settings.timeoutMs,
    pauseMs: Math.ceil(settings.pollMs / 4),
  });
  const confirmed = new ConfirmedBlocks(provider, options.confirmations ?? 0);

  const endpoint = ProcessorEndpoint__factory.connect(deployment.address, provider);
  // The hash tells one run of a local chain from the next, which has the same addresses. A pruned node has none.
  const origin = await blockHashOf(provider, deployment.startBlock);
  const identity = [deployment.chainId, origin, deployment.address.toLowerCase(), applicationId, ...marks].join("/");
  const onDiscard = (reason: string): void =>
    logger.warn({ dataDir }, `Rebuilding the store from the chain, because ${reason}`);
  const hasher = await createStateHasher();
  if (!hasNativeSecp256k1()) logger.warn({}, SLOW_SIGNATURES);
  const store = dataDir === undefined ? undefined : Store.open(dataDir, identity, onDiscard, vault);

  const endpointAddress = deployment.address;
  return {
    ...settings,
    deployment,
    endpointAddress,
    applicationId,
    provider,
    endpoint,
    confirmed,
    hasher,
    identify: identifierFor(deployment, hasher),
    vault,
    reports,
    identity,
    dataDir,
    store,
    logger,
  };
}

/** Follows one application a step at a time, through the node's faults. A processor and a verifier are each one. */
export abstract class Loop<Done extends object, Parts extends LoopParts> {
  readonly totals: Totals = { updates: 0, errors: 0, requests: noRequests() };
  private hasSynced = false;
  /** Steps that failed in a row. */
  private failures = 0;
  /** Tries that failed in a row, of the call that failed last in this step. */
  private retries = 0;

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
    if (Math.max(this.failures, this.retries) >= FAILING_AFTER) return "failing";
    return this.hasSynced ? "ok" : "starting";
  }

  /** Asks the node how the queue and the assets stand. */
  status(): Promise<PublicStatus> {
    const provider = this.aside();
    return readStatus({ ...this.parts, provider, endpoint: this.parts.endpoint.connect(provider) });
  }

  async close(): Promise<void> {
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

  /** Reads the confirmed events, and gives the application as of the node's latest block, `blockTag`. */
  protected async sync(blockTag: number, signal?: AbortSignal): Promise<Registered> {
    const { endpoint, follower, applicationId } = this.parts;
    // Asked first, since a node may have pruned this block's state by the end of a long replay.
    const latest = await endpoint.getApplication(applicationId, { blockTag });
    await follower.sync(blockTag, signal);
    this.hasSynced = true;

    if (latest.updatedAt === 0n && follower.replica.owner === ZeroAddress) {
      throw new UserError(`There is no application ${applicationId}.`, "Register one with app:register.");
    }
    return latest;
  }

  protected async run(mode: Mode, signal?: AbortSignal, onDone?: (done: Done) => void | Promise<void>): Promise<void> {
    const { provider, pollMs } = this.parts;
    const outerSignal = provider.options.signal;
    this.failures = 0;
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
        if (typeof progress === "object") await onDone?.(progress);
        else if (this.failures === 0) await this.pause(pollMs, signal).catch(() => undefined);
        else await sleep(backOff(this.failures, pollMs, MAX_PAUSE_MS), signal).catch(() => undefined);
      }
    } finally {
      provider.options.signal = outerSignal;
    }
  }

  /** Notes an error that may pass, and throws any other. */
  private tolerate(error: unknown, mode: Mode): void {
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
}

function adviceFor(error: unknown): string {
  if (error instanceof NodeBehindError) return " If the chain was rolled back, delete the store.";
  if (!(error instanceof OutOfStepError)) return "";
  return " If it lacks that history, restore the store from a backup, or start once on a node that keeps all logs.";
}

/** The options that `defaults` names, each a whole number from 1 to its `limits`, or to what a timer takes. */
export function settingsOf<Name extends string>(
  options: Partial<Record<NoInfer<Name>, number>>,
  defaults: Record<Name, number>,
  limits: Partial<Record<NoInfer<Name>, number>> = {},
): Record<Name, number> {
  const settings = { ...defaults };
  for (const name of Object.keys(defaults) as Name[]) {
    const value = options[name] ?? defaults[name];
    const most = limits[name] ?? MAX_TIMER_MS;
    if (!Number.isInteger(value) || value < 1 || value > most) {
      throw new UserError(`The processor's ${name} is ${value}.`, `Give a whole number from 1 to ${most}.`);
    }
    settings[name] = value;
  }
  return settings;
}
