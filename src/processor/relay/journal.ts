import { setImmediate as nextTurn } from "node:timers/promises";
import type { RangeOptions } from "lmdb";
import { messageOf } from "../../errors";
import type { Identity } from "../../host/signatures";
import { toHex, utf8 } from "../../protocol/bytes";
import type { SignedMessage } from "../../protocol/message";
import { KEY_SIZE, type Keyring } from "../../protocol/sealed/keyring";
import type { Withdrawal } from "../../protocol/types";
import { DAMAGED, DatabaseFile, FOREIGN } from "../database";
import type { Logger } from "../logger";
import { isSameIdentity, pack, reviveBigInt, tagBigInt, unpack } from "../records";
import type { JoinDay } from "./joins";
import type { Budget } from "./limits";
import { Refusal } from "../api/refusal";

/** A message that the relay has taken. */
export interface Accepted extends Identity {
  message: SignedMessage & { sealed?: string };
  /** Rises with each message, since one may spend what an earlier one paid. */
  order: number;
  /** If so it is not sent, even after a restart, unless it is posted again. */
  dropped?: boolean;
  /** For how many claims gas was reserved when it was taken. */
  claims?: number;
}

/** A claim that the relay is to pay out. */
export type Payout = Omit<Withdrawal, "amount">;

export const nameOf = ({ tokenAddress, receiver }: Payout): string => `${tokenAddress}/${receiver}`.toLowerCase();

/** The message that used an account's nonce. */
export interface Turn {
  id: string;
  state: "completed" | "failed";
  requestId: string;
  /** That of the update, and what it logged of the message. Release 2 kept neither. */
  blockNumber?: number;
  result?: string;
}

type Key = "header" | "budget" | "joins" | ["message" | "turn" | "claim", string] | ["deadline", number, string];
/** With no value the key is removed. */
type Write = [Key, value?: string];
type Header = { formatVersion: number; identity: string };

// docs/formats.md gives the layout.
const FORMAT_VERSION = 1;
const FILE_NAME = "relay.mdb";
/** So that forgetting never holds the relay up. */
const FORGET_AT_ONCE = 4_096;
const RETRY_AFTER_S = 30;

/** What a relay has accepted, and what became of it. The chain cannot give this back, so writes wait for the disk. */
export class Journal {
  private readonly file: DatabaseFile<Key>;
  /** The header, turns and claims that could not be written, by the text of their keys. They are read from here, and go with the next write. */
  private readonly owed = new Map<string, Write>();
  /** The keys whose damage the log has been told of. */
  private readonly lost = new Set<string>();
  /** The writes of this turn of the event loop, which share one transaction. */
  private batch?: { writes: Write[]; done: Promise<void> };

  /** @param keys A confidential application's, which encrypt the messages and hide whose they are. */
  constructor(
    directory: string | undefined,
    identity: string,
    private readonly logger: Logger,
    private readonly keys?: Keyring,
  ) {
    const file = (this.file = new DatabaseFile(directory, FILE_NAME, logger));
    const damaged = file.isDamaged() ? file.setAside(DAMAGED) : undefined;
    if (damaged !== undefined) file.salvage(damaged);

    const header = this.read<Header>("header");
    const isOurs = header?.formatVersion === FORMAT_VERSION && isSameIdentity(header.identity, identity);
    if (isOurs && damaged === undefined) return;
    if (header !== undefined && !isOurs) {
      const keptAs = file.setAside(FOREIGN);
      const reason = `the file is kept as ${keptAs}, and none of its messages will be sent`;
      logger.warn({ keptAs, reason }, `Starting the relay's journal afresh, because ${FOREIGN}`);
    }
    const isNew = damaged === undefined && !file.existing()?.getKeysCount({ limit: 1 });
    try {
      this.writeNow([
        ["header", pack({ formatVersion: FORMAT_VERSION, identity })],
        ...(isNew ? [] : this.mend(damaged)),
      ]);
    } catch (error) {
      logger.warn({ reason: messageOf(error) }, "The relay's journal cannot be written");
    }
  }

  get budget(): Budget | undefined {
    return this.read("budget");
  }

  get joins(): JoinDay | undefined {
    return this.read("joins");
  }

  /** Like each write that gives a promise, it rejects with a `Refusal` if the disk fails, and has then written nothing. */
  add(accepted: Accepted, joins?: JoinDay): Promise<void> {
    const counted: Write[] = joins ? [["joins", pack(joins)]] : [];
    return this.write([this.recordOf(accepted), ...this.indexOf(accepted), ...counted]);
  }

  drop(accepted: Accepted): Promise<void> {
    return this.write([this.recordOf(accepted, true)]);
  }

  /** It ends once all that was added before is on the disk too. */
  saveBudget(budget: Budget): Promise<void> {
    return this.write([["budget", pack(budget)]]);
  }

  /** Ends once all that was added before is on the disk, and rejects as `add` does. */
  async written(): Promise<void> {
    await this.batch?.done;
  }

  message(id: string): Accepted | undefined {
    return this.read(["message", id]);
  }

  turn(sender: string, nonce: bigint): Turn | undefined {
    return this.read(this.turnKey(sender, nonce));
  }

  /** Keeps those for which a message was accepted. It is synchronous, so that the store never gets ahead of it. */
  noteTurns(turns: [sender: string, nonce: bigint, turn: Turn][]): void {
    const writes = turns.flatMap(([sender, nonce, turn]): Write[] => {
      const key = this.turnKey(sender, nonce);
      return this.valueOf(key) === undefined ? [] : [[key, pack(turn, this.keys)]];
    });
    if (writes.length > 0) this.writeNow(writes);
  }

