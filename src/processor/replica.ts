import { ZeroAddress } from "ethers";
import { MachineError } from "../host/application";
import type { Identifier } from "../host/signatures";
import { isBundle } from "../protocol/bundle";
import type { Program } from "../host/program";
import { messageOf } from "../errors";
import type { ApplicationEvent, ApplicationEventName } from "../protocol/events";
import { Outcome, type StateUpdate, type SubmittedRequest } from "../protocol/types";
import type { StateHasher } from "../protocol/hashing";
import { decodeManifest } from "../protocol/manifest";
import { SealedState } from "../host/sealed/state";
import type { Vault } from "../host/sealed/vault";
import { type AnyState, type Leaf, State, type Transition } from "../host/state";
import { type Batch, type BatchRules, type Completed, rerun, runBatch } from "../host/batch";
import type { BundleEnvironment } from "../host/bundle";
import type { QueuedRequest } from "../host/execution";
import type { AuditRecord, Store, Stored } from "./store";

/** The replica and the chain disagree: logs were missed, or blocks were replaced. */
export class OutOfStepError extends Error {}

/** The chain says that something the replica holds is wrong, which a node that merely lags does not. */
export class ConflictError extends OutOfStepError {}

/** Running an update's requests again does not give the root that it posted. */
export class DivergenceError extends ConflictError {}

export interface ReplicaOptions {
  applicationId: bigint;
  endpointAddress: string;
  /** What runs an application that has this config. It is asked for each update. */
  programOf: (config: string) => Program;
  hasher: StateHasher;
  identify: Identifier;
  vault?: Vault;
  onCompleted?: (request: QueuedRequest, result: string) => void;
}

/** What the contract says of an application at one block. What cannot be known of that block is left out. */
export interface Expected {
  head: bigint;
  tail: bigint;
  owner?: string;
  stateRoot?: string;
  minFee?: bigint;
}

/** Where an event was logged. */
export interface Place {
  transactionHash: string;
  blockNumber: number;
  blockHash: string;
}

export interface PlanRules extends BatchRules {
  maxRequests: number;
  /** Lower-case addresses of the tokens that cannot be paid out. */
  blockedTokens: ReadonlySet<string>;
  /** Ids of requests whose cancellation the replica has not seen yet. */
  cancelled: ReadonlySet<string>;
}

export type PlannedUpdate = Omit<StateUpdate, "settlements"> & Pick<Batch, "settlements">;

/**
 * One application's queue and state, as its events tell them. Only events change it. Planning an update leaves it as
 * it is, so an update that never lands needs no undoing.
 */
export class Replica {
  state: AnyState;
  /** The endpoint's listed tokens. The caller keeps them at least as new as the events. */
  tokens: readonly string[] = [];
  head: number;
  owner: string;
  config: string;
  /** Unknown in a store that lacked it, until the contract has been asked. */
  minFee?: bigint;
  /** By id. */
  readonly parked: Map<string, SubmittedRequest>;
  /** By id, oldest first. */
  private readonly queue: Map<string, QueuedRequest>;
  /** Requests that the update now being read has completed. */
  private completed: Completed[] = [];
  private lastPlan?: Transition;
  private readonly unsavedLeaves = new Map<number, Leaf>();
  private readonly unsavedSide = new Map<number, Leaf>();
  private readonly unsavedRequests = new Map<string, QueuedRequest>();

  constructor(
    private readonly options: ReplicaOptions,
    stored?: Stored,
  ) {
    this.queue = new Map(stored?.queue.map((request) => [request.id, request]));
    this.parked = new Map(stored?.checkpoint.parked?.map((request) => [request.id, request]));
    this.head = stored?.checkpoint.head ?? 0;
    this.owner = stored?.checkpoint.owner ?? ZeroAddress;
    this.config = stored?.checkpoint.config ?? "0x";
    this.minFee = stored === undefined ? 0n : stored.checkpoint.minFee;
    this.state = this.stateOf(stored);
  }

  get tail(): number {
    return this.head + this.queue.size;
  }

  get program(): Program {
    return this.options.programOf(this.config);
  }

  /** Those that it must be given. */
  get events(): ApplicationEventName[] {
    return [
      "ApplicationRegistered",
      "OwnerSet",
      "FeesSet",
      "RequestSubmitted",
      "RequestRefunded",
      "RequestSettled",
      "StateUpdated",
    ];
  }

  /** The requests that wait, oldest first. */
  queued(): IterableIterator<QueuedRequest> {
    return this.queue.values();
  }

  /** Only an auditor needs the place. */
  apply(event: ApplicationEvent, place?: Place): void;
  apply(event: ApplicationEvent): void {
    switch (event.name) {
      case "ApplicationRegistered":
        this.config = event.config;
        this.state = this.stateOf();
        break;
      case "OwnerSet":
        this.owner = event.owner;
        break;
      case "FeesSet":
        this.minFee = event.minFee;
        break;
      case "RequestSubmitted": {
        if (Number(event.request.index) !== this.tail) throw new OutOfStepError(`request ${this.tail} is missing`);
        // The spread comes last, or V8 gives each copy a shape of its own, which slows all code that reads it.
        const request: QueuedRequest = { owner: this.owner, cancelled: false, ...event.request };
        if (isBundle(request.payload)) request.minFee = this.minFee;
        this.enqueue(request);
        break;
      }
      case "RequestRefunded": {
        this.parked.delete(event.requestId);
        const request = this.queue.get(event.requestId);
        if (request !== undefined) this.enqueue({ ...request, cancelled: true });
        break;
      }
      case "RequestSettled":
        this.settle(this.dequeue(event.requestId, event.outcome), event);
        break;
      case "StateUpdated":
        this.advance(event.stateRoot, event.diff);
        break;
      case "Withdrawn":
      case "Frozen":
        break;
    }
  }

