import { nonceOf } from "../../host/bundle";
import { type Cost, REQUEST_COST, UPDATE_COST, costOf, fits, sum } from "../../host/cost";
import type { Step } from "../../host/decision";
import { BUNDLE_ROOM } from "../../protocol/bundle";
import type { Replica } from "../replica";
import type { Accepted } from "./journal";
import { Outlook } from "./outlook";

/** A message that has not run yet. */
export interface Held extends Accepted {
  /** What it takes of a bundle, in hex. */
  record: string;
  /** When it was taken, in ms since 1970. */
  since: number;
  /** What it adds to an update, as it last ran. */
  cost?: Cost;
  /** The chain's time when its last bundle was sent, and a block that is not before that bundle's. */
  sent?: { time: bigint; blockNumber: number };
  /** Whether the last outlook ran it from the queue. If so, its bundle's confirmation changes nothing. */
  isQueued?: boolean;
}

export interface PoolOptions {
  applicationId: bigint;
  maxGas: number;
  /** Told of a message that is given up while it could still run. */
  onDrop: (held: Held) => void;
}

/** How the chain stands: the replica, the block and the time up to which it has read, and the present time. */
export interface Standing {
  replica: Replica;
  blockNumber: number;
  time: bigint;
  now: () => bigint;
}

const MAX_MESSAGES = 4_096;
const MAX_BYTES = 4 * 2 ** 20;

/**
 * The messages that wait for a bundle. Nothing records that one is safely queued: it is due whenever it is in turn after
 * the queue. So a bundle that is lost, refused or too full needs no handling of its own.
 */
export class Pool {
  private readonly held = new Map<string, Held>();
  private due: Held[] = [];
  private bytes = 0;
  private known?: { outlook: Outlook; version: string };

  constructor(
    private readonly options: PoolOptions,
    public standing: Standing,
    held: Held[],
  ) {
    for (const each of held.sort((a, b) => a.order - b.order)) this.keep(each);
  }

  get size(): number {
    return this.held.size;
  }

  get isFull(): boolean {
    return this.outlook.isOverworked || this.held.size >= MAX_MESSAGES || this.bytes >= MAX_BYTES;
  }

  get outlook(): Outlook {
    const { replica } = this.standing;
    const version = [replica.state.root, replica.head, replica.tail, replica.tokens.length].join();
    if (this.known?.version !== version) this.known = { outlook: this.rebuild(), version };
    return this.known.outlook;
  }

  has(id: string): boolean {
    return this.held.has(id);
  }

  idsOf(sender: string): string[] {
    return [...this.held.values()].filter((each) => each.sender === sender).map(({ id }) => id);
  }

  /** Takes a message that is in turn, unless `check` throws at what it would do. */
  add(held: Held, check: (step: Step) => void): void {
    held.cost = costOf(this.outlook.add(held, this.standing.now(), check), this.standing.replica.program);
    this.keep(held);
    this.due.push(held);
  }

  remove(held: Held): void {
    if (this.held.delete(held.id)) this.bytes -= held.record.length / 2;
    this.known = undefined;
  }

  /** A message that expires, or whose bundle is now confirmed or lost, changes what is due. */
  advance(standing: Standing): void {
    const [from, to, now] = [this.standing.blockNumber, standing.blockNumber, standing.now()];
    this.standing = standing;
    for (const { message, sent, isQueued } of this.held.values()) {
      const isInFlight = sent && sent.blockNumber > from;
      if (isInFlight ? sent.blockNumber <= to && !isQueued : message.deadline < now) this.known = undefined;
    }
  }

  /** As many of the messages that are due as fit a bundle, and its update. */
  next(): { messages: Held[]; isFull: boolean } {
    // An idle relay must not make the processor run its queue twice.
    if (this.held.size === 0 || !this.outlook.isWhole) return { messages: [], isFull: false };
    let [bytes, cost] = [0, sum(UPDATE_COST, REQUEST_COST)];
    const end = this.due.findIndex((held, i) => {
      [bytes, cost] = [bytes + held.record.length / 2, sum(cost, held.cost as Cost)];
      return i > 0 && (bytes > BUNDLE_ROOM || !fits(cost, this.options.maxGas));
    });
    return { messages: this.due.slice(0, end < 0 ? undefined : end), isFull: end >= 0 };
  }

  markSent(messages: Held[], sent: Required<Held>["sent"]): void {
    for (const held of messages) held.sent = sent;
    this.due = this.due.filter((held) => held.sent !== sent);
  }

  private keep(held: Held): void {
    this.held.set(held.id, held);
    this.bytes += held.record.length / 2;
  }

  private rebuild(): Outlook {
    const { replica, blockNumber } = this.standing;
    const outlook = new Outlook(replica, this.options.applicationId, this.options.maxGas);
    const now = this.standing.now();
    this.due = [];
    for (const held of outlook.isWhole ? this.held.values() : []) {
      const { sender, message, sent } = held;
      const isInFlight = sent !== undefined && sent.blockNumber > blockNumber;
      const [time, turn] = [isInFlight ? sent.time : now, outlook.nonceOf(sender)];
      held.isQueued = outlook.bundled.has(held.id) && message.nonce < turn;
      // One that lies behind an expired message is dropped too, or the account's next message would set it off.
      if (message.deadline < time || message.nonce > turn || message.nonce < nonceOf(sender, replica.state)) {
        this.remove(held);
        if (message.nonce > turn) this.options.onDrop(held);
      } else if (message.nonce === turn) {
        if (outlook.isExhausted) break;
        held.cost = costOf(outlook.add(held, time), replica.program);
        if (!isInFlight) this.due.push(held);
      }
    }
    return outlook;
  }
}