  payouts(): Payout[] {
    return this.keysIn({ start: ["claim", "0x"], end: ["claim", "0y"] }).flatMap((key) => this.read<Payout>(key) ?? []);
  }

  /** Synchronous, as `noteTurns` is. So is their removal, which could otherwise overtake a later note of the same payee. */
  notePayouts(payouts: Payout[], areEnded = false): void {
    const writes = payouts.map((each): Write => [
      this.keyOf("claim", nameOf(each)),
      areEnded ? undefined : pack(each, this.keys),
    ]);
    if (writes.length > 0) this.writeNow(writes);
  }

  /** The messages that have not expired at `time`, and were not dropped. */
  *liveAt(time: bigint): Generator<Accepted> {
    for (const key of this.keysIn({ start: ["deadline", Number(time)], end: ["deadline", Infinity] })) {
      const accepted = this.message(key[2] as string);
      // A key has no checksum, so its damage shows only as a message that is listed and missing.
      if (accepted === undefined) this.reportLost(["message", key[2] as string]);
      else if (!accepted.dropped) yield accepted;
    }
  }

  /** Drops messages that expired before `time`, and writes what is owed. */
  async forget(time: bigint): Promise<void> {
    const range = { start: ["deadline", 0], end: ["deadline", Number(time)], limit: FORGET_AT_ONCE };
    const keys = this.keysIn(range).flatMap((key): Key[] => {
      const id = key[2] as string;
      const accepted = this.message(id);
      const isOwnTurn = accepted && this.turn(accepted.sender, accepted.message.nonce)?.id === id;
      return [key, ["message", id], ...(isOwnTurn ? [this.turnKey(accepted.sender, accepted.message.nonce)] : [])];
    });
    if (keys.length + this.owed.size > 0) await this.write(keys.map((key) => [key]));
  }

  async close(): Promise<void> {
    // Whoever asked for a write hears of its failure.
    await this.written().catch(() => undefined);
    await this.file.close();
  }

  private turnKey(sender: string, nonce: bigint): Key {
    return this.keyOf("turn", `${sender}/${nonce}`);
  }

  private keyOf(kind: "turn" | "claim", text: string): Key {
    return [kind, this.keys ? toHex(this.keys.derive("index", utf8(text)).subarray(0, KEY_SIZE)) : text];
  }

  private recordOf({ id, sender, message, order, claims }: Accepted, dropped?: true): Write {
    return [["message", id], pack({ id, sender, message, order, claims, dropped }, this.keys, tagBigInt)];
  }

  private indexOf({ id, sender, message }: Accepted): Write[] {
    return [
      [["deadline", Number(message.deadline), id], ""],
      [this.turnKey(sender, message.nonce), ""],
    ];
  }

  /** After damage: reports what is left, and gives what the indexes lack of it. */
  private mend(keptAs?: string): Write[] {
    const keys = this.keysIn({}).filter((key) => Array.isArray(key));
    const ids = new Set(keys.flatMap((key) => (key[0] === "turn" || key[0] === "claim" ? [] : [key.at(-1) as string])));
    const kept = [...ids].flatMap((id) => this.message(id) ?? []);
    const reason =
      `${kept.length} messages are kept, and ${ids.size - kept.length} are known to be lost` +
      (keptAs ? `. More may be lost with the rest of the file, which is kept as ${keptAs}` : "");
    this.logger.warn({ keptAs, reason }, `Mending the relay's journal, because ${DAMAGED}`);
    return kept.flatMap((each) => this.indexOf(each)).filter(([key]) => this.valueOf(key) === undefined);
  }

  private write(writes: Write[]): Promise<void> {
    this.batch ??= { writes: [], done: nextTurn().then(() => this.endBatch()) };
    for (const write of writes) this.batch.writes.push(write);
    return this.batch.done;
  }

  private endBatch(): void {
    const writes = this.batch?.writes ?? [];
    this.batch = undefined;
    try {
      this.commit(writes);
    } catch (error) {
      // LMDB puts the place in the file after the cause.
      const [cause] = messageOf(error).split(":");
      throw new Refusal("busy", `The relay cannot write to its disk: ${cause}.`, RETRY_AFTER_S);
    }
  }

  /** If it throws, the records are owed. */
  private writeNow(writes: Write[]): void {
    for (const write of writes) this.owed.set(String(write[0]), write);
    this.commit([]);
  }

  private commit(writes: Write[]): void {
    const db = this.file.writable();
    db.transactionSync(() => {
      for (const [key, value] of [...this.owed.values(), ...writes]) {
        if (value === undefined) db.removeSync(key);
        else db.putSync(key, value);
      }
    });
    this.owed.clear();
  }

  private keysIn(range: RangeOptions): Key[] {
    return [...(this.file.existing()?.getKeys(range) ?? [])];
  }

  private valueOf(key: Key): string | undefined {
    return this.owed.get(String(key))?.[1] ?? this.file.existing()?.get(key);
  }

  /** A damaged record is as good as none, since the chain has the last word on every message. */
  private read<T>(key: Key): T | undefined {
    const value = this.valueOf(key);
    try {
      return value ? (unpack(value, Array.isArray(key) ? this.keys : undefined, reviveBigInt) as T) : undefined;
    } catch {
      return void this.reportLost(key);
    }
  }

  private reportLost(key: Key): void {
    const reason = [key].flat().join(" ");
    if (!this.lost.has(reason)) this.logger.warn({ reason }, "A record of the relay's journal is damaged, and is lost");
    this.lost.add(reason);
  }
}
