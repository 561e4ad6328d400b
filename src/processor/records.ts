// The values in the store and the journal.
import { randomBytes } from "node:crypto";
import { crc32 } from "node:zlib";
import { utf8 } from "../protocol/bytes";
import { type Keyring, NONCE_SIZE } from "../protocol/sealed/keyring";

const CHECKSUM_DIGITS = 8;
/** Any balance fits, so an encrypted one does not show how many digits it has. */
const PADDING = 192;

/** What was read is not what was written. */
export class DamageError extends Error {}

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

/**
 * LMDB has no checksums of its own. With keys the value is encrypted instead, which shows damage too, and is padded
 * as for so many `items`.
 */
export function pack(value: unknown, keys?: Keyring, replacer?: JsonHook, items = 1): string {
  const json = JSON.stringify(value, replacer);
  if (keys === undefined) return checksum(json) + json;
  return Buffer.from(keys.box("store", utf8(json), items * PADDING, nextNonce())).toString("base64");
}

export function unpack(packed: string, keys?: Keyring, reviver?: JsonHook): unknown {
  if (keys !== undefined) {
    const plain = keys.unbox("store", Buffer.from(packed, "base64"));
    if (plain === undefined) throw new DamageError("It does not decrypt.");
    return JSON.parse(Buffer.from(plain).toString(), reviver);
  }
  const json = packed.slice(CHECKSUM_DIGITS);
  if (!packed.startsWith(checksum(json))) throw new DamageError("Wrong checksum.");
  return JSON.parse(json, reviver);
}
