import { spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { type Key, type RootDatabase, type RootDatabaseOptions, open } from "lmdb";
import { UserError, messageOf } from "../errors";
import { utf8 } from "../protocol/bytes";
import { type Keyring, NONCE_SIZE } from "../protocol/sealed/keyring";

const CHECKSUM_DIGITS = 8;
/** Any balance fits, so an encrypted one does not show how many digits it has. */
const PADDING = 192;
/** A damaged file can also send LMDB round in circles. */
const PROBE_MS = 60_000;

/** LMDB trusts its file, and a damaged one can crash the process. So a child process reads and writes it first. */
const PROBE = `
  const db = require(process.argv[1]).open({ path: process.argv[2], encoding: "string", overlappingSync: false });
  for (const { value } of db.getRange()) void value;
  db.putSync("probe", "");
  db.removeSync("probe");`;

/** Opens an LMDB file, and starts it afresh if it is damaged. With no directory it lasts only until it is closed. */
export function openDatabase<K extends Key>(
  directory: string | undefined,
  fileName: string,
  onDiscard: (reason: string) => void,
  options: RootDatabaseOptions = {},
): RootDatabase<string, K> {
  const settings = { encoding: "string", overlappingSync: false, ...options } as const;
  if (directory === undefined) return open<string, K>({ ...settings, noSync: true });
  const path = join(directory, fileName);
  const probe = ["-e", PROBE, require.resolve("lmdb"), path];
  try {
    mkdirSync(directory, { recursive: true });
    if (existsSync(path) && spawnSync(process.execPath, probe, { timeout: PROBE_MS }).status !== 0) {
      onDiscard("it is damaged");
      for (const file of [path, `${path}-lock`]) rmSync(file, { force: true });
    }
    return open<string, K>({ ...settings, path });
  } catch (error) {
    throw new UserError(`The store cannot be kept in ${directory}: ${messageOf(error)}.`, "Give another directory.");
  }
}

/** An identity has parts with slashes between. A part that either side leaves empty is unknown, and matches anything. */
export function isSameIdentity(a: string, b: string): boolean {
  const [first, second] = [a.split("/"), b.split("/")];
  return first.length === second.length && first.every((part, i) => !part || !second[i] || part === second[i]);
}

type JsonHook = (key: string, value: unknown) => unknown;

export const tagBigInt: JsonHook = (_key, value) => (typeof value === "bigint" ? `${value}n` : value);
export const reviveBigInt: JsonHook = (_key, value) =>
  typeof value === "string" && /^\d+n$/.test(value) ? BigInt(value.slice(0, -1)) : value;

const checksum = (json: string): string => crc32(json).toString(16).padStart(CHECKSUM_DIGITS, "0");

let random = Buffer.alloc(0);

/** Asking for random bytes costs about the same for one nonce as for many. */
function nextNonce(): Uint8Array {
  random = random.length > NONCE_SIZE ? random.subarray(NONCE_SIZE) : randomBytes(256 * NONCE_SIZE);
  return random.subarray(0, NONCE_SIZE);
}

/** LMDB has no checksums of its own. With keys the value is encrypted instead, which shows damage too. */
export function pack(value: unknown, keys?: Keyring, replacer?: JsonHook): string {
  const json = JSON.stringify(value, replacer);
  if (keys === undefined) return checksum(json) + json;
  return Buffer.from(keys.box("store", utf8(json), PADDING, nextNonce())).toString("base64");
}

export function unpack(packed: string, keys?: Keyring, reviver?: JsonHook): unknown {
  if (keys !== undefined) {
    const plain = keys.unbox("store", Buffer.from(packed, "base64"));
    if (plain === undefined) throw new Error("It does not decrypt.");
    return JSON.parse(Buffer.from(plain).toString(), reviver);
  }
  const json = packed.slice(CHECKSUM_DIGITS);
  if (!packed.startsWith(checksum(json))) throw new Error("Wrong checksum.");
  return JSON.parse(json, reviver);
}
