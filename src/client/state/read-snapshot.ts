import { answerOf, unlessPruned } from "../../chain/failures";
import { decodeText } from "../../input/text";
import { ByteReader, type Chunks } from "../../protocol/byte-reader";
import { joined, toHex } from "../../protocol/bytes";
import { MisfitError, proveLeaves } from "../../protocol/public-leaves";
import {
  MAX_SNAPSHOT_BYTES,
  type Snapshot,
  SnapshotError,
  type SnapshotHead,
  SnapshotTooLargeError,
  decodeSnapshot,
} from "../../protocol/snapshot";
import { MAGIC, decodeFrames } from "../../protocol/snapshot-frames";
import type { EndpointId } from "../../protocol/types";
import type { Hub } from "../history/reader";

/** The text of a snapshot of version 1, or the bytes of either version. */
export type SnapshotData = string | Uint8Array | Chunks;

/**
 * Refuses what is not a whole snapshot of this endpoint.
 * @param wantsLeaves Sees the head first. If it says no, the snapshot may come without its leaves.
 */
export async function readSnapshot(
  data: SnapshotData,
  endpoint: EndpointId,
  wantsLeaves: (head: SnapshotHead) => boolean = () => true,
): Promise<Snapshot> {
  if (typeof data === "string") {
    const snapshot = decodeSnapshot(data, endpoint);
    return (wantsLeaves(snapshot), snapshot);
  }
  const reader = new ByteReader(data instanceof Uint8Array ? [data] : data);
  try {
    const start = await reader.take(MAGIC.length);
    if (toHex(MAGIC).startsWith(toHex(start))) return await decodeFrames(reader, endpoint, wantsLeaves);
    const rest = await reader.take(MAX_SNAPSHOT_BYTES);
    if (reader.offset > MAX_SNAPSHOT_BYTES) throw new SnapshotTooLargeError();
    return await readSnapshot(decodeText(joined(start, rest)), endpoint, wantsLeaves);
  } finally {
    await reader.close();
  }
}

/** Refuses a snapshot whose leaves do not lead to the root that it claims. */
export async function checkLeaves({ leaves, stateRoot }: Snapshot): Promise<void> {
  const own = await proveLeaves(leaves).catch((error: unknown) => {
    if (!(error instanceof MisfitError)) throw error;
  });
  if (own?.root !== stateRoot) throw new SnapshotError("is false: its leaves do not lead to its root");
}

/** Checks a snapshot that a newer state makes needless, since its owner may count on it for a day with no other. */
export async function checkUnused(
  { endpoint }: Hub,
  given: Snapshot,
  onNotice?: (text: string) => void,
): Promise<void> {
  await checkLeaves(given);
  const { applicationId, blockNumber, stateRoot } = given;
  const now = await endpoint.getApplication(applicationId);
  if (now.stateRoot === stateRoot) return;
  const then =
    now.head > given.head
      ? await unlessPruned(answerOf(endpoint.getApplication(applicationId, { blockTag: blockNumber })))
      : now;
  if (then === undefined) {
    onNotice?.(`A newer state was used. This node cannot confirm the snapshot's root at block ${blockNumber}.`);
  } else if (then.stateRoot !== stateRoot) {
    throw new SnapshotError(`is false, or of another fork: the root at block ${blockNumber} is not ${stateRoot}`);
  }
}
