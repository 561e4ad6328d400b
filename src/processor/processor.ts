import type { Signer } from "ethers";
import { isLedgerConfig } from "../host/ledger-codec";
import { programsOf, refuseScript } from "../host/program";
import { UserError } from "../errors";
import { type Head, type LoopOptions, type Registered, connect } from "./connection";
import { Quorum } from "./cosign/quorum";
import { Follower, PATIENCE } from "./follower";
import { type LoopParts, type Mode, type Progress, lasted } from "./loop";
import { Mined } from "./mined";
import { ConflictError } from "./queue";
import { settingsOf } from "./settings";
import { type PostedUpdate, Poster, TRANSACTION_GAS_CAP } from "./poster";
import { Relay, type RelaySettings } from "./relay/relay";
import { Replica, type ReplicaOptions } from "./replica";
import { Sender } from "./sender";
import { ServedLoop } from "./served";
import { type AnySigner, UnsignedError, updateSigner } from "./sign";
import { WrongSignerError } from "./signer-check";
import type { ChainStatus } from "./status";
import type { PendingState } from "./snapshots";
import { stateOf } from "./summary";

export interface ProcessorOptions extends LoopOptions {
  /** Called once, before anything is settled, if `application` is other code and the config is a ledger's. It may throw. */
  onLedgerConfig?: () => void | Promise<void>;
  /** Signs state updates. For an ERC-1271 signer, anything that returns the signature that the contract expects. */
  signer: AnySigner;
  /** Under a committee: the addresses of the other members' co-signers. `signer` is then a member's key. */
  cosigners?: readonly string[];
  /** Pays the gas. Its provider is the one that the processor reads from. */
  payer: Signer;
  /** The most requests in one update. Updates are also cut by gas and by size. */
  batchSize?: number;
  /** The most gas for one update. */
  maxGas?: number;
  /** The longest that a transaction may stay pending. It is replaced sooner if the chain makes blocks without it. */
  replaceAfterMs?: number;
  /** Settles requests as soon as they are mined. Only the store, and what an id does not cover, then wait for `confirmations`. */
  settleMined?: boolean;
  /** Posts only while the oldest request has waited this long, as a second processor should. */
  standbyMs?: number;
  /** How long a request or a message may wait before `health` fails. By default two minutes more than it should. */
  stallAfterMs?: number;
  /** Runs a relay too, which a `Service` serves. Its journal is in `dataDir`, and its bundles come from the payer. */
  relay?: RelaySettings;
}

export interface RunOptions {
  signal?: AbortSignal;
  onUpdate?: (update: PostedUpdate) => void | Promise<void>;
}

interface Parts extends LoopParts {
  mined: Mined;
  sender: Sender;
  poster: Poster;
  standbyMs: number;
  stallAfterMs: number;
  payerAddress: string;
  relay?: Relay;
  quorum?: Quorum;
}

const DEFAULTS = { batchSize: 256, maxGas: 12_000_000, replaceAfterMs: 60_000 };
const STALL_MS = 120_000;

/** Settles one application's requests. The chain is its only source of truth, so it can be killed at any moment. */
export class Processor extends ServedLoop<PostedUpdate, Parts> {
  private refusals = 0;
  private readAt?: number;
  /** Since when there have been requests that cannot be read, since nothing of the application is confirmed. */
  private unreadSince?: number;
  private isRelaysTurn = false;

  static async open(options: ProcessorOptions): Promise<Processor> {
    const { applicationId, payer } = options;
    if (payer.provider === null) throw new UserError("The processor's payer has no provider.");
    const settings = settingsOf(options, DEFAULTS, { maxGas: TRANSACTION_GAS_CAP });
    const { standbyMs = 0, stallAfterMs } = options;
    settingsOf({ standbyMs: standbyMs || undefined, stallAfterMs }, { standbyMs: 1, stallAfterMs: 1 });
    if (standbyMs > 0 && options.relay) {
      throw new UserError(
        "A standby cannot run a relay: one application has one relay that accepts.",
        "Leave one out.",
      );
    }
    const payerAddress = await payer.getAddress();
    const parts = await connect(payer.provider, options);

    const programOf = programsOf(applicationId, options, parts.vault);
    let told: Promise<void> | undefined;
    const checkConfig = async (config: string): Promise<void> => {
      if (options.cosigners) refuseScript(applicationId, config, options);
      const { kind, manifest, config: own } = programOf(config);
      if (kind !== "javascript" || manifest !== undefined || !isLedgerConfig(own)) return;
      await (told ??= Promise.resolve(options.onLedgerConfig?.()));
    };
    const onCompleted: ReplicaOptions["onCompleted"] = (...args) => relay?.noteCompleted(...args);
    const onWithdrawn: ReplicaOptions["onWithdrawn"] = options.relay?.claims
      ? (event) => relay?.noteWithdrawn(event)
      : undefined;
    const known: ReplicaOptions["known"] = (...args) => mined.stack.find(...args);
    const rerun: ReplicaOptions["rerun"] = (...args) => mined.memo.rerun(...args);
    const follower = new Follower({
      ...parts,
      createReplica: (stored) => new Replica({ ...parts, programOf, onCompleted, onWithdrawn, known, rerun }, stored),
      checkConfig,
    });
    const mined: Mined = new Mined({ ...parts, follower });
    const sender = new Sender({ ...parts, ...settings, payer, payerAddress });
    const shared = { ...parts, ...settings, follower, mined, sender, payerAddress, now: () => processor.now() };
    const key = updateSigner(options.signer, parts.deployment, parts.timeoutMs);
    const quorum = options.cosigners && new Quorum(key, options.cosigners, parts);
    const { settleMined = false } = options;
    const poster = new Poster({ ...shared, signer: quorum ?? key, isCosigned: !!quorum, settleMined });
    const relay = options.relay && new Relay(shared, options.relay);
    const usualMs = standbyMs + STALL_MS + parts.confirmed.usualMs;
    const processor: Processor = new Processor({
      ...shared,
      poster,
      relay,
      quorum,
      standbyMs,
      stallAfterMs: stallAfterMs ?? usualMs,
    });
    return processor;
  }