  agreesWith({ head, tail, owner = this.owner, stateRoot = this.state.root, minFee }: Expected): boolean {
    const queueAgrees = head === BigInt(this.head) && tail === BigInt(this.tail);
    const feeAgrees = minFee === undefined || minFee === (this.minFee ?? minFee);
    return queueAgrees && feeAgrees && owner === this.owner && stateRoot === this.state.root;
  }

  /** The next update. The queue must not be empty. */
  plan(rules: PlanRules): PlannedUpdate {
    const requests: QueuedRequest[] = [];
    for (const request of this.queue.values()) {
      if (requests.length === rules.maxRequests) break;
      requests.push(rules.cancelled.has(request.id) ? { ...request, cancelled: true } : request);
    }
    const { settlements, writes } = runBatch(requests, this.state, this.environment(rules.blockedTokens), rules);
    this.lastPlan = this.state.prepare(writes, this.head + settlements.length);
    const { previousRoot, root: newRoot, diff } = this.lastPlan;
    const { applicationId } = this.options;
    return { applicationId, firstIndex: BigInt(this.head), previousRoot, newRoot, settlements, diff };
  }

  /** Records that the replica has seen every event up to the end of a block. */
  save(store: Store | undefined, blockNumber: number, blockHash: string, audit?: AuditRecord): void {
    const { head, tail, config, owner, minFee } = this;
    const checkpoint = {
      blockNumber,
      blockHash,
      root: this.state.root,
      head,
      tail,
      config,
      owner,
      minFee,
      parked: [...this.parked.values()],
      audit,
    };
    const unsaved = { leaves: this.unsavedLeaves, side: this.unsavedSide, requests: this.unsavedRequests.values() };
    store?.save({ checkpoint, ...unsaved }, () => ({
      checkpoint,
      leaves: this.state.leaves.entries(),
      side: this.state.side.entries(),
      requests: this.queue.values(),
    }));
    this.unsavedLeaves.clear();
    this.unsavedSide.clear();
    this.unsavedRequests.clear();
  }

  private stateOf(stored?: Stored): AnyState {
    const { hasher, vault } = this.options;
    const terms = vault && decodeManifest(this.config)?.confidential;
    if (terms === undefined) return new State(hasher, stored?.leaves, stored?.side);
    return new SealedState(hasher, vault as Vault, terms.crowdSize, stored?.leaves, stored?.side);
  }

  private enqueue(request: QueuedRequest): void {
    this.queue.set(request.id, request);
    this.unsavedRequests.set(request.id, request);
  }

  private dequeue(requestId: string, outcome: Outcome): QueuedRequest {
    const request = this.queue.get(requestId);
    if (request === undefined || Number(request.index) !== this.head) {
      const Kind = request === undefined && this.queue.size > 0 ? ConflictError : OutOfStepError;
      throw new Kind(`an update settles ${requestId}, which is not request ${this.head}`);
    }
    this.unsavedRequests.delete(requestId);
    this.queue.delete(requestId);
    this.head++;
    if (outcome === Outcome.Parked) this.parked.set(requestId, request);
    return request;
  }

  protected settle(request: QueuedRequest, { outcome, result }: { outcome: Outcome; result: string }): void {
    // Other outcomes leave no trace in the state, and may hang on things that cannot be replayed, such as run time.
    if (outcome !== Outcome.Completed) return;
    this.completed.push({ request, result });
    this.options.onCompleted?.(request, result);
  }

  private advance(root: string, diff: string): void {
    const planned = this.lastPlan?.root === root && this.lastPlan.diff === diff ? this.lastPlan : undefined;
    const transition = planned ?? this.replayCompleted();
    if (transition.root !== root) {
      throw new DivergenceError(`the requests before ${this.head} lead to ${transition.root}, not to ${root}`);
    }
    this.adopt(transition);
    this.completed = [];
    this.lastPlan = undefined;
  }

  protected adopt(transition: Transition): void {
    this.state.apply(transition);
    for (const [position, leaf] of transition.leaves) this.unsavedLeaves.set(position, leaf);
    for (const [position, leaf] of transition.side.leaves) this.unsavedSide.set(position, leaf);
  }

  private replayCompleted(): Transition {
    const environment = this.environment(new Set());
    try {
      return this.state.prepare(rerun(this.completed, this.state, environment), this.head);
    } catch (error) {
      if (error instanceof MachineError) throw error;
      throw new DivergenceError(`a completed request before ${this.head} now fails: ${messageOf(error)}`);
    }
  }

  environment(blockedTokens: ReadonlySet<string>): BundleEnvironment {
    const { endpointAddress, identify } = this.options;
    return { program: this.program, endpointAddress, identify, tokens: this.tokens, blockedTokens };
  }
}
