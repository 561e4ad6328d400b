import { ZeroAddress } from "ethers";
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
import { type Logged, type Observed, type Runner, rerun } from "../host/batch";
import type { BundleEnvironment } from "../host/bundle";
import type { QueuedRequest } from "../host/execution";
import type { Feed } from "./feed/feed";
import { type Row, rowOf } from "./feed/row";
import { ConflictError, Queue } from "./queue";
import type { Place } from "./place";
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
  /** In place of `runRequest`, for the feed's look at such an update. */
  rerun?: Runner;
  feed?: Feed;
  onCompleted?: (request: QueuedRequest, result: string, place?: Place) => void;
  /** Told of each withdrawal, after its request. Their logs are read only if it is given. */
  onWithdrawn?: (event: Extract<ApplicationEvent, { name: "Withdrawn" }>) => void;
}

/** What the contract says of an application at one block. What cannot be known of that block is left out. */
export interface Expected {
  head: bigint;
  tail: bigint;
  owner?: string;
  stateRoot?: string;
  minFee?: bigint;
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
  updatedIn: Checkpoint["updatedIn"];
  /** By the update now being read. */
  private settled: Logged[] = [];
  private unsaved = nothingUnsaved();

  constructor(
    private readonly options: ReplicaOptions,
    stored?: Stored,
  ) {
    const { head, owner, minFee, config = "0x", parked }: Partial<Checkpoint> = stored?.checkpoint ?? { minFee: 0n };
    this.queue = new Queue(head, owner, minFee, stored?.queue);
    this.parked = new Map(parked?.map((request) => [request.id, request]));
    this.config = config;
    this.updatedIn = stored?.checkpoint.updatedIn;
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

  get isRegistered(): boolean {
    return this.owner !== ZeroAddress;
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
      ...(this.options.onWithdrawn ? (["Withdrawn"] as const) : []),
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
    } else if (event.name === "StateUpdated") this.advance(event.stateRoot, event.diff, place);
    else if (event.name === "RequestRefunded") this.parked.delete(event.requestId);
    else if (event.name === "Withdrawn") this.options.onWithdrawn?.(event);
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
      updatedIn: this.updatedIn,
      audit,
    };
    this.options.feed?.flush(head, blockNumber);
    store?.save({ checkpoint, state: this.state, queue: this.queued() }, this.unsaved);
    this.unsaved = nothingUnsaved();
  }

  private stateOf(stored?: Stored): AnyState {
    const { hasher, vault } = this.options;
    const manifest = decodeManifest(this.config);
    const terms = vault && manifest?.confidential;
    const { leaves, side, hashes }: Partial<Stored> = stored ?? {};
    if (terms === undefined) return new State(hasher, leaves, side, hashes, manifest);
    return new SealedState(hasher, vault as Vault, terms.crowdSize, leaves, side, hashes, manifest);
  }

  protected settle(
    request: QueuedRequest,
    { outcome, result }: { outcome: Outcome; result: string },
    place?: Place,
  ): void {
    this.settled.push({ request, outcome, result });
    if (outcome === Outcome.Completed) this.options.onCompleted?.(request, result, place);
  }

  private advance(root: string, diff: string, place?: Place): void {
    this.adopt(this.settled, root, this.options.known?.(this.state.root, root, diff), place);
    this.settled = [];
  }

  /** Takes an update's effects, and tells the feed. @param known Its transition, if that has been worked out already. */
  protected adopt(settled: readonly Logged[], root: string, known: Transition | undefined, place?: Place): void {
    const [{ feed, rerun: run }, { state, head }, environment] = [this.options, this, this.environment(new Set())];
    const rows: Row[] = [];
    const observe = feed && ((observed: Observed): void => void rows.push(rowOf(observed, environment)));
    if (known && observe) rerun(settled, state, environment, { run, observe });
    const transition = known ?? replay(settled, state, environment, head, root, observe);
    feed?.add({ ...(place as Required<Place>), first: head - settled.length, head }, rows);
    this.updatedIn = place && { blockNumber: place.blockNumber, blockHash: place.blockHash };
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
  settled: readonly Logged[],
  state: Buildable,
  environment: BundleEnvironment,
  head: number,
  root: string,
  observe?: (observed: Observed) => void,
): Transition {
  let transition: Transition;
  try {
    transition = state.prepare(rerun(settled, state, environment, { observe }), head);
  } catch (error) {
    if (error instanceof MachineError) throw error;
    throw new DivergenceError(`a completed request before ${head} now fails: ${messageOf(error)}`);
  }
  if (transition.root === root) return transition;
  throw new DivergenceError(`the requests before ${head} lead to ${transition.root}, not to ${root}`);
}
