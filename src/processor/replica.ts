import { MachineError } from "../host/application";
import type { Identifier } from "../host/signatures";
import type { Program } from "../host/program";
import { messageOf } from "../errors";
import type { ApplicationEvent, ApplicationEventName } from "../protocol/events";
import { Outcome, type SubmittedRequest } from "../protocol/types";
import type { StateHasher } from "../protocol/hashing";
import { decodeManifest } from "../protocol/manifest";
import { SealedState } from "../host/sealed/state";
import type { Vault } from "../host/sealed/vault";
import { type AnyState, type Buildable, State, type Transition } from "../host/state";
import { type Completed, rerun } from "../host/batch";
import type { BundleEnvironment } from "../host/bundle";
import type { QueuedRequest } from "../host/execution";
import { ConflictError, Queue } from "./queue";
import type { AuditRecord, Checkpoint, Store, Stored, Unsaved } from "./store";

const nothingUnsaved = (): Unsaved => ({ leaves: new Set(), side: new Set(), requests: new Map() });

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
  /** An update that has been worked out already, and need not be run again. */
  known?: (previousRoot: string, root: string, diff: string) => Transition | undefined;
  onCompleted?: (request: QueuedRequest, result: string, place?: Place) => void;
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

/**
 * One application's queue and state, as its confirmed events tell them. Nothing else changes it, so an update that
 * never lands needs no undoing.
 */
export class Replica {
  state: AnyState;
  /** The endpoint's listed tokens. The caller keeps them at least as new as the events. */
  tokens: readonly string[] = [];
  readonly queue: Queue;
  config: string;
  /** By id. */
  readonly parked: Map<string, SubmittedRequest>;
  /** Requests that the update now being read has completed. */
  private completed: Completed[] = [];
  private unsaved = nothingUnsaved();

  constructor(
    private readonly options: ReplicaOptions,
    stored?: Stored,
  ) {
    const { head, owner, minFee, config = "0x", parked }: Partial<Checkpoint> = stored?.checkpoint ?? { minFee: 0n };
    this.queue = new Queue(head, owner, minFee, stored?.queue);
    this.parked = new Map(parked?.map((request) => [request.id, request]));
    this.config = config;
    this.state = this.stateOf(stored);
  }

  get head(): number {
    return this.queue.head;
  }

  get tail(): number {
    return this.queue.tail;
  }

  get owner(): string {
    return this.queue.owner;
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
    return this.queue.requests.values();
  }

  apply(event: ApplicationEvent, place?: Place): void {
    const request = this.queue.apply(event);
    if (event.name === "ApplicationRegistered") {
      this.config = event.config;
      this.state = this.stateOf();
    } else if (event.name === "StateUpdated") this.advance(event.stateRoot, event.diff);
    else if (event.name === "RequestRefunded") this.parked.delete(event.requestId);
    if (request === undefined) return;

    if (event.name !== "RequestSettled") return void this.unsaved.requests.set(request.id, request);
    this.unsaved.requests.delete(request.id);
    if (event.outcome === Outcome.Parked) this.parked.set(request.id, request);
    this.settle(request, event, place);
  }

  agreesWith({ head, tail, owner = this.owner, stateRoot = this.state.root, minFee }: Expected): boolean {
    const queueAgrees = head === BigInt(this.head) && tail === BigInt(this.tail);
    const feeAgrees = minFee === undefined || minFee === (this.queue.minFee ?? minFee);
    return queueAgrees && feeAgrees && owner === this.owner && stateRoot === this.state.root;
  }

  /** Records that the replica has seen every event up to the end of a block. */
  save(store: Store | undefined, blockNumber: number, blockHash: string, audit?: AuditRecord): void {
    const [{ head, tail, owner, minFee }, { config }] = [this.queue, this];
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
    store?.save({ checkpoint, state: this.state, queue: this.queued() }, this.unsaved);
    this.unsaved = nothingUnsaved();
  }

  private stateOf(stored?: Stored): AnyState {
    const { hasher, vault } = this.options;
    const terms = vault && decodeManifest(this.config)?.confidential;
    const { leaves, side, hashes }: Partial<Stored> = stored ?? {};
    if (terms === undefined) return new State(hasher, leaves, side, hashes);
    return new SealedState(hasher, vault as Vault, terms.crowdSize, leaves, side, hashes);
  }

  protected settle(
    request: QueuedRequest,
    { outcome, result }: { outcome: Outcome; result: string },
    place?: Place,
  ): void {
    // Other outcomes leave no trace in the state, and may hang on things that cannot be replayed, such as run time.
    if (outcome !== Outcome.Completed) return;
    this.completed.push({ request, result });
    this.options.onCompleted?.(request, result, place);
  }

  private advance(root: string, diff: string): void {
    const known = this.options.known?.(this.state.root, root, diff);
    this.adopt(known ?? replay(this.completed, this.state, this.environment(new Set()), this.head, root));
    this.completed = [];
  }

  protected adopt(transition: Transition): void {
    this.state.apply(transition);
    for (const position of transition.leaves.keys()) this.unsaved.leaves.add(position);
    for (const position of transition.side.leaves.keys()) this.unsaved.side.add(position);
  }

  environment(blockedTokens: ReadonlySet<string>): BundleEnvironment {
    const { endpointAddress, identify } = this.options;
    return { program: this.program, endpointAddress, identify, tokens: this.tokens, blockedTokens };
  }
}

/** Runs what an update on chain completed, and throws unless that leads to the update's `root`. */
export function replay(
  completed: readonly Completed[],
  state: Buildable,
  environment: BundleEnvironment,
  head: number,
  root: string,
): Transition {
  let transition: Transition;
  try {
    transition = state.prepare(rerun(completed, state, environment), head);
  } catch (error) {
    if (error instanceof MachineError) throw error;
    throw new DivergenceError(`a completed request before ${head} now fails: ${messageOf(error)}`);
  }
  if (transition.root === root) return transition;
  throw new DivergenceError(`the requests before ${head} lead to ${transition.root}, not to ${root}`);
}
