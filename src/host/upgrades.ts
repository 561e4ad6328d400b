// New code for a WebAssembly application whose manifest names a delay.
import { fromHex } from "../protocol/bytes";
import type { Manifest } from "../protocol/manifest";
import { operationOf, unreadable } from "../protocol/operations";
import {
  type CodeRecord,
  RETRACTION,
  decodeAnnouncement,
  decodeCodeRecord,
  decodePart,
  encodeCodeRecord,
  firstRecordOf,
} from "../protocol/upgrade";
import { MachineError } from "./application";
import type { Effects, Environment, QueuedRequest } from "./execution";
import { MODULE_IDS, hostLeaf, hostValue } from "./host-leaves";
import type { Program } from "./program";
import { CODE_ID, type LeafReader, type Writes } from "./state";
import { MODULE_LIMITS } from "./wasm/costs";

/** DEFLATE makes no module larger than this. */
const MAX_PACKED_BYTES = MODULE_LIMITS.bytes + 1_024;

/** `undefined` if the application's code cannot change. */
export function codeRecordOf(state: LeafReader, manifest: Manifest | undefined): CodeRecord | undefined {
  const first = firstRecordOf(manifest);
  const kept = first && hostValue(CODE_ID, state);
  return kept === undefined ? first : decodeCodeRecord(kept);
}

const recordLeaf = (record: CodeRecord): ReturnType<typeof hostLeaf> => hostLeaf(CODE_ID, encodeCodeRecord(record));
const packedIn = (state: LeafReader, which: keyof typeof MODULE_IDS): string =>
  hostValue(MODULE_IDS[which], state) ?? "0x";

/** What makes the pending code the current one, if a request that was queued at `time` runs it. */
export function promotionAt(time: bigint, state: LeafReader, { manifest }: Program): Writes | undefined {
  const { delay = 0n, pending } = codeRecordOf(state, manifest) ?? {};
  if (pending?.from === undefined || time < pending.from) return undefined;
  return new Map([
    recordLeaf({ delay, current: pending.hash }),
    hostLeaf(MODULE_IDS.current, packedIn(state, "pending")),
    hostLeaf(MODULE_IDS.pending, "0x"),
  ]);
}

/** The environment with the code that the state has as current. */
export function withCurrentCode<E extends Environment>(environment: E, state: LeafReader): E {
  const { program } = environment;
  const current = codeRecordOf(state, program.manifest)?.current;
  if (current === undefined || program.load === undefined) return environment;
  const code = program.load(current, () => fromHex(packedIn(state, "current")));
  // It was valid when it was supplied.
  if (code === undefined) throw new MachineError(`this machine cannot load the module ${current}`);
  return { ...environment, program: { ...program, ...code } };
}

/** Runs an announcement, a part or a retraction. It throws why one fails, and changes nothing. */
export function changeCode(request: QueuedRequest, state: LeafReader, environment: Environment): Effects {
  const { payload, sender, owner, assetAmount } = request;
  const record = codeRecordOf(state, environment.program.manifest);
  if (record === undefined) throw new Error("the application was registered with no upgrade delay");
  if (assetAmount > 0n) throw new Error("a request about new code takes no deposit");
  const done = (pending: CodeRecord["pending"], packed = "0x"): Effects => ({
    result: "0x",
    withdrawals: [],
    writes: new Map([recordLeaf({ ...record, pending }), hostLeaf(MODULE_IDS.pending, packed)]),
  });
  if (operationOf(payload) === "supply") return done(...supplied(request, record, state, environment.program));

  environment.onOwnerRead?.(request);
  if (sender.toLowerCase() !== owner.toLowerCase()) throw new Error("only the application's owner changes its code");
  const announced = decodeAnnouncement(payload);
  if (announced !== undefined) return done(announced);
  if (payload !== RETRACTION) throw unreadable("an announcement takes two hashes, and a retraction nothing");
  if (record.pending === undefined) throw new Error("no new code is pending");
  return done(undefined);
}

function supplied(
  { payload, submittedAt }: QueuedRequest,
  { pending, delay }: CodeRecord,
  state: LeafReader,
  { load }: Program,
): [pending: CodeRecord["pending"], packed: string] {
  const part = decodePart(payload, pending?.next);
  if (pending === undefined || part === undefined) throw new Error("this is not the next part of an announced module");
  const [{ hash }, packed] = [pending, packedIn(state, "pending") + part.bytes.slice(2)];
  if (packed.length / 2 > MAX_PACKED_BYTES) throw new Error("the module is too large");
  if (part.next !== undefined) return [{ hash, next: part.next }, packed];
  // The cause is left out, since its words can be the engine's.
  if (load?.(hash, () => fromHex(packed), true) === undefined) {
    throw new Error("the module is invalid, or is not the announced one");
  }
  return [{ hash, from: submittedAt + delay }, packed];
}
