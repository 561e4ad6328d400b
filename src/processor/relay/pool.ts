import { nonceOf } from "../../host/bundle";
import { type Cost, REQUEST_COST, UPDATE_COST, costOf, fits, sum } from "../../host/cost";
import type { Step } from "../../host/decision";
import type { Buildable } from "../../host/state";
import { BUNDLE_ROOM } from "../../protocol/bundle";
import { Outcome } from "../../protocol/types";
import type { Mined } from "../mined";
import type { Replica } from "../replica";
import type { Accepted, Turn } from "./journal";
import { MAX_WORK_MS, Pending } from "./pending";

/** A message that no confirmed update has run. */
export interface Held extends Accepted {
  /** Whose limits it counts against. */
  quota: string;
  /** What it takes of a bundle, in hex. */
  record: string;
  /** When it was taken, in ms since 1970. */
  since: number;
  /** Whether it is on the disk. Until then it may still be refused, and so is not sent. */
  isKept: boolean;
  /** The time as of which it is run, what it then logs and adds to an update, and the share of the pool that it takes. */
  trial?: Pick<Turn, "state" | "result"> & { time: bigint; cost: Cost; load: number };
  /** The chain's time when its bundle was sent, while that is in flight. */
  sentAt?: bigint;
  wasSent?: boolean;
  /** A state in which its nonce is used. The stack makes a new one whenever it drops a layer. */
  settledIn?: Buildable;
}

export interface PoolOptions {
  applicationId: bigint;
  maxGas: number;
  mined: Mined;
  /** The chain's time at present. */
  now: () => bigint;
  /** Told of a message that is given up while it could still run. */
  onDrop: (held: Held) => void;
}

/** What the messages that no update holds may come to, in any one of these. The bytes are those of calldata. */
const MOST = { messages: 8_192, bytes: 4 * 2 ** 20, stored: 64 * 2 ** 20, workMs: MAX_WORK_MS };
const ACCOUNT_SHARE = 1 / 8;

/**
 * The messages that wait for a bundle. Nothing records that one is safely queued: it is due whenever it is in turn after
 * the queue. So a bundle that is lost, refused or too full needs no handling of its own.
 */
export class Pool {
  readonly held = new Map<string, Held>();
  private known?: { pending: Pending; top: Buildable; version?: number };
  // These hold for as long as what is known does.
  private due: Held[] = [];
  private oldest?: Held;
  private load = 0;
  private loads = new Map<string, number>();

  constructor(
    private readonly options: PoolOptions,
    readonly replica: Replica,
    held: Held[],
  ) {
    for (const each of held.sort((a, b) => a.order - b.order)) this.held.set(each.id, each);
  }

  /** It may lag a step behind the chain, so that calls that come between two updates do not each pay for a new one. */
  get pending(): Pending {
    const { version, stack } = this.options.mined;
    if (this.known?.top !== stack.top) this.known = { pending: this.rebuild(), version, top: stack.top };
    return this.known.pending;
  }

  get isFull(): boolean {
    return this.pending.isOverworked || this.load >= 1;
  }

  /** From here on it takes no joins, which have no quota in common. */
  get isHalfFull(): boolean {
    return this.pending.workMs > MOST.workMs / 2 || this.load >= 1 / 2;
  }

  /** Since when the oldest message has waited for an update, as last worked out. */
  get waitingSince(): number | undefined {
    return this.held.size === 0 ? undefined : this.oldest?.since;
  }

  hasUsedShare(quota: string): boolean {
    return this.pending.isWhole && (this.loads.get(quota) ?? 0) >= ACCOUNT_SHARE;
  }

  idsOf(sender: string): string[] {
    return [...this.held.values()].filter((each) => each.sender === sender).map(({ id }) => id);
  }

  /** Takes a message that is in turn, unless `check` throws at what it would do. */
  add(held: Held, check: (step: Step) => void): void {
    this.run(this.pending, held, check);
    this.held.set(held.id, held);
    this.count(held);
  }

