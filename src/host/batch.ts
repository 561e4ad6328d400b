import { messageOf } from "../errors";
import { Outcome, type Settlement } from "../protocol/types";
import { toHex } from "../protocol/bytes";
import { MachineError } from "./application";
import type { LeafReader, Writes } from "./state";
import { type Effects, type Environment, LIMITS, type QueuedRequest, execute } from "./execution";
import { TimeLimitError, withTimeLimit } from "./time-limit";

export interface BatchRules {
  /** What a completed or failed request is charged, unless it reserved less. */
  fee: bigint;
  /** The gas that the update may be expected to use. */
  maxGas: number;
}

export interface Batch {
  settlements: (Settlement & { request: QueuedRequest })[];
  writes: Writes;
}

export type Step = Batch["settlements"][number] & { writes: Writes };
type Runner = (request: QueuedRequest, state: LeafReader) => Effects;

const MAX_REASON_LENGTH = 200;

/** Nodes do not relay a transaction over 128 KiB. */
const MAX_CALLDATA_BYTES = 120_000;

// Generous figures for an update's cost, as if every slot that it writes were new. Gas estimation has the last word.
const GAS = { update: 300_000, request: 45_000, payout: 55_000, byte: 40 };
const BYTES = { request: 544, withdrawal: 96, leaf: 58 };

/** Runs as many of `requests` as fit one state update, and at least the first. It changes nothing. */
export function runBatch(
  requests: readonly QueuedRequest[],
  state: LeafReader,
  environment: Environment,
  rules: BatchRules,
): Batch {
  const run: Runner = (request, view) => execute(request, view, environment);
  // Nothing else runs meanwhile, not even a signal's handler, so a slow batch is also cut by time.
  const soon = (): number => performance.now() + LIMITS.runTimeMs / 2;
  // Fuel bounds a guest. The clock may end its batch, but decides no outcome.
  if (environment.program.kind === "wasm") return fill(requests, state, environment, rules, run, soon());

  const runTimed: Runner = (request, view) => withTimeLimit(LIMITS.runTimeMs, () => run(request, view));
  // A timer costs about as much as a ledger request, so one covers the whole batch unless that turns out slow.
  try {
    return withTimeLimit(LIMITS.runTimeMs, () => fill(requests, state, environment, rules, run));
  } catch (error) {
    if (!(error instanceof TimeLimitError)) throw error;
    return fill(requests, state, environment, rules, runTimed, soon());
  }
}

/** Runs again the requests that an update on chain completed. They are known to end, so there is no time limit. */
export function rerun(completed: readonly QueuedRequest[], state: LeafReader, environment: Environment): Writes {
  const writes: Writes = new Map();
  const view = overlay(writes, state);
  for (const request of completed) merge(writes, execute(request, view, environment).writes);
  return writes;
}

function fill(
  requests: readonly QueuedRequest[],
  state: LeafReader,
  environment: Environment,
  rules: BatchRules,
  run: Runner,
  closesAt = Infinity,
): Batch {
  const batch: Batch = { settlements: [], writes: new Map() };
  const view = overlay(batch.writes, state);
  let gas = GAS.update;
  let bytes = 0;
  for (const request of requests) {
    const step = decide(request, environment, rules.fee, () => run(request, view));
    const cost = costOf(step);
    gas += cost.gas;
    bytes += cost.bytes;
    if (batch.settlements.length > 0 && (gas > rules.maxGas || bytes > MAX_CALLDATA_BYTES)) break;

    const { writes, ...settlement } = step;
    batch.settlements.push(settlement);
    merge(batch.writes, writes);
    if (performance.now() >= closesAt) break;
  }
  return batch;
}

/** What becomes of one request. An audit asks this too, so it cannot drift from what a processor does. */
export function decide(request: QueuedRequest, environment: Environment, due: bigint, run: () => Effects): Step {
  const nothing = { request, fee: 0n, result: "0x", withdrawals: [], writes: new Map() };
  if (request.cancelled) return { ...nothing, outcome: Outcome.Cancelled };

  const fee = due < request.maxFeeValue ? due : request.maxFeeValue;
  try {
    return { request, outcome: Outcome.Completed, fee, ...run() };
  } catch (error) {
    if (error instanceof MachineError) throw error;
    const result = toHex(Buffer.from(messageOf(error).slice(0, MAX_REASON_LENGTH)));
    const refundable = request.assetAmount === 0n || !environment.blockedTokens.has(request.tokenAddress.toLowerCase());
    return refundable
      ? { ...nothing, outcome: Outcome.Failed, fee, result }
      : { ...nothing, outcome: Outcome.Parked, result };
  }
}

function costOf({ request, outcome, result, withdrawals, writes }: Step): { gas: number; bytes: number } {
  const bytes = BYTES.request + result.length / 2 + BYTES.withdrawal * withdrawals.length + BYTES.leaf * writes.size;
  const payouts = withdrawals.length + (outcome !== Outcome.Completed && request.assetAmount > 0n ? 1 : 0);
  return { gas: GAS.request + GAS.payout * payouts + GAS.byte * (bytes - BYTES.request), bytes };
}

export function overlay(writes: Writes, state: LeafReader): LeafReader {
  return { get: (id) => writes.get(id) ?? state.get(id) };
}

export function merge(into: Writes, writes: Writes): void {
  for (const [id, leaf] of writes) into.set(id, leaf);
}
