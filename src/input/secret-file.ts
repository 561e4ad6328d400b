// The file that holds a confidential application's secret. No error repeats anything that is in it.
import { randomBytes } from "node:crypto";
import { closeSync, existsSync, fsyncSync, mkdirSync, openSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { UserError, messageOf } from "../errors";
import { KEY_SIZE } from "../protocol/sealed/keyring";
import { readTextFile } from "./files";
import { keyIn } from "./values";

const FORMAT_VERSION = 1;
const MAX_FILE_BYTES = 4_096;

export function readSecretFile(path: string): string {
  if (!existsSync(path)) {
    throw new UserError(`There is no secret file ${path}.`, "Give the one that app:register made, or restore it.");
  }
  const { formatVersion, secret } = fieldsIn(path);
  if (typeof formatVersion === "number" && formatVersion > FORMAT_VERSION) {
    throw new UserError(`The secret file ${path} is of a newer format.`, "Update this package.");
  }
  const key = typeof secret === "string" ? keyIn(secret) : undefined;
  if (formatVersion === FORMAT_VERSION && key !== undefined) return key;
  throw new UserError(
    `${path} is not a secret file, or is damaged.`,
    `Give the one that app:register made, or restore it. It reads {"formatVersion": 1, "secret": "<64 hex digits>"}.`,
  );
}

function fieldsIn(path: string): Record<string, unknown> {
  try {
    const found = statSync(path);
    if (!found.isFile() || found.size > MAX_FILE_BYTES) return {};
    return (JSON.parse(readTextFile(path)) ?? {}) as Record<string, unknown>;
  } catch (error) {
    // A parser's message quotes the text.
    if (error instanceof SyntaxError) return {};
    throw new UserError(`The secret file cannot be read: ${messageOf(error)}.`, "Check its permissions.");
  }
}

/** Writes a new secret that only this user can read, and waits for the disk. It is false if the file exists. */
export function createSecretFile(path: string): boolean {
  if (existsSync(path)) return false;
  const content = { formatVersion: FORMAT_VERSION, secret: `0x${randomBytes(KEY_SIZE).toString("hex")}` };
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    writeFileSync(path, `${JSON.stringify(content, null, 2)}\n`, { flag: "wx", mode: 0o600, flush: true });
    // The file's name is in its folder, which Windows cannot sync.
    if (process.platform !== "win32") syncFolder(dirname(path));
    return true;
  } catch (error) {
    throw new UserError(`The secret file cannot be written: ${messageOf(error)}.`, "Give another path.");
  }
}

function syncFolder(path: string): void {
  const folder = openSync(path, "r");
  try {
    fsyncSync(folder);
  } finally {
    closeSync(folder);
  }
}
