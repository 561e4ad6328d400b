import { getAddress, keccak256, sha256 } from "ethers";
import { z } from "zod";
import { type Remedy, UserError, messageOf } from "../errors";
import { type LeafChange, decodeDiff, encodeDiff } from "./diff";
import type { PublicLeaf } from "./public-leaves";
import { requestId } from "./typed-data";
import { type EndpointId, MAX_PAYLOAD_SIZE, type SubmittedRequest } from "./types";

// docs/formats.md gives the layout.
const FORMAT_VERSION = 1;

/** About 2.5 million balances. */
export const MAX_SNAPSHOT_BYTES = 256 * 2 ** 20;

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

export const snapshotTooLarge = (): SnapshotError =>
  new SnapshotError(`is too large: the limit is ${MAX_SNAPSHOT_BYTES / 2 ** 20} MiB`);

const hex = (bytes: number): z.ZodString => z.string().regex(new RegExp(`^0x[0-9a-fA-F]{${2 * bytes}}$`));
const integer = z.string().regex(/^\d{1,78}$/);
const count = z.int().nonnegative();

/** The checksum is over the fields in this order, so a file that a tool has laid out anew still passes. */
const contentSchema = z.object({
  formatVersion: z.literal(FORMAT_VERSION),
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
  leaves: z.string(),
});
const fileSchema = contentSchema.extend({ checksum: hex(32) });

const checksumOf = (content: object): string => sha256(new TextEncoder().encode(JSON.stringify(content)));

export function encodeSnapshot({ endpoint, applicationId, requests, leaves, ...rest }: Snapshot): string {
  const inDecimal = (request: SubmittedRequest): object =>
    Object.fromEntries(Object.entries(request).map(([name, value]) => [name, String(value)]));
  const content = contentSchema.parse({
    ...rest,
    formatVersion: FORMAT_VERSION,
    chainId: String(endpoint.chainId),
    endpoint: endpoint.address,
    applicationId: String(applicationId),
    requests: requests.map(inDecimal),
    leaves: encodeDiff(leaves),
  });
  return `${JSON.stringify({ ...content, checksum: checksumOf(content) })}\n`;
}

/** Refuses a text that is not a whole snapshot of this endpoint. Whether it is true is for the chain to say. */
export function decodeSnapshot(text: string, endpoint: EndpointId): Snapshot {
  if (text.length > MAX_SNAPSHOT_BYTES) throw snapshotTooLarge();
  const { checksum, ...content } = parse(text);
  if (checksum !== checksumOf(content)) throw new SnapshotError("was altered or damaged: its checksum is wrong");
  const remedy = "Check the network and the endpoint, or get this endpoint's snapshot.";
  if (BigInt(content.chainId) !== endpoint.chainId) {
    throw new SnapshotError(`is of chain ${content.chainId}, and not of chain ${endpoint.chainId}`, remedy);
  }
  if (content.endpoint.toLowerCase() !== endpoint.address.toLowerCase()) {
    throw new SnapshotError(`is of endpoint ${content.endpoint}, and not of ${endpoint.address}`, remedy);
  }

  const { blockNumber, blockHash, head, tail, stateRoot, notes } = content;
  const applicationId = BigInt(content.applicationId);
  try {
    const leaves = decodeDiff(content.leaves);
    const isNew = (leaf: LeafChange, at: number): boolean =>
      leaf.kind === "sealed" ? leaf.position === at : !("position" in leaf);
    if (!leaves.every(isNew)) throw new RangeError("a leaf is not a new one");
    const requests = content.requests.map((request) => requestOf(applicationId, request));
    const place = { blockNumber, blockHash, head, tail, stateRoot };
    return { endpoint, applicationId, ...place, leaves: leaves as PublicLeaf[], requests, notes };
  } catch (error) {
    throw new SnapshotError(`is malformed: ${messageOf(error).slice(0, 200).replace(/\.$/, "")}`);
  }
}

function parse(text: string): z.infer<typeof fileSchema> {
  let json: { formatVersion?: unknown } | null;
  try {
    json = JSON.parse(text) as typeof json;
  } catch {
    const isCut = /^\s*(\{|$)/.test(text) && !/"\s*\}\s*$/.test(text.slice(-100));
    throw new SnapshotError(isCut ? "is cut short" : "is damaged, or is no snapshot: it is not JSON");
  }
  if (typeof json?.formatVersion === "number" && json.formatVersion > FORMAT_VERSION) {
    throw new SnapshotError(`has version ${json.formatVersion}`, "Update this package, which reads version 1.");
  }
  const parsed = fileSchema.safeParse(json);
  if (parsed.success) return parsed.data;
  const field = parsed.error.issues[0].path.join(".") || "content";
  throw new SnapshotError(`is damaged, or is no snapshot: its ${field} is missing or malformed`);
}

/** The id is worked out here, so that the chain's word on the id covers every field. */
function requestOf(applicationId: bigint, given: z.infer<typeof contentSchema>["requests"][number]): SubmittedRequest {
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
