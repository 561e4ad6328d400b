import { existsSync, mkdirSync, renameSync, writeFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { messageOf } from "../errors";
import type { Logger } from "./logger";

/** With no directory only so many are kept, the newest. */
const IN_MEMORY = 4;

/** The reports that are too large for a result, by hash. Each is sealed to its authority, and a replay makes it again. */
export class Reports {
  private readonly directory?: string;
  private recent: [hash: string, file: Uint8Array][] = [];

  constructor(
    dataDir: string | undefined,
    private readonly logger: Logger,
  ) {
    this.directory = dataDir && join(dataDir, "reports");
  }

  /** It never throws, since a full disk must not decide a request's outcome. */
  keep(hash: string, file: Uint8Array): void {
    if (this.directory === undefined) {
      this.recent = [...this.recent.filter(([kept]) => kept !== hash).slice(1 - IN_MEMORY), [hash, file]];
      return;
    }
    const path = join(this.directory, hash);
    try {
      if (existsSync(path)) return;
      mkdirSync(this.directory, { recursive: true });
      writeFileSync(`${path}.part`, file);
      renameSync(`${path}.part`, path);
    } catch (error) {
      this.logger.warn({ reason: messageOf(error) }, "A report cannot be written");
    }
  }

  async read(hash: string): Promise<Uint8Array | undefined> {
    if (!/^0x[0-9a-f]{64}$/.test(hash)) return undefined;
    if (this.directory === undefined) return this.recent.find(([kept]) => kept === hash)?.[1];
    return readFile(join(this.directory, hash)).catch(() => undefined);
  }
}
