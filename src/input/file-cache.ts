import { randomUUID } from "node:crypto";
import { mkdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";

/** Replaces a file by a rename, so that no reader, other writer or kill ever meets half of it. */
export async function replaceFile(path: string, text: string): Promise<void> {
  const draft = `${path}.${randomUUID()}.tmp`;
  await mkdir(dirname(path), { recursive: true });
  try {
    await writeFile(draft, text);
    await rename(draft, path);
  } finally {
    await rm(draft, { force: true });
  }
}

/** A client's cache in a folder, which several processes may share. */
export class FileCache {
  constructor(private readonly directory: string) {}

  get(key: string): Promise<string | undefined> {
    return readFile(this.pathOf(key), "utf8").catch(() => undefined);
  }

  set(key: string, text: string): Promise<void> {
    return replaceFile(this.pathOf(key), text);
  }

  delete(key: string): Promise<void> {
    return rm(this.pathOf(key), { force: true });
  }

  private pathOf(key: string): string {
    return join(this.directory, `${key}.json`);
  }
}
