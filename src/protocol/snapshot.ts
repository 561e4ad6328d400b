// What a snapshot holds, and its version 1, which is JSON. docs/formats.md gives the layout.
import { sha256 as sha256Stream } from "@noble/hashes/sha2";
import { MaxUint256, getAddress, keccak256, sha256 } from "ethers";
import { z } from "zod";
import { type Remedy, UserError, messageOf } from "../errors";
import { toHex, utf8 } from "./bytes";
import { type LeafChange, decodeDiff, encodeDiff } from "./diff";
import type { PublicLeaf } from "./public-leaves";
import { requestId } from "./typed-data";
import { type EndpointId, MAX_PAYLOAD_SIZE, type SubmittedRequest } from "./types";

export type SnapshotVersion = 1 | 2;

/** Of version 1: about 2.5 million balances. */
export const MAX_SNAPSHOT_BYTES = 256 * 2 ** 20;
/** How many leaves are encoded at a time. A crowd is up to a hundred times the size of a balance. */
const PART = { open: 1_024, sealed: 64 };

/** All that is public of one application, as of the end of a block. Nothing in it is believed until the chain agrees. */
export interface Snapshot {
  endpoint: EndpointId;
  applicationId: bigint;
  blockNumber: number;
  /** A cache has none while a scan is under way. */
  blockHash?: string;
  head: number;
  tail: number;
  stateRoot: string;
  leaves: PublicLeaf[];
  /** Those from `head` to `tail`, cancelled ones included, and the parked ones. */
  requests: SubmittedRequest[];
  /** What a client's own cache keeps beside the above. In anybody else's snapshot it is ignored. */
  notes?: unknown;
}

export type SnapshotHead = Omit<Snapshot, "leaves">;

/** A snapshot to be written, whose leaves may be worked out a few at a time. */
export type LazySnapshot = SnapshotHead & {
  leaves: { length: number; slice(from: number, to: number): PublicLeaf[] };
};

export class SnapshotError extends UserError {
  override readonly name = "SnapshotError";

  /** @param fault What completes "The snapshot …". */
  constructor(
    fault: string,
    remedy: string | Remedy = "Get it again, or get another from the application's service or a mirror.",
  ) {
    super(`The snapshot ${fault}.`, remedy);
  }
}

export class SnapshotTooLargeError extends SnapshotError {
  constructor(limit = MAX_SNAPSHOT_BYTES) {
    const remedy = limit === MAX_SNAPSHOT_BYTES ? "Use version 2, which holds four times as much. " : "";
    super(`is too large: the limit is ${limit / 2 ** 20} MiB`, `${remedy}Check that it is a snapshot.`);
  }
}

export const laterVersion = (version: number): SnapshotError =>
  new SnapshotError(`has version ${version}`, "Update this package, which reads versions 1 and 2.");

export const damaged = (): SnapshotError => new SnapshotError("was altered or damaged: its checksum is wrong");

const hex = (bytes: number): z.ZodString => z.string().regex(new RegExp(`^0x[0-9a-fA-F]{${2 * bytes}}$`));
const integer = z.string().regex(/^\d{1,78}$/);
const count = z.int().nonnegative();

const headSchema = z.object({
  chainId: integer,
  endpoint: hex(20),
  applicationId: integer,
  blockNumber: count,
  blockHash: hex(32).optional(),
  head: count,
  tail: count,
  stateRoot: hex(32),
  requests: z.array(
    z.object({
      index: integer,
      sender: hex(20),
      feePayer: hex(20),
      tokenAddress: hex(20),
      assetAmount: integer,
      maxFeeValue: integer,
      submittedAt: integer,
      payload: z.string().max(2 + 2 * MAX_PAYLOAD_SIZE),
    }),
  ),
  notes: z.unknown().optional(),
});
type HeadJson = z.infer<typeof headSchema>;

/** The checksum is over the fields in this order, so a file that a tool has laid out anew still passes. */
const textSchema = z.object({
  formatVersion: z.literal(1),
  ...headSchema.shape,
  leaves: z.string(),
  checksum: hex(32),
});
/** The first frame of version 2. */
export const countedHeadSchema = headSchema.extend({ leaves: count });

export function headToJson({ endpoint, applicationId, requests, ...rest }: SnapshotHead): HeadJson {
  const inDecimal = (request: SubmittedRequest): object =>
    Object.fromEntries(Object.entries(request).map(([name, value]) => [name, String(value)]));
  return headSchema.parse({
    ...rest,
    chainId: String(endpoint.chainId),
    endpoint: endpoint.address,
    applicationId: String(applicationId),
    requests: requests.map(inDecimal),
  });
}

/** Refuses the head of another endpoint's snapshot. */
export function headFromJson(json: HeadJson, endpoint: EndpointId): SnapshotHead {
  const remedy = "Check the network and the endpoint, or get this endpoint's snapshot.";
  if (BigInt(json.chainId) !== endpoint.chainId) {
    throw new SnapshotError(`is of chain ${json.chainId}, and not of chain ${endpoint.chainId}`, remedy);
  }
  if (json.endpoint.toLowerCase() !== endpoint.address.toLowerCase()) {
    throw new SnapshotError(`is of endpoint ${json.endpoint}, and not of ${endpoint.address}`, remedy);
  }
  const { blockNumber, blockHash, head, tail, stateRoot, notes } = json;
  const applicationId = BigInt(json.applicationId);
  const requests = wellFormed(() => json.requests.map((request) => requestOf(applicationId, request)));
  return { endpoint, applicationId, blockNumber, blockHash, head, tail, stateRoot, requests, notes };
}

