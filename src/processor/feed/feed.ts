import { messageOf } from "../../errors";
import type { Keyring } from "../../protocol/sealed/keyring";
import { DAMAGED, DatabaseFile, FOREIGN, isDamage } from "../database";
import type { Logger } from "../logger";
import { isSameIdentity } from "../records";
import { AccountIndex } from "./accounts";
import type { Row } from "./row";
import { type Header, type Key, Tables, type Update } from "./tables";

export interface FeedOptions {
  identity: string;
  /** A confidential application's, which encrypt the events and hide whose they are. */
  keys?: Keyring;
  logger: Logger;
}

/** What a reader gets. It holds only until the next `await`. */
export interface FeedView {
  tables: Tables;
  header: Header;
  accounts: AccountIndex;
}

type Added = { update: Omit<Update, "start" | "end">; rows: Row[] };

// docs/formats.md gives the layout.
const FORMAT_VERSION = 1;
const FILE_NAME = "feed.mdb";
/** In events: how many are written at once during a replay, and how many may wait for a disk that is full. */
const [BATCH, MAX_UNWRITTEN] = [4_096, 131_072];

/**
 * The history of an application's events, on disk. It is written before the store, so after a crash it can only be
 * ahead. An update that it has already is passed over, and one from another block takes back all that follow.
 */
export class Feed {
  /** Why its events are not on the disk. */
  trouble?: string;
  private file?: DatabaseFile<Key>;
  private readonly accounts = new AccountIndex();
  private unwritten: Added[] = [];
  private waiting = 0;
  /** The replica's last update before the unwritten ones. */
  private base?: { head: number; blockHash?: string };

  /** With no directory it lasts until it is closed. */
  constructor(
    private readonly directory: string | undefined,
    private readonly options: FeedOptions,
  ) {}

  /** For a new replica, with the block of its last update. What an earlier one left unwritten may be of a fork that lost. */
  resume(head: number, blockHash?: string): void {
    [this.unwritten, this.waiting, this.base] = [[], 0, { head, blockHash }];
  }

  /** It never throws, since the feed must not stop settlement. */
  add(update: Added["update"], rows: Row[]): void {
    if (this.waiting > MAX_UNWRITTEN) return void (this.unwritten = []);
    this.unwritten.push({ update, rows });
    if ((this.waiting += rows.length + 1) < BATCH || this.trouble !== undefined) return;
    try {
      this.flush(update.head, update.blockNumber);
    } catch {
      // The store's save tries again, and reports it.
    }
  }

  /** Writes all that was added to a replica that now has this head. It throws if the disk fails, and the store must then wait. */
  flush(head: number, blockNumber: number): void {
    if (this.waiting > MAX_UNWRITTEN)
      throw new Error((this.trouble = "the feed is too far behind. Make room on the disk, and restart"));
    try {
      this.mended(() => this.write(head, blockNumber));
      this.base = this.unwritten.at(-1)?.update ?? this.base;
      [this.unwritten, this.waiting, this.trouble] = [[], 0, undefined];
    } catch (error) {
      this.accounts.forget();
      this.trouble = `the feed cannot be written: ${messageOf(error)}`;
      throw error;
    }
  }

  /** Runs `work` on the feed of a replica with this head. It gives `undefined` if the file does not have all of that. */
  read<T>(head: number, work: (view: FeedView) => T): T | undefined {
    return this.mended(() => {
      const db = this.opened().existing();
      const tables = db && new Tables(db, this.options.keys);
      const header = tables?.header();
      if (!tables || !header || this.waiting > 0 || head < header.first || head > header.head) return undefined;
      return this.isOfOtherFork(tables) ? undefined : work({ tables, header, accounts: this.accounts });
    });
  }

  async close(): Promise<void> {
    await this.file?.close();
  }

  private write(head: number, blockNumber: number): void {
    const stored = this.opened().existing();
    const known = stored && new Tables(stored).header();
    const oldest = this.unwritten.at(0)?.update;
    const [first, firstBlock] = [oldest?.first ?? head, oldest?.blockNumber ?? blockNumber + 1];
    const isOurs = known?.formatVersion === FORMAT_VERSION && isSameIdentity(known.identity, this.options.identity);
    if (known && (!isOurs || first > known.head || this.isOfOtherFork(new Tables(stored))))
      this.setAside(FOREIGN, isOurs ? "it lacks events that the store has passed" : FOREIGN);
    else if (known && oldest === undefined && head >= known.first) return;

    const tables = new Tables(this.opened().writable(), this.options.keys);
    tables.db.transactionSync(() => {
      let header = tables.header() ?? this.restart(tables, first, firstBlock);
      if (oldest === undefined && head < header.first) header = this.restart(tables, first, firstBlock);
      for (const added of this.unwritten) header = this.append(tables, header, added);
      tables.putHeader(header);
    });
  }

  /** It may have been restored from a backup, or written by a replay that was given up. */
  private isOfOtherFork(tables: Tables): boolean {
    const { head = 0, blockHash } = this.base ?? {};
    return blockHash !== undefined && (tables.updateOf(head - 1)?.blockHash ?? blockHash) !== blockHash;
  }

  private append(tables: Tables, header: Header, { update, rows }: Added): Header {
    if (update.first !== header.head) {
      const known = tables.update(update.first);
      if (known?.blockHash === update.blockHash) return header;
      if (known === undefined) header = this.restart(tables, update.first, update.blockNumber, header);
      else {
        this.accounts.removeFrom(tables, header, known.start);
        tables.removeFrom(known);
        header = { ...header, count: known.start, epoch: header.epoch + 1 };
      }
    }
    const end = header.count + rows.length;
    this.accounts.add(tables, header, rows);
    tables.putUpdate({ ...update, start: header.count, end }, rows);
    return { ...header, head: update.head, count: end };
  }

  /** For a new file, or a replay that starts before the first event that it has. */
  private restart(tables: Tables, first: number, firstBlock: number, { epoch } = { epoch: 0 }): Header {
    const { identity, logger } = this.options;
    tables.db.clearSync();
    if (first > 0) {
      const reason = `it knows the events from block ${firstBlock} on. For all of them, move the store away`;
      logger.info({ reason }, "The feed begins after the application's first update");
    }
    return { formatVersion: FORMAT_VERSION, identity, first, head: first, firstBlock, count: 0, epoch: epoch + 1 };
  }

  /** The feed starts again from the present, since a replay could stop settlement for long, or for good on a pruned node. */
  private mended<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      if (!isDamage(error) || this.directory === undefined) throw error;
      this.setAside(DAMAGED);
      return work();
    }
  }

  private opened(): DatabaseFile<Key> {
    if (this.file !== undefined) return this.file;
    // As the store does, it does not wait for the disk.
    this.file = new DatabaseFile(this.directory, FILE_NAME, this.options.logger, { noSync: true });
    if (this.file.isDamaged()) this.setAside(DAMAGED);
    return this.file;
  }

  private setAside(cause: typeof DAMAGED | typeof FOREIGN, words: string = cause): void {
    const keptAs = this.opened().setAside(cause);
    this.accounts.forget();
    this.options.logger.warn(
      { keptAs, reason: `the file is kept as ${keptAs}` },
      `Starting the feed afresh, because ${words}`,
    );
  }
}
