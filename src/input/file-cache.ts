import { readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { writeTextFile } from "./files";

export const replaceFile = (path: string, text: string): Promise<void> =>
  Promise.resolve().then(() => writeTextFile(path, text));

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
