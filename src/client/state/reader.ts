import { NodeError, faultOf } from "../../chain/failures";
import { MAX_LAG } from "../../chain/horizon";
import { despiteLag } from "../../chain/lag";
import { UserError, messageOf } from "../../errors";
import { MisfitError, type PublicState, proveLeaves } from "../../protocol/public-leaves";
import { type Snapshot, SnapshotError } from "../../protocol/snapshot";
import type { SubmittedRequest } from "../../protocol/types";
import { type ApplicationRecord, presentOf } from "../application";
import { HistoryError, type Hub, type Progress } from "../history/reader";
import { CatchUp } from "./catch-up";
import { GapError, Mirror } from "./mirror";
import { type Facts, type OpenRequest, QueueCheck } from "./queue-check";
import { checkUnused } from "./read-snapshot";
import { servedBalances } from "./served-balances";
import { type StateOptions, Sources, serviceOf } from "./sources";

/** An application as of one block, with the contract's word for all of it. */
export interface View {
  blockNumber: number;
  app: ApplicationRecord;
  state: PublicState;
  /** Oldest first. */
  open: OpenRequest[];
  /** Set if the node lacks the logs of some open requests. Those in `open` are true all the same. */
  missing?: HistoryError;
  /** Set if `state` has only one account's balances, as the service proved them at this block. */
  servedAt?: number;
}

/** The parts of a view that take logs to find. Each costs nothing unless it is asked for. */
type Part = "state" | "open";
type ViewOf<P extends Part> = Omit<View, Part> & Pick<View, P>;
type Found = Omit<View, Part> & Partial<View>;

/** A place to start from. */
interface Start {
  source: "given" | "service" | "checked" | "scan" | "nothing";
  mirror: Mirror;
  /** Whether the cache's `scan` entry is this mirror. */
  ownsScan?: boolean;
  /** Whether its leaves were left unread, so that it is not worth keeping. */
  isBare?: boolean;
}

/** A start that led nowhere. Another may not. */
class DeadEnd extends Error {
  constructor(
    readonly error: UserError,
    /** Whether the node is at fault for sure, so that a scan from the first block could only fail too. */
    readonly isGap = false,
    readonly partial?: Found,
  ) {
    super(error.message);
  }
}

/** An answer that took longer is worked out again for a newer block, since nodes soon prune a block's state. */
const FRESH_MS = 5_000;
const MAX_ROUNDS = 3;
/** So few blocks are quicker to scan than a snapshot is to download, or the cache to write. */
const NEAR_BLOCKS = 2_000;
/** A scan is saved this often, unless saving would then take over a tenth of its time. */
const SAVE_MS = 500;