/** The leaves in order, a few at a time. */
export function* partsOf({ leaves }: LazySnapshot): Generator<PublicLeaf[]> {
  const step = leaves.slice(0, 1).at(0)?.kind === "sealed" ? PART.sealed : PART.open;
  for (let from = 0; from < leaves.length; from += step) yield leaves.slice(from, from + step);
}

/** Adds the leaves of a diff, each of which must be the next. Every sealed diff starts with the header. */
export function addLeaves(leaves: PublicLeaf[], diff: string): void {
  wellFormed(() => {
    const changes = decodeDiff(diff);
    const isSealed = changes.at(0)?.kind === "sealed";
    if (leaves.length > 0 && isSealed !== (leaves[0].kind === "sealed")) throw new RangeError("its diffs do not match");
    const isNew = (leaf: LeafChange): leaf is PublicLeaf =>
      leaf.kind === "sealed" ? leaf.position === leaves.length : !("position" in leaf);
    for (const leaf of isSealed && leaves.length > 0 ? changes.slice(1) : changes) {
      if (!isNew(leaf)) throw new RangeError("a leaf is not a new one");
      if (leaf.kind === "newBalance" && leaf.amount > MaxUint256) throw new RangeError("an amount is too large");
      leaves.push(leaf);
    }
  });
}

/** Version 1, a part at a time. It throws once that is too large to be read. */
export function* encodeText(snapshot: LazySnapshot): Generator<Uint8Array> {
  const checksum = sha256Stream.create();
  let size = 0;
  const summed = (text: string): Uint8Array => {
    const bytes = utf8(text);
    checksum.update(bytes);
    if ((size += bytes.length) > MAX_SNAPSHOT_BYTES - 100) throw new SnapshotTooLargeError();
    return bytes;
  };
  const diffStart = encodeDiff(snapshot.leaves.slice(0, 1)).slice(0, 4);
  yield summed(JSON.stringify({ formatVersion: 1, ...headToJson(snapshot), leaves: diffStart }).slice(0, -2));
  for (const part of partsOf(snapshot)) yield summed(encodeDiff(part).slice(diffStart.length));
  yield utf8(`","checksum":"${toHex(checksum.update(utf8('"}')).digest())}"}\n`);
}

export function encodeSnapshot(snapshot: LazySnapshot): string {
  const decoder = new TextDecoder();
  return Array.from(encodeText(snapshot), (part) => decoder.decode(part)).join("");
}

/** Refuses a text that is not a whole snapshot of this endpoint. Whether it is true is for the chain to say. */
export function decodeSnapshot(text: string, endpoint: EndpointId): Snapshot {
  if (text.length > MAX_SNAPSHOT_BYTES) throw new SnapshotTooLargeError();
  if (text.startsWith("SNAP", 1)) throw new SnapshotError("is binary, and was read as text", "Give its bytes.");
  const { checksum, ...content } = parseJson(text, textSchema);
  if (checksum !== sha256(utf8(JSON.stringify(content)))) throw damaged();
  const snapshot = { ...headFromJson(content, endpoint), leaves: [] };
  addLeaves(snapshot.leaves, content.leaves);
  return snapshot;
}

/** Whether JSON has more values than hashes and addresses leave room for. Parsing `[{},{},…]` takes 20 times its size. */
export function isTooDense(text: string): boolean {
  const marks = /[[{,]/g;
  for (let left = 1_000 + text.length / 16; left > 0; left--) if (!marks.test(text)) return false;
  return true;
}

export function parseJson<T>(text: string, schema: z.ZodType<T>): T {
  if (isTooDense(text)) throw new SnapshotError("is damaged, or is no snapshot: it has too many values for its size");
  let json: { formatVersion?: unknown; requests?: unknown } | null;
  try {
    json = JSON.parse(text) as typeof json;
  } catch {
    const isCut = /^\s*(\{|$)/.test(text) && !/"\s*\}\s*$/.test(text.slice(-100));
    throw new SnapshotError(isCut ? "is cut short" : "is damaged, or is no snapshot: it is not JSON");
  }
  if (typeof json?.formatVersion === "number" && json.formatVersion > 2) throw laterVersion(json.formatVersion);
  // A schema lists every fault, at some 5 kB for each wrong request, so it is shown none after the first.
  if (Array.isArray(json?.requests)) {
    const wrong = json.requests.findIndex((request) => !headSchema.shape.requests.element.safeParse(request).success);
    if (wrong >= 0) json.requests.length = wrong + 1;
  }
  const parsed = schema.safeParse(json);
  if (parsed.success) return parsed.data;
  const field = parsed.error.issues[0].path.join(".") || "content";
  throw new SnapshotError(`is damaged, or is no snapshot: its ${field} is missing or malformed`);
}

function wellFormed<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw new SnapshotError(`is malformed: ${messageOf(error).slice(0, 200).replace(/\.$/, "")}`);
  }
}

/** The id is worked out here, so that the chain's word on the id covers every field. */
function requestOf(applicationId: bigint, given: HeadJson["requests"][number]): SubmittedRequest {
  const request = {
    applicationId,
    index: BigInt(given.index),
    sender: getAddress(given.sender),
    feePayer: getAddress(given.feePayer),
    tokenAddress: getAddress(given.tokenAddress),
    assetAmount: BigInt(given.assetAmount),
    maxFeeValue: BigInt(given.maxFeeValue),
    submittedAt: BigInt(given.submittedAt),
    payloadHash: keccak256(given.payload),
  };
  return { ...request, id: requestId(request), payload: given.payload };
}
