import { toHex, utf8 } from "../../protocol/bytes";
import { pack, unpack } from "../records";
import { type Row, accountsOf } from "./row";
import type { Header, Tables } from "./tables";

/** In events. To index each as it comes would dirty a page of the file for each account, and halve the engine's rate. */
export const SEGMENT = 32_768;
const NAME_SIZE = 20;

const segmentOf = (number: number): number => Math.floor(number / SEGMENT);

/** Each account's events. A full segment's are on disk, in one record for each account, and the last one's in memory. */
export class AccountIndex {
  /** Of the events from the start of a segment up to `next`: each account's offsets in it. */
  private offsets = new Map<string, number[]>();
  private next = 0;
  private epoch?: number;

  /** For after a transaction that failed. */
  forget(): void {
    this.epoch = undefined;
  }

  /** Takes the events that follow those of `header`, in the transaction that writes them. */
  add(tables: Tables, header: Header, rows: Row[]): void {
    this.catchUp(tables, header);
    for (const row of rows) {
      this.note(row);
      if (this.next % SEGMENT !== 0) continue;
      const segment = this.next / SEGMENT - 1;
      const records = [...this.offsets].map(([account, offsets]) => ({ name: nameOf(account, tables), offsets }));
      for (const { name, offsets } of records.sort((a, b) => (a.name < b.name ? -1 : 1))) {
        tables.db.putSync(["account", name, segment], pack(offsets, tables.keys));
      }
      this.offsets = new Map();
    }
  }

  /** To be called before the events from `number` on are removed. */
  removeFrom(tables: Tables, header: Header, number: number): void {
    for (let segment = segmentOf(number); segment < segmentOf(header.count); segment++) {
      this.load(tables, segment, (segment + 1) * SEGMENT);
      for (const account of this.offsets.keys()) tables.db.removeSync(["account", nameOf(account, tables), segment]);
    }
    this.forget();
  }

  /** The numbers of an account's events from `from` up to `to`. */
  *numbersOf(
    tables: Tables,
    header: Header,
    account: string,
    from: number,
    to: number,
    reverse: boolean,
  ): Generator<number> {
    this.catchUp(tables, header);
    const name = nameOf(account, tables);
    const [low, high] = [segmentOf(from), segmentOf(to)];
    const [start, end] = (reverse ? [high, low - 1] : [low, high + 1]).map((segment) => ["account", name, segment]);
    const stored = tables.db.getRange({ start, end, reverse }).map(({ key, value }) => ({
      segment: key[2] as number,
      offsets: unpack(value, tables.keys) as number[],
    }));
    const recent = [{ segment: segmentOf(this.next), offsets: this.offsets.get(account) ?? [] }];
    for (const segments of reverse ? [recent, stored] : [stored, recent]) {
      for (const { segment, offsets } of segments) {
        for (const offset of reverse ? [...offsets].reverse() : offsets) {
          const number = segment * SEGMENT + offset;
          if (number >= from && number < to) yield number;
        }
      }
    }
  }

  /** After a restart, a reorg, or a write by another process. */
  private catchUp(tables: Tables, { count, epoch }: Header): void {
    if (this.next !== count || this.epoch !== epoch) this.load(tables, segmentOf(count), count);
    this.epoch = epoch;
  }

  private load(tables: Tables, segment: number, end: number): void {
    [this.offsets, this.next, this.epoch] = [new Map<string, number[]>(), segment * SEGMENT, undefined];
    while (this.next < end) {
      const { start, rows } = tables.chunkOf(this.next);
      for (const row of rows.slice(this.next - start, end - start)) this.note(row);
    }
  }

  private note(row: Row): void {
    const offset = this.next++ % SEGMENT;
    for (const account of accountsOf(row)) {
      const offsets = this.offsets.get(account);
      if (offsets === undefined) this.offsets.set(account, [offset]);
      else if (offsets[offsets.length - 1] !== offset) offsets.push(offset);
    }
  }
}

/** A confidential application's file does not show whose records they are. */
const nameOf = (account: string, { keys }: Tables): string =>
  keys ? toHex(keys.derive("index", utf8(account)).subarray(0, NAME_SIZE)) : account;