  remove(held: Held): void {
    this.held.delete(held.id);
    this.known = undefined;
  }

  /** Lets go of what is confirmed, and catches up with what has changed beneath, or has expired. */
  refresh(): void {
    for (const { id, sender, message } of this.held.values()) {
      if (message.nonce >= nonceOf(sender, this.replica.state)) break;
      this.held.delete(id);
    }
    const { mined, now } = this.options;
    const time = now();
    if (this.known?.version !== mined.version || this.due.some(({ message }) => message.deadline < time))
      this.known = undefined;
  }

  /** As many of the messages that are due as fit a bundle, and its update. */
  next(): { messages: Held[]; isFull: boolean } {
    // An idle relay must not make the processor run its queue twice.
    if (this.held.size === 0 || !this.options.mined.isUsable || !this.pending.isWhole)
      return { messages: [], isFull: false };
    let [bytes, cost] = [0, sum(UPDATE_COST, REQUEST_COST)];
    for (const [i, { record, trial, isKept }] of this.due.entries()) {
      [bytes, cost] = [bytes + record.length / 2, sum(cost, trial?.cost as Cost)];
      const isFull = i > 0 && (bytes > BUNDLE_ROOM || !fits(cost, this.options.maxGas));
      if (isFull || !isKept) return { messages: this.due.slice(0, i), isFull };
    }
    return { messages: this.due.slice(), isFull: false };
  }

  markSent(messages: Held[]): void {
    const sentAt = this.options.now();
    for (const held of messages) Object.assign(held, { sentAt, wasSent: true });
    this.due = this.due.filter((held) => held.sentAt === undefined);
  }

  /** Their bundle is no longer in flight. They are due again, unless the queue has them. */
  markEnded(messages: Held[]): void {
    for (const held of messages) held.sentAt = undefined;
    if (this.known !== undefined) this.known.version = undefined;
  }

  private run(pending: Pending, held: Held, check?: (step: Step) => void): void {
    const [time, before] = [held.trial?.time ?? this.options.now(), pending.workMs];
    const step = pending.add(held, time, check);
    const cost = costOf(step, this.replica.program);
    const shares = [1 / MOST.messages, (held.record.length / 2 + cost.bytes) / MOST.bytes, cost.stored / MOST.stored];
    // A run that is remembered takes no time, but the update's own may.
    const load = held.trial?.load ?? Math.max(...shares, (pending.workMs - before) / MOST.workMs);
    held.trial = {
      time,
      cost,
      load,
      state: step.outcome === Outcome.Completed ? "completed" : "failed",
      result: step.result,
    };
  }

  private count(held: Held, isDue = true): void {
    const { load = 1 / MOST.messages } = held.trial ?? {};
    this.loads.set(held.quota, (this.loads.get(held.quota) ?? 0) + load);
    this.load += load;
    this.oldest ??= held;
    if (isDue) this.due.push(held);
  }

  private rebuild(): Pending {
    const { mined, applicationId, maxGas } = this.options;
    const { top } = mined.stack;
    const [pending, now] = [new Pending(mined, applicationId, maxGas), this.options.now()];
    [this.due, this.oldest, this.load, this.loads] = [[], undefined, 0, new Map<string, number>()];
    for (const held of this.held.values()) {
      const { sender, message, sentAt } = held;
      if (held.settledIn === top) continue;
      if (message.nonce < nonceOf(sender, top)) {
        held.settledIn = top;
        continue;
      }
      const turn = pending.nonceOf(sender);
      if (!pending.isWhole || pending.isExhausted || message.nonce < turn) this.count(held, false);
      else if (message.deadline < (sentAt ?? now)) this.held.delete(held.id);
      else if (message.nonce > turn) {
        // It lies behind an expired message, and the account's next message would set it off.
        this.held.delete(held.id);
        this.options.onDrop(held);
      } else {
        this.run(pending, held);
        this.count(held, sentAt === undefined);
      }
    }
    return pending;
  }
}
