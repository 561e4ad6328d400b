// The records of the feed's file. docs/formats.md gives the layout. Events are numbered from the first that it has.
import type { Keyring } from "../../protocol/sealed/keyring";
import type { Database } from "../database";
import type { Place } from "../place";
import { DamageError, pack, unpack } from "../records";
import type { Row } from "./row";

export type Key = "header" | ["update" | "events", number] | ["account", string, number];

export interface Header {
  formatVersion: number;
  identity: string;
  /** It has the requests from `first` up to `head`, and so all updates from `firstBlock` on. */
  first: number;
  head: number;
  firstBlock: number;
  count: number;
  /** It rises whenever events are taken back. */
  epoch: number;
}

/** It settles the requests from `first` up to `head`, and has the events from `start` up to `end`. */
export interface Update extends Required<Place> {
  first: number;
  head: number;
  start: number;
  end: number;
}

/** Some events of one update. */
export interface Chunk {
  start: number;
  /** The update's. */
  first: number;
  rows: Row[];
}

/** A record costs as much to write as several events, and each that is read is decoded whole. */
const CHUNK_ROWS = 4;
/** Of the store's units of padding, an event takes up to so many, unless it is an unusual one. */
const ROW_UNITS = 4;

export class Tables {
  constructor(
    readonly db: Database<Key>,
    readonly keys?: Keyring,
  ) {}

  header(): Header | undefined {
    return this.plain("header");
  }

  /** By the index of its first request. */
  update(first: number): Update | undefined {
    return this.plain(["update", first]);
  }

  /** The one that settled a request. */
  updateOf(index: number): Update | undefined {
    for (const { value } of this.db.getRange({
      start: ["update", index],
      end: ["update", -1],
      reverse: true,
      limit: 1,
    })) {
      return unpack(value) as Update;
    }
    return undefined;
  }

  /** The one that holds an event, which must exist. */
  chunkOf(number: number): Chunk {
    for (const { value } of this.db.getRange({ start: ["events", number], end: ["events", Infinity], limit: 1 })) {
      const chunk = unpack(value, this.keys) as Chunk;
      if (chunk.start <= number) return chunk;
    }
    throw new DamageError(`Event ${number} is missing.`);
  }

  putHeader(header: Header): void {
    this.db.putSync("header", pack(header));
  }

  putUpdate(update: Update, rows: Row[]): void {
    this.db.putSync(["update", update.first], pack(update));
    for (let at = 0; at < rows.length; at += CHUNK_ROWS) {
      const chunk: Chunk = { start: update.start + at, first: update.first, rows: rows.slice(at, at + CHUNK_ROWS) };
      const { length } = chunk.rows;
      this.db.putSync(["events", chunk.start + length - 1], pack(chunk, this.keys, undefined, ROW_UNITS * length));
    }
  }

  /** Removes an update, and all that follow it. */
  removeFrom({ first, start }: Update): void {
    for (const [kind, from] of [
      ["update", first],
      ["events", start],
    ] as const) {
      for (const key of [...this.db.getKeys({ start: [kind, from], end: [kind, Infinity] })]) this.db.removeSync(key);
    }
  }

  private plain<T>(key: Key): T | undefined {
    const value = this.db.get(key);
    return value === undefined ? undefined : (unpack(value) as T);
  }
}
