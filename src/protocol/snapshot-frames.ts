// Version 2 of a snapshot, which is written and read a frame at a time. docs/formats.md gives the layout.
import { sha256 } from "ethers";
import type { ByteReader } from "./byte-reader";
import { bigEndian, fromHex, joined, toHex, utf8 } from "./bytes";
import { encodeDiff } from "./diff";
import { HASH_SIZE } from "./hashing";
import type { PublicLeaf } from "./public-leaves";
import {
  type LazySnapshot,
  MAX_SNAPSHOT_BYTES,
  type Snapshot,
  SnapshotError,
  type SnapshotHead,
  SnapshotTooLargeError,
  addLeaves,
  countedHeadSchema,
  damaged,
  headFromJson,
  headToJson,
  laterVersion,
  parseJson,
  partsOf,
} from "./snapshot";
import type { EndpointId } from "./types";

/** No text starts with this byte. */
export const MAGIC = Uint8Array.of(0x89, ...utf8("SNAP"));
const VERSION = 2;
/** What a client accepts to get it from a service. */
export const FRAMES_TYPE = "application/vnd.processor-endpoint.snapshot";

/** About ten million balances. */
export const MAX_FRAMES_BYTES = 512 * 2 ** 20;
const MAX_DIFF_BYTES = 2 ** 20;
const LENGTH_SIZE = 4;

/** It throws once it is too large to be read. */
export function* encodeFrames(snapshot: LazySnapshot): Generator<Uint8Array> {
  let size = MAGIC.length + 1;
  const frame = (body: Uint8Array): Uint8Array => {
    const framed = joined(bigEndian(body.length, LENGTH_SIZE), body, fromHex(sha256(body)));
    if ((size += framed.length) > MAX_FRAMES_BYTES) throw new SnapshotTooLargeError(MAX_FRAMES_BYTES);
    return framed;
  };
  const head = utf8(JSON.stringify({ ...headToJson(snapshot), leaves: snapshot.leaves.length }));
  yield joined(MAGIC, Uint8Array.of(VERSION), frame(head));
  const header = snapshot.leaves.slice(0, 1);
  for (const part of partsOf(snapshot)) {
    const lacksHeader = part[0].kind === "sealed" && part[0].position > 0;
    yield frame(fromHex(encodeDiff(lacksHeader ? [...header, ...part] : part)));
  }
}

/**
 * Reads what follows the magic, and refuses it at the first frame that is wrong.
 * @param wantsLeaves Sees the head first. If it says no, the rest is left unread.
 */
export async function decodeFrames(
  reader: ByteReader,
  endpoint: EndpointId,
  wantsLeaves: (head: SnapshotHead) => boolean,
): Promise<Snapshot> {
  const take = async (size: number): Promise<Uint8Array> => {
    if (reader.offset + size > MAX_FRAMES_BYTES) throw new SnapshotTooLargeError(MAX_FRAMES_BYTES);
    const bytes = await reader.take(size);
    if (bytes.length < size) throw new SnapshotError(`is cut short at byte ${reader.offset}`);
    return bytes;
  };
  const frame = async (limit: number): Promise<Uint8Array> => {
    const size = Number(toHex(await take(LENGTH_SIZE)));
    if (size > limit) throw new SnapshotError(`is damaged: a frame claims ${size} bytes, and the limit is ${limit}`);
    const body = await take(size);
    if (toHex(await take(HASH_SIZE)) !== sha256(body)) throw damaged();
    return body;
  };

  const [version] = await take(1);
  if (version !== VERSION) throw laterVersion(version);
  const json = parseJson(new TextDecoder().decode(await frame(MAX_SNAPSHOT_BYTES)), countedHeadSchema);
  const head = headFromJson(json, endpoint);
  const leaves: PublicLeaf[] = [];
  if (!wantsLeaves(head)) return { ...head, leaves };
  while (leaves.length < json.leaves) {
    const before = leaves.length;
    addLeaves(leaves, toHex(await frame(MAX_DIFF_BYTES)));
    if (leaves.length === before) throw new SnapshotError("is malformed: a frame has no leaves");
  }
  if (leaves.length > json.leaves || (await reader.take(1)).length > 0) {
    throw new SnapshotError(`is malformed: it goes on after its ${json.leaves} leaves`);
  }
  return { ...head, leaves };
}
