// How an application gets new code: the requests, and the record that its root covers. docs/formats.md gives the layouts.
import { ZeroHash, sha256 } from "ethers";
import { digitsOf, toHex } from "./bytes";
import type { Manifest } from "./manifest";
import { type OperationName, bodyOf, encodeOperation, fieldsOf, operationOf } from "./operations";
import { MAX_PAYLOAD_SIZE, type SubmittedRequest } from "./types";

/** An application's code, as its state tells it. The hashes are SHA-256. */
export interface CodeRecord {
  /** In seconds. */
  delay: bigint;
  /** The module that the last completed request ran under. */
  current: string;
  pending?: {
    hash: string;
    /** The hash of the part that comes next, until the module is whole. */
    next?: string;
    /** Once it is whole: the first `submittedAt` that runs it. */
    from?: bigint;
  };
}

/** New code that has been announced. */
export interface Upgrade {
  /** The module's SHA-256. */
  hash: string;
  /** Requests that are queued from this time on run it. It is absent until the whole module is on chain. */
  from?: bigint;
  /** Until then: the hash of the part that comes next, after those in the queue. */
  next?: string;
  /** Whether the announcement is still in the queue. */
  isQueued: boolean;
  /** Set if its sender may not have been the owner, in which case it will fail. */
  isInDoubt?: true;
  /** Whether a request in the queue takes it back, or announces other code, in time. Its sender may still cancel that. */
  isRetracted: boolean;
}

const HASH_SIZE = 32;
const HASH_END = 2 + 2 * HASH_SIZE;
const RECORD_VERSION = "01";
/** What a part's payload has room for, after the operation and the next part's hash. */
export const PART_SIZE = MAX_PAYLOAD_SIZE - 2 - HASH_SIZE;
export const RETRACTION = encodeOperation("retract");

const UPGRADE_OPERATIONS: readonly (OperationName | undefined)[] = ["announce", "supply", "retract"];
export const isAboutCode = (payload: string): boolean => UPGRADE_OPERATIONS.includes(operationOf(payload));

/** Each part starts with the hash of the next, so one announced hash fixes every byte, and a stranger can spoil none. */
export function encodeUpgrade(hash: string, packed: Uint8Array): { announcement: string; parts: string[] } {
  const parts: string[] = [];
  let next = ZeroHash;
  for (let at = PART_SIZE * (Math.ceil(packed.length / PART_SIZE) - 1); at >= 0; at -= PART_SIZE) {
    parts.unshift(encodeOperation("supply", next, toHex(packed.subarray(at, at + PART_SIZE))));
    next = hashOfPart(parts[0]);
  }
  return { announcement: encodeOperation("announce", hash, next), parts };
}

export const hashOfPart = (payload: string): string => sha256(bodyOf(payload));

/** `undefined` unless it is a well-formed announcement. */
export function decodeAnnouncement(payload: string): { hash: string; next: string } | undefined {
  const body = operationOf(payload) === "announce" ? bodyOf(payload) : "";
  const [hash, next] = [body.slice(0, HASH_END), `0x${body.slice(HASH_END)}`];
  return next.length === HASH_END && hash !== ZeroHash && next !== ZeroHash ? { hash, next } : undefined;
}

/** `undefined` unless it is the part with that hash. The last has no `next`. */
export function decodePart(payload: string, hash?: string): { next?: string; bytes: string } | undefined {
  if (hash === undefined || operationOf(payload) !== "supply" || hashOfPart(payload) !== hash) return undefined;
  const body = bodyOf(payload);
  if (body.length <= HASH_END) return undefined;
  return { next: unlessZero(body.slice(0, HASH_END)), bytes: `0x${body.slice(HASH_END)}` };
}

const unlessZero = (hash: string): string | undefined => (hash === ZeroHash ? undefined : hash);

/** As it is before any request, or `undefined` if the code cannot change. */
export function firstRecordOf(manifest: Manifest | undefined): CodeRecord | undefined {
  if (manifest?.upgradeDelay === undefined || manifest.code.kind !== "wasm") return undefined;
  return { delay: BigInt(manifest.upgradeDelay), current: manifest.code.hash };
}

export function encodeCodeRecord({ delay, current, pending }: CodeRecord): string {
  const { hash = ZeroHash, next = ZeroHash, from = 0n } = pending ?? {};
  return `0x${RECORD_VERSION}${digitsOf(delay, 4)}${[current, hash, next].map((each) => each.slice(2)).join("")}${digitsOf(from, 8)}`;
}

/** `undefined` for a record of another version. Bytes that follow it are ignored. */
export function decodeCodeRecord(hex: string): CodeRecord | undefined {
  const { take } = fieldsOf(hex);
  if (take(1) !== `0x${RECORD_VERSION}`) return undefined;
  const [delay, current, hash, next] = [BigInt(take(4)), take(HASH_SIZE), take(HASH_SIZE), take(HASH_SIZE)];
  const pending = { hash, next: unlessZero(next), from: BigInt(take(8)) || undefined };
  return hash === ZeroHash ? { delay, current } : { delay, current, pending };
}

/**
 * All the code that is pending or queued, oldest first. Any queued request may yet be cancelled, and a queued module
 * may prove invalid, so this errs towards more code and an earlier date.
 * @param isOwners Whether a request's sender owned the application when it was queued, or `undefined` if that is unknown.
 */
export function upgradesOf<R extends SubmittedRequest>(
  { delay, pending }: CodeRecord,
  queue: Iterable<R>,
  isOwners: (request: R) => boolean | undefined,
): Upgrade[] {
  const upgrades: Upgrade[] = pending ? [{ ...pending, isQueued: false, isRetracted: false }] : [];
  for (const request of queue) {
    const { payload, submittedAt, assetAmount } = request;
    if (assetAmount > 0n || !isAboutCode(payload)) continue;
    const announced = decodeAnnouncement(payload);
    const endsPending = (announced !== undefined || payload === RETRACTION) && isOwners(request) === true;
    for (const upgrade of upgrades) {
      upgrade.isRetracted ||= endsPending && (upgrade.from === undefined || submittedAt < upgrade.from);
      const part = decodePart(payload, upgrade.next);
      if (part) Object.assign(upgrade, { next: part.next, from: part.next ? undefined : submittedAt + delay });
    }
    if (announced === undefined || isOwners(request) === false) continue;
    upgrades.push({ ...announced, isQueued: true, isRetracted: false, ...(!isOwners(request) && { isInDoubt: true }) });
  }
  return upgrades;
}
