import type { RootDatabase } from "lmdb";
import type { Identity } from "../../host/signatures";
import { toHex, utf8 } from "../../protocol/bytes";
import type { SignedMessage } from "../../protocol/message";
import { KEY_SIZE, type Keyring } from "../../protocol/sealed/keyring";
import { isSameIdentity, openDatabase, pack, reviveBigInt, tagBigInt, unpack } from "../database";
import type { Budget } from "./limits";

/** A message that the relay has taken. */
export interface Accepted extends Identity {
  message: SignedMessage & { sealed?: string };
  /** Rises with each message, since one may spend what an earlier one paid. */
  order: number;
  /** If so it is not sent, even after a restart, unless it is posted again. */
  dropped?: boolean;
}

/** The message that used an account's nonce. */
export interface Turn {
  id: string;
  state: "completed" | "failed";
  requestId: string;
  /** That of the update. Release 2 did not keep it. */
  blockNumber?: number;
}

type Key = "header" | "budget" | ["message", string] | ["turn", string] | ["deadline", number, string];

// docs/formats.md gives the layout.
const FORMAT_VERSION = 1;
const FILE_NAME = "relay.mdb";
/** So that forgetting never holds the relay up. */
const FORGET_AT_ONCE = 4_096;

/** What a relay has accepted, and what became of it. The chain cannot give this back, so writes wait for the disk. */
export class Journal {
  private readonly db: RootDatabase<string, Key>;

  /** @param keys A confidential application's, which encrypt the messages and hide whose they are. */
  constructor(
    directory: string | undefined,
    identity: string,
    onDiscard: (reason: string) => void,
    private readonly keys?: Keyring,
  ) {
    this.db = openDatabase<Key>(directory, FILE_NAME, onDiscard);
    const header = this.read<{ formatVersion: number; identity: string }>("header");
    if (header?.formatVersion === FORMAT_VERSION && isSameIdentity(header.identity, identity)) return;
    if (header !== undefined) onDiscard("it belongs to another chain, deployment, application or format");
    this.db.clearSync();
    this.db.putSync("header", pack({ formatVersion: FORMAT_VERSION, identity }));
  }

  get budget(): Budget | undefined {
    return this.read("budget");
  }

  /** Writes that come in together share one transaction. */
  async add({ id, sender, message, order }: Accepted): Promise<void> {
    await Promise.all([
      this.db.put(["message", id], pack({ id, sender, message, order }, this.keys, tagBigInt)),
      this.db.put(["deadline", Number(message.deadline), id], ""),
      this.db.put(this.turnKey(sender, message.nonce), ""),
    ]);
  }

  async drop({ id, sender, message, order }: Accepted): Promise<void> {
    await this.db.put(["message", id], pack({ id, sender, message, order, dropped: true }, this.keys, tagBigInt));
  }

  /** It ends once all that was added before is on the disk too. */
  async saveBudget(budget: Budget): Promise<void> {
    await this.db.put("budget", pack(budget));
  }

  async written(): Promise<void> {
    await this.db.committed;
  }

  message(id: string): Accepted | undefined {
    return this.read(["message", id]);
  }

  turn(sender: string, nonce: bigint): Turn | undefined {
    return this.read(this.turnKey(sender, nonce));
  }

  /** Keeps those for which a message was accepted. It is synchronous, so that the store never gets ahead of it. */
  noteTurns(turns: [sender: string, nonce: bigint, turn: Turn][]): void {
    const ours = turns.filter(([sender, nonce]) => this.db.doesExist(this.turnKey(sender, nonce)));
    if (ours.length === 0) return;
    this.db.transactionSync(() => {
      for (const [sender, nonce, turn] of ours) this.db.putSync(this.turnKey(sender, nonce), pack(turn, this.keys));
    });
  }

  /** The messages that have not expired at `time`, and were not dropped. */
  *liveAt(time: bigint): Generator<Accepted> {
    for (const key of this.db.getKeys({ start: ["deadline", Number(time)], end: ["deadline", Infinity] })) {
      const accepted = this.message(key[2] as string);
      if (accepted !== undefined && !accepted.dropped) yield accepted;
    }
  }

  /** Drops messages that expired before `time`. */
  async forget(time: bigint): Promise<void> {
    const range = { start: ["deadline", 0], end: ["deadline", Number(time)], limit: FORGET_AT_ONCE };
    const keys = [...this.db.getKeys(range)].flatMap((key): Key[] => {
      const id = key[2] as string;
      const accepted = this.message(id);
      const isOwnTurn = accepted && this.turn(accepted.sender, accepted.message.nonce)?.id === id;
      return [key, ["message", id], ...(isOwnTurn ? [this.turnKey(accepted.sender, accepted.message.nonce)] : [])];
    });
    await Promise.all(keys.map((key) => this.db.remove(key)));
  }

  close(): Promise<void> {
    return this.db.close();
  }

  private turnKey(sender: string, nonce: bigint): Key {
    const turn = `${sender}/${nonce}`;
    return ["turn", this.keys ? toHex(this.keys.derive("index", utf8(turn)).subarray(0, KEY_SIZE)) : turn];
  }

  /** A damaged record is as good as none: the chain has the last word on every message. */
  private read<T>(key: Key): T | undefined {
    const value = this.db.get(key);
    try {
      return value ? (unpack(value, Array.isArray(key) ? this.keys : undefined, reviveBigInt) as T) : undefined;
    } catch {
      return undefined;
    }
  }
}