  override get trouble(): string | undefined {
    const { stallAfterMs, relay, quorum } = this.parts;
    const waits = {
      "the chain has not been read for": Date.now() - (this.readAt ?? Infinity),
      "requests have waited for the registration's confirmations for": Date.now() - (this.unreadSince ?? Infinity),
      "the oldest request has waited for": this.waited ?? 0,
      "the oldest message has waited for": 1000 * (relay?.totals.oldestAge ?? 0),
    };
    const [what, ms = 0] = Object.entries(waits).find(([, each]) => each > stallAfterMs) ?? [];
    const own = super.trouble ?? relay?.trouble ?? (what && `${what} ${lasted(ms)}`);
    const theirs = quorum?.trouble;
    // Tries that failed for want of signatures have named the co-signers already.
    return own && theirs && !own.includes(theirs) ? `${own}; ${theirs}` : (own ?? theirs);
  }

  /** For a monitor. */
  get cosigners(): Quorum["standing"] {
    return this.parts.quorum?.standing ?? [];
  }

  /** For a service and a monitor. */
  get relay(): Relay | undefined {
    return this.parts.relay;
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
    this.parts.quorum?.close();
    await this.relay?.close();
    await super.close();
  }

  protected override pending(): PendingState | undefined {
    const { mined, relay } = this.parts;
    if (!mined.isUsable) return undefined;
    return {
      state: relay?.pendingState() ?? mined.stack.top,
      owner: mined.queue.owner,
      environment: mined.environment(),
    };
  }

  protected override pause(pollMs: number, signal?: AbortSignal): Promise<void> {
    // What follows a transaction waits for us to see it mined.
    const ms = this.parts.sender.inFlight > 0 ? Math.ceil(pollMs / 4) : pollMs;
    return this.relay?.pause(ms, signal) ?? super.pause(ms, signal);
  }

  protected async step(signal: AbortSignal | undefined, mode: Mode): Promise<Progress<PostedUpdate>> {
    const { follower, mined, sender, poster, relay, quorum, applicationId } = this.parts;
    quorum?.probe();
    const head = await this.latest();
    relay?.noteHead(head.number);
    const app = await this.sync(head.number, signal);
    await mined.read(head, app);
    await sender.follow(head);
    await relay?.advance(head, app);
    this.readAt = Date.now();
    this.unreadSince = mined.isUsable || app.head === app.tail ? undefined : (this.unreadSince ?? this.readAt);

    const landed = mined.isUsable ? poster.collect() : [];
    for (const { settlements } of landed) {
      this.totals.updates++;
      for (const settled of settlements) this.totals.requests[stateOf(settled)]++;
    }
    if (landed.length > 0) return landed;
    if (app.frozen) {
      throw new UserError(`Application ${applicationId} is frozen for good.`, "Its users can leave with exit.");
    }
    if (!mined.isUsable) return app.tail === 0n ? "empty" : "waiting";

    await sender.mend();
    // Where the node takes few transactions at once, a stream of requests would otherwise keep every bundle out.
    if (this.isRelaysTurn) this.isRelaysTurn = (await relay?.send(mode)) === "waiting";
    let relayed: Awaited<ReturnType<Relay["send"]>>;
    // Whatever stops the updates, a message that is queued can no longer expire.
    const hasPosted = await this.post(head, app, signal).finally(async () => (relayed = await relay?.send(mode)));
    if (hasPosted && relayed === "waiting") this.isRelaysTurn = true;
    if (hasPosted || relayed === "sent") return [];
    const isSettled = app.head === app.tail && app.head === BigInt(follower.replica.head);
    return isSettled && sender.inFlight === 0 && relayed === undefined ? "empty" : "waiting";
  }

  private async post(head: Head, app: Registered, signal?: AbortSignal): Promise<boolean> {
    const { follower, mined, poster, endpoint, applicationId, standbyMs, quorum } = this.parts;
    if (standbyMs > 0 && (this.waited ?? 0) < standbyMs) return false;
    try {
      const hasPosted = await poster.post(head, app, signal);
      this.refusals = 0;
      return hasPosted;
    } catch (error) {
      // The members may have changed since they signed. If not, the next try says what is wrong.
      if (error instanceof WrongSignerError && quorum)
        throw new UnsignedError("the committee refuses its members' signatures");
      if (!(error instanceof ConflictError)) throw error;
      mined.doubt();
      // A node that simulates on a stale block refuses requests that it has not seen yet.
      const isCurrent = (await endpoint.getApplication(applicationId)).tail >= mined.queue.tail;
      if (isCurrent && ++this.refusals % PATIENCE === 0) follower.startOver(error.message);
      throw error;
    }
  }

  /** For how many ms the oldest request has waited, whether or not it is confirmed. */
  private get waited(): number | undefined {
    const { oldest } = this.parts.mined;
    return oldest && this.ageOf(oldest.submittedAt);
  }
}
