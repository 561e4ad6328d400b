import { randomUUID } from "node:crypto";
import { accessSync, constants, mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { UserError, messageOf } from "../errors";
import { decodeText } from "./text";

export function readTextFile(path: string): string {
  return decodeText(readFileSync(path));
}

export function readJsonFile(path: string): unknown {
  const text = readTextFile(path);
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new UserError(`${path} is not valid JSON: ${messageOf(error)}`, "Mend the file, or restore it.");
  }
}

/** Replaces a file by a rename, so that no reader, other writer or kill ever meets half of it. It makes the folder. */
export function writeTextFile(path: string, text: string): void {
  const draft = `${path}.${randomUUID()}.tmp`;
  mkdirSync(dirname(path), { recursive: true });
  try {
    writeFileSync(draft, text);
    renameSync(draft, path);
  } finally {
    rmSync(draft, { force: true });
  }
}

/** Throws if `writeTextFile` is sure to fail for this absolute path, or would replace what it should not. It writes nothing. */
export function checkWritable(path: string): void {
  let [nearest, found] = [path, statSync(path, { throwIfNoEntry: false })];
  if (found?.isFile() === false) throw new Error("it is not a plain file");
  if (found) accessSync(path, constants.W_OK);
  do found = statSync((nearest = dirname(nearest)), { throwIfNoEntry: false });
  while (found === undefined && nearest !== dirname(nearest));
  if (!found?.isDirectory()) throw new Error(`${nearest} is not a folder`);
  accessSync(nearest, constants.W_OK);
}