/** Finds applications' balances and open requests at the least cost in logs, and believes only what the chain confirms. */
export class StateReader {
  /** Requests that this client has met, with the block that queued each if that is known. */
  readonly met = new Map<string, { request: SubmittedRequest; blockNumber?: number }>();
  private readonly sources: Sources;
  /** By application: the last mirror that the chain vouched for, and its tree. */
  private readonly mirrors = new Map<bigint, Mirror>();
  private readonly trees = new WeakMap<Mirror, PublicState>();
  private turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly hub: Hub,
    readonly options: StateOptions & { onProgress?: Progress } = {},
    /** Such an application has no proofs, and to ask for them would name the account in the open. */
    private readonly isKnownSealed: (applicationId: bigint) => boolean = () => false,
  ) {
    this.sources = new Sources(hub.deployment, options);
  }

  /** It throws unless the parts are whole. */
  async read<P extends Part>(applicationId: bigint, parts: P[], onProgress?: Progress): Promise<ViewOf<P>> {
    const view = await this.readAvailable(applicationId, parts, onProgress);
    if (view.missing !== undefined) throw view.missing;
    return view;
  }

  /** The same, but open requests may be `missing`. */
  readAvailable<P extends Part>(applicationId: bigint, parts: P[], onProgress?: Progress): Promise<ViewOf<P>> {
    return this.inTurn(() => this.find(applicationId, parts, onProgress)) as Promise<ViewOf<P>>;
  }

  /** Enough for one account. Where no state is at hand, the service's proofs spare the whole of it. */
  async readFor(applicationId: bigint, account: string, onProgress?: Progress): Promise<View> {
    const service = this.isKnownSealed(applicationId) ? undefined : serviceOf(this.options, applicationId);
    if (service !== undefined && this.options.snapshot === undefined && !this.lastProven(applicationId)) {
      try {
        const view = await this.readServed(service, applicationId, account, onProgress);
        if (view !== undefined) return view;
      } catch (error) {
        if (!(error instanceof DeadEnd) && faultOf(error) !== "pruned") throw error;
      }
    }
    return this.readAvailable(applicationId, ["state", "open"], onProgress);
  }

  /** The last state that the chain vouched for, if there has been one. It makes no call. */
  lastProven(applicationId: bigint): PublicState | undefined {
    const mirror = this.mirrors.get(applicationId);
    return mirror && this.trees.get(mirror);
  }

  /** Whether the cache has a confidential state of the application, however old. It makes no call. */
  async wasSealed(applicationId: bigint): Promise<boolean> {
    return (await this.sources.cached(applicationId, "checked"))?.leaves.at(0)?.kind === "sealed";
  }

  /** A snapshot as of the latest block. */
  snapshot(applicationId: bigint): Promise<Pick<View, "blockNumber" | "app" | "open"> & { snapshot: Snapshot }> {
    return this.inTurn(async () => {
      const { blockNumber, app, open = [], missing } = await this.find(applicationId, ["state", "open"]);
      if (missing !== undefined) throw missing;
      const mirror = this.mirrors.get(applicationId) as Mirror;
      return { blockNumber, app, open, snapshot: { ...mirror.toSnapshot(false), leaves: mirror.leaves.slice() } };
    });
  }

  /** Looks for a request among the open ones of the snapshot, the cache and the services. The id proves its fields. */
  async lookUp(requestId: string): Promise<SubmittedRequest | undefined> {
    for await (const request of this.sources.requests(() => this.hub.endpoint.applicationCount())) {
      if (request.id === requestId) return request;
    }
    return undefined;
  }

  /** Reads change a mirror, so they take turns. */
  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    return (this.turn = this.turn.then(work, work));
  }

  private async readServed(
    service: string,
    applicationId: bigint,
    account: string,
    onProgress = this.options.onProgress,
  ): Promise<View | undefined> {
    const { hub, sources } = this;
    const served = await servedBalances(hub, service, applicationId, account, (error) => sources.passOver(error));
    if (served === undefined) return undefined;
    const { facts, state, servedAt, isSmall } = served;
    // A small cache costs as little, proves more, and stays fresh for an exit.
    if (isSmall && (await sources.cached(applicationId, "checked"))?.leaves.length) return undefined;
    // A snapshot's start has the open requests. An empty queue needs none.
    const mirror = Mirror.empty(hub.deployment, applicationId);
    const { isComplete } = await new QueueCheck(hub.provider, hub.endpoint, facts).judge(mirror);
    const view = { blockNumber: facts.blockNumber, app: facts.app, state, open: [], servedAt };
    if (isComplete) return view;
    const head = await sources.served(applicationId, false);
    if (head === undefined) return undefined;
    const start: Start = { source: "service", mirror: new Mirror(head, false) };
    const onPage = (done: number, total: number): Promise<void> => Promise.resolve(onProgress?.(done, total));
    return { ...view, ...(await this.check(start, facts, ["open"], new CatchUp(hub, start.mirror, facts, onPage))) };
  }

  private async find(applicationId: bigint, parts: Part[], onProgress = this.options.onProgress): Promise<Found> {
    const deadEnds: DeadEnd[] = [];
    const found = await this.hub.history.insist(async () => {
      let isGap = false;
      for await (const [start, facts] of this.starts(applicationId, parts.includes("state"))) {
        if (start.source === "nothing" && isGap) continue;
        try {
          return await this.follow(start, facts, parts, onProgress);
        } catch (error) {
          if (!(error instanceof DeadEnd)) throw error;
          this.mirrors.delete(applicationId);
          if (start.ownsScan) await this.sources.keep(applicationId, "scan");
          if (error.error instanceof SnapshotError && start.source === "given") throw error.error;
          if (error.error instanceof SnapshotError) this.sources.passOver(error.error);
          else deadEnds.push(error);
          isGap ||= error.isGap;
        }
      }
      return undefined;
    });
    if (found !== undefined) return found;
    const partials = deadEnds.flatMap(({ partial }) => partial ?? []);
    const fullest = partials.sort((a, b) => (b.open?.length ?? 0) - (a.open?.length ?? 0)).at(0);
    if (fullest !== undefined) return fullest;
    throw (deadEnds.at(-1) as DeadEnd).error;
  }

  /** The newest first, each with what the contract says now. A service is asked only if that may save a long scan. */
  private async *starts(applicationId: bigint, withLeaves: boolean): AsyncGenerator<[Start, Facts]> {
    const { sources, hub } = this;
    const inMemory = this.mirrors.get(applicationId);
    let given = inMemory ? undefined : await sources.given(applicationId);
    const isCurrent = (best: Pick<Snapshot, "stateRoot" | "tail"> | undefined, { app }: Facts): boolean =>
      best?.stateRoot === app.stateRoot && best.tail >= app.tail;
    // No cache can do better than a snapshot that needs no logs, so none is loaded.
    if (given !== undefined && this.options.cache !== undefined) {
      const start: Start = { source: "given", mirror: new Mirror(given, false) };
      const facts = await this.factsOf(applicationId, start);
      if (isCurrent(given, facts)) {
        yield [start, facts];
        given = undefined;
      }
    }
    const mirrors = {
      // At the same block the first wins, and a search of the queue moves on without changing its block.
      scan: inMemory ? undefined : await sources.cached(applicationId, "scan"),
      given: given && new Mirror(given, false),
      checked: inMemory ?? (await sources.cached(applicationId, "checked")),
      nothing: Mirror.empty(hub.deployment, applicationId),
    };
    const starts = Object.entries(mirrors).flatMap(([source, mirror]) =>
      mirror ? ({ source, mirror, ownsScan: source === "scan" } as Start) : [],
    );
    const newestFirst = (a: Start, b: Start): number => b.mirror.blockNumber - a.mirror.blockNumber;
    starts.sort(newestFirst);

    let mayAsk = true;
    for (let failed = false; starts.length > 0 || mayAsk; failed = true) {
      let facts = await this.factsOf(applicationId, starts.at(0));
      const best = starts.at(0)?.mirror;
      const isFar = !isCurrent(best, facts) && facts.blockNumber - (best?.blockNumber ?? 0) > NEAR_BLOCKS;
      if (mayAsk && (failed || isFar)) {
        mayAsk = false;
        const served = await sources.served(applicationId, withLeaves);
        if (served !== undefined) {
          starts.push({ source: "service", mirror: new Mirror(served, false), isBare: !withLeaves });
          facts = await this.factsOf(applicationId, starts.sort(newestFirst)[0]);
        }
      }
      if (given !== undefined && starts[0].source !== "given") await checkUnused(hub, given, this.options.onNotice);
      given = undefined;
      if (starts.length > 0) yield [starts.shift() as Start, facts];
    }
  }

  /** A snapshot may come from a node that is a few blocks ahead of ours. */
  private async factsOf(applicationId: bigint, start?: Start): Promise<Facts> {
    const wanted = start?.source === "given" || start?.source === "service" ? start.mirror.blockNumber : 0;
    let facts!: Facts;
    await despiteLag(this.hub.provider, async () => {
      facts = await presentOf(this.hub, applicationId);
      return facts.blockNumber >= wanted || facts.blockNumber < wanted - MAX_LAG || undefined;
    });
    return facts;
  }

  private async follow(start: Start, facts: Facts, parts: Part[], onProgress?: Progress): Promise<Found> {
    const { mirror, source } = start;
    const applicationId = facts.app.id;
    const before = {
      root: mirror.stateRoot,
      blockNumber: mirror.blockNumber,
      requests: [...mirror.requests.keys()].join(),
    };
    let saveAt = Date.now() + SAVE_MS;
    const onPage = async (done: number, total: number): Promise<void> => {
      onProgress?.(done, total);
      const now = Date.now();
      if (now < saveAt || done === total || start.isBare) return;
      await this.sources.keep(applicationId, "scan", mirror);
      [saveAt, start.ownsScan] = [Date.now() + Math.max(SAVE_MS, 10 * (Date.now() - now)), true];
    };

    for (let round = 1; ; round++, facts = await this.factsOf(applicationId)) {
      const startedAt = Date.now();
      const mayRepeat = (): boolean => round < MAX_ROUNDS && Date.now() - startedAt > FRESH_MS;
      const reach = (): string => [mirror.blockNumber, mirror.searched?.[0]].join();
      const reached = reach();
      let found: Found;
      try {
        found = await this.check(start, facts, parts, new CatchUp(this.hub, mirror, facts, onPage));
      } catch (error) {
        // The node has pruned the state of the block that this round began at.
        if (faultOf(error) === "pruned" && error instanceof NodeError && (mayRepeat() || reach() !== reached)) continue;
        if (error instanceof NodeError && !start.isBare) await this.sources.keep(applicationId, "scan", mirror);
        throw error;
      }
      if (mayRepeat()) continue;

      // A mirror whose leaves and head were not checked is still only a claim, and must not replace one that was.
      const isChecked = found.state !== undefined && BigInt(mirror.head) === found.app.head;
      if (!isChecked && source !== "checked" && source !== "nothing") return found;
      this.mirrors.set(applicationId, mirror);
      const isNew = mirror.stateRoot !== before.root || [...mirror.requests.keys()].join() !== before.requests;
      if (source !== "checked" || isNew || Math.abs(mirror.blockNumber - before.blockNumber) > NEAR_BLOCKS) {
        await this.sources.keep(applicationId, "checked", mirror);
      }
      if (start.ownsScan) await this.sources.keep(applicationId, "scan");
      return found;
    }
  }

  private async check({ mirror, source }: Start, facts: Facts, parts: Part[], catchUp: CatchUp): Promise<Found> {
    const { blockNumber, blockHash, app } = facts;
    const found: Found = { blockNumber, app };
    const isSnapshot = source === "given" || source === "service";
    const from = mirror.blockNumber;
    const untrue = (detail: string): DeadEnd => {
      if (!isSnapshot) return new DeadEnd(diffsDoNotAddUp(detail));
      const foreign = `is of block ${from} of another chain or fork, or the node is behind that block`;
      return new DeadEnd(new SnapshotError(catchUp.standing === "offChain" ? foreign : `is false: ${detail}`));
    };

    const misfit = (error: unknown): never => {
      throw error instanceof MisfitError ? untrue(error.message) : error;
    };

    if (parts.includes("state")) {
      try {
        await catchUp.toRoot();
      } catch (error) {
        if (error instanceof MisfitError || (error instanceof GapError && catchUp.standing === "offChain"))
          throw untrue(messageOf(error));
        if (!(error instanceof GapError)) throw error;
        if (mirror.head >= app.head) throw untrue(`they lead to the root ${mirror.stateRoot}, not to ${app.stateRoot}`);
        const lacking = `some state updates of application ${app.id} after block ${from}, so its balances are unknown`;
        throw new DeadEnd(new HistoryError(lacking), catchUp.standing === "onChain" && source !== "service");
      }
      const known = this.trees.get(mirror);
      found.state = known?.root === mirror.stateRoot ? known : await proveLeaves(mirror.leaves).catch(misfit);
      if (found.state.root !== app.stateRoot) {
        throw untrue(`the leaves lead to the root ${found.state.root}, not to ${app.stateRoot}`);
      }
      this.trees.set(mirror, found.state);
    }

    if (parts.includes("open")) {
      const { open, missing, isComplete, hadFalse, hidesDeposits } = await catchUp.toRequests();
      if (hadFalse && isSnapshot) throw untrue("it has a request that the chain does not");
      for (const { request } of open) if (!this.met.has(request.id)) this.met.set(request.id, { request });
      found.open = open;
      if (!isComplete) {
        const which = missing.length > 0 ? `${missing.length} of the queued requests` : "a parked request";
        const stake = hidesDeposits
          ? "so there may be funds that do not show"
          : "which hold no deposit, but may hold a fee";
        found.missing = new HistoryError(`${which} of application ${app.id}, ${stake}`, hidesDeposits);
        throw new DeadEnd(found.missing, catchUp.standing === "onChain" && source !== "service", found);
      }
      if (mirror.stateRoot === app.stateRoot) mirror.jumpTo(blockNumber, blockHash, Number(app.head), Number(app.tail));
    }
    return found;
  }
}

function diffsDoNotAddUp(detail: string): UserError {
  return new UserError(
    `The logged state diffs do not add up: ${detail}.`,
    "Try an RPC node that keeps all logs. If that agrees, the application's signer logged a false diff.",
  );
}
