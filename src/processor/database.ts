import { accessSync, constants, existsSync, mkdirSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { type Key, type RootDatabase, type RootDatabaseOptions, open } from "lmdb";
import { UserError, messageOf } from "../errors";
import type { Logger } from "./logger";
import { copyReadable, isDamageCode, probe } from "./probe";
import { DamageError } from "./records";

export type Database<K extends Key> = RootDatabase<string, K>;

/** The two causes for which a file is set aside. */
export const DAMAGED = "it is damaged";
export const FOREIGN = "it belongs to another chain, deployment, application or format";

const SETTINGS = { encoding: "string", overlappingSync: false } as const;
/** In bytes: more than a new file and its lock file take. */
const ROOM = 65_536;

const hasContent = (path: string): boolean => (statSync(path, { throwIfNoEntry: false })?.size ?? 0) > 0;

export const isDamage = (error: unknown): boolean =>
  error instanceof DamageError || isDamageCode((error as { code?: unknown }).code);

/**
 * An LMDB file, which is made when it is first written and never deleted. With no directory it lasts until it is closed.
 *
 * Write to it only synchronously. On a full disk LMDB's writing thread ends the process with a rejection that nobody can
 * handle, and can report a write as done that a synchronous transaction has lost.
 */
export class DatabaseFile<K extends Key> {
  private readonly path: string = "";
  private db?: Database<K>;

  constructor(
    directory: string | undefined,
    fileName: string,
    private readonly logger: Logger,
    private readonly options: RootDatabaseOptions = {},
  ) {
    if (directory === undefined) {
      this.db = open<string, K>({ ...SETTINGS, noSync: true });
      return;
    }
    this.path = join(directory, fileName);
    this.inDirectory(() => {
      mkdirSync(directory, { recursive: true });
      for (const each of [directory, this.path, `${this.path}-lock`].filter(existsSync))
        accessSync(each, constants.R_OK | constants.W_OK);
    });
  }

  /** Whether the file is proven to be damaged. It is to be asked before the file is opened. */
  isDamaged(): boolean {
    if (!hasContent(this.path)) return false;
    const { isBroken, doubt } = probe(this.path);
    if (doubt !== undefined) this.logger.warn({ file: this.path, reason: doubt }, "A file is opened unchecked");
    // LMDB also crashes if it has no room for its lock file.
    if (isBroken) this.inDirectory(() => this.requireRoom());
    return isBroken;
  }

  existing(): Database<K> | undefined {
    return this.db ?? (hasContent(this.path) ? this.inDirectory(() => this.writable()) : undefined);
  }

  /** It throws if there is no file yet, and no room for one. */
  writable(): Database<K> {
    if (this.db === undefined && ![this.path, `${this.path}-lock`].every(hasContent)) this.requireRoom();
    return (this.db ??= open<string, K>({ ...SETTINGS, ...this.options, path: this.path }));
  }

  /** Gives the file another name, and returns that. */
  setAside(cause: typeof DAMAGED | typeof FOREIGN): string {
    const time = new Date().toISOString().replace(/[-:.]/g, "");
    const keptAs = `${this.path}.${cause === DAMAGED ? "damaged" : "foreign"}-${time}`;
    void this.close();
    this.db = undefined;
    this.inDirectory(() => {
      // A second processor in the directory may have been first.
      if (existsSync(this.path)) renameSync(this.path, keptAs);
      rmSync(`${this.path}-lock`, { force: true });
    });
    return keptAs;
  }

  /** Starts the file with what can be read of one that was set aside. */
  salvage(keptAs: string): void {
    copyReadable(keptAs, this.path);
  }

  async close(): Promise<void> {
    await this.db?.close();
  }

  private requireRoom(): void {
    const trial = `${this.path}.room-${process.pid}`;
    try {
      writeFileSync(trial, Buffer.alloc(ROOM));
    } finally {
      rmSync(trial, { force: true });
    }
  }

  private inDirectory<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      const cause = `The store cannot be kept in ${dirname(this.path)}: ${messageOf(error)}.`;
      throw new UserError(cause, "Make room there, or give another directory.");
    }
  }
}
