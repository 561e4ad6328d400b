import { randomUUID } from "node:crypto";
import { createReadStream, existsSync } from "node:fs";
import { mkdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";

/** Replaces a file by a rename, so that no reader, other writer or kill ever meets half of it. It makes the folder. */
export async function replaceFile(path: string, content: string | Iterable<Uint8Array>): Promise<void> {
  const draft = `${path}.${randomUUID()}.tmp`;
  await mkdir(dirname(path), { recursive: true });
  try {
    await writeFile(draft, content);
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

  getBytes(key: string): Promise<AsyncIterable<Uint8Array> | undefined> {
    const path = this.pathOf(key, "bin");
    return Promise.resolve(existsSync(path) ? createReadStream(path) : undefined);
  }

  setBytes(key: string, chunks: Iterable<Uint8Array>): Promise<void> {
    return replaceFile(this.pathOf(key, "bin"), chunks);
  }

  async delete(key: string): Promise<void> {
    for (const ending of ["json", "bin"]) await rm(this.pathOf(key, ending), { force: true });
  }

  private pathOf(key: string, ending = "json"): string {
    return join(this.directory, `${key}.${ending}`);
  }
}
