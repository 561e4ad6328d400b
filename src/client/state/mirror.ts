import { type Log, ZeroHash } from "ethers";
import { decodeDiff, encodeDiff } from "../../protocol/diff";
import { decodeApplicationEvent } from "../../protocol/events";
import { type PublicLeaf, applyChanges } from "../../protocol/public-leaves";
import type { Snapshot } from "../../protocol/snapshot";
import { type EndpointDeployment, Outcome, type SubmittedRequest } from "../../protocol/types";

/** The deepest reorg that a mirror can be taken back through: over half an hour at five blocks a second. */
export const UNDO_BLOCKS = 10_000;

/** How to take one step back. */
interface Undo {
  /** The block that made the step, and the last one for which the older values were known to hold. */
  madeIn: number;
  heldUntil: number;
  head: number;
  stateRoot: string;
  size: number;
  diff: string;
}

/** What only the client's own cache keeps. */
interface Notes {
  undo: Undo[];
  refunded: string[];
  searched?: [from: number, to: number];
}

/** The logs leave out a state update. */
export class GapError extends Error {
  constructor(readonly before: number) {
    super(`a state update is missing before block ${before}`);
  }
}

/** The client's copy of all that is public of one application. It is a claim, until the chain has vouched for it. */
export class Mirror {
  /** The last block whose state updates it has. */
  blockNumber: number;
  blockHash?: string;
  head: number;
  /** No request from this index on was submitted by `blockNumber`. */
  tail: number;
  stateRoot: string;
  readonly leaves: PublicLeaf[];
  /** By id: every request that may still be open, and the cancelled ones that still have their place in the queue. */
  readonly requests: Map<string, SubmittedRequest>;
  /** The ids that the chain has shown to be cancelled. */
  readonly refunded: Set<string>;
  /** Later blocks that have been searched for requests. */
  searched?: [from: number, to: number];
  private undo: Undo[];

  /** @param isOwn Whether it comes from this client's cache, whose notes are kept. */
  constructor(
    private readonly origin: Snapshot,
    isOwn: boolean,
  ) {
    ({ blockNumber: this.blockNumber, blockHash: this.blockHash, head: this.head, tail: this.tail } = origin);
    ({ stateRoot: this.stateRoot, leaves: this.leaves } = origin);
    this.requests = new Map(origin.requests.map((request) => [request.id, request]));
    const notes = (isOwn ? origin.notes : undefined) as Notes | undefined;
    [this.undo, this.refunded, this.searched] = [notes?.undo ?? [], new Set(notes?.refunded), notes?.searched];
  }

  /** Any application before its first log. */
  static empty(endpoint: EndpointDeployment, applicationId: bigint): Mirror {
    const nothing = { head: 0, tail: 0, stateRoot: ZeroHash, leaves: [], requests: [] };
    return new Mirror({ endpoint, applicationId, blockNumber: Math.max(endpoint.startBlock - 1, 0), ...nothing }, true);
  }

  /** @param withNotes For the cache. */
  toSnapshot(withNotes: boolean): Snapshot {
    const { origin, blockNumber, blockHash, head, tail, stateRoot, leaves, undo, searched } = this;
    const notes: Notes = { undo, refunded: [...this.refunded].filter((id) => this.requests.has(id)), searched };
    const place = { blockNumber, blockHash, head, tail, stateRoot };
    const requests = [...this.requests.values()];
    return { ...origin, ...place, leaves, requests, notes: withNotes ? notes : undefined };
  }

  /**
   * Reads on through a page of logs. Those that it has seen already change nothing.
   * @param latest The chain's last block, which tells what a reorg could still take back.
   */
  advance(logs: readonly Log[], toBlock: number, latest: number): void {
    this.blockHash = undefined;
    let settled = 0;
    for (const log of logs) {
      const event = decodeApplicationEvent(log);
      if (event?.name === "RequestSubmitted") {
        this.requests.set(event.request.id, event.request);
        this.tail = Math.max(this.tail, Number(event.request.index) + 1);
      } else if (event?.name === "RequestRefunded") {
        this.refunded.add(event.requestId);
      } else if (event?.name === "RequestSettled") {
        settled++;
        if (event.outcome !== Outcome.Parked) this.requests.delete(event.requestId);
      } else if (event?.name === "StateUpdated") {
        const head = Number(event.head);
        if (head > this.head) {
          if (head - settled !== this.head) throw new GapError(log.blockNumber);
          this.blockNumber = log.blockNumber - 1;
          this.step(log.blockNumber, head, event.stateRoot, event.diff, latest);
        }
        settled = 0;
      }
    }
    this.blockNumber = toBlock;
  }

  /** Moves to a block at which the chain has vouched for the leaves and for the requests. */
  jumpTo(blockNumber: number, blockHash: string, head: number, tail: number): void {
    if (head !== this.head) this.step(blockNumber, head, this.stateRoot, encodeDiff([]), blockNumber);
    this.undo = this.undo.filter(({ madeIn }) => madeIn > blockNumber - UNDO_BLOCKS);
    Object.assign(this, { blockNumber, blockHash, tail, searched: undefined });
  }

  /** Takes back the state updates after a block, as far as it can. */
  rewind(blockNumber: number): void {
    if (blockNumber >= this.blockNumber) return;
    Object.assign(this, { blockNumber, blockHash: undefined, searched: undefined });
    while ((this.undo.at(-1)?.madeIn ?? -Infinity) > this.blockNumber) {
      const { heldUntil, head, stateRoot, size, diff } = this.undo.pop() as Undo;
      applyChanges(this.leaves, decodeDiff(diff));
      this.leaves.length = size;
      Object.assign(this, { head, stateRoot, blockNumber: Math.min(this.blockNumber, heldUntil) });
    }
  }

  private step(madeIn: number, head: number, stateRoot: string, diff: string, latest: number): void {
    const before = {
      heldUntil: this.blockNumber,
      head: this.head,
      stateRoot: this.stateRoot,
      size: this.leaves.length,
    };
    const undo = applyChanges(this.leaves, decodeDiff(diff));
    if (madeIn > latest - UNDO_BLOCKS) this.undo.push({ madeIn, ...before, diff: encodeDiff(undo) });
    Object.assign(this, { blockNumber: madeIn, head, stateRoot });
  }
}
