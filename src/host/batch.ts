import { decodeOutcomes } from "../protocol/bundle";
import { Outcome } from "../protocol/types";
import { type BundleEnvironment, type Settler, isBundleFor, requireFees, runBundle } from "./bundle";
import { type Cost, REQUEST_COST, UPDATE_COST, costOf, fits, sum } from "./cost";
import { type Step, decide } from "./decision";
import { type Effects, type Environment, LIMITS, type QueuedRequest } from "./execution";
import { runRequest } from "./run";
import { isReport } from "./sealed/reports";
import { type LeafReader, type Writes, merge, overlay } from "./state";
import { TimeLimitError, withTimeLimit } from "./time-limit";

export interface BatchRules {
  /** What a completed or failed request is charged, unless it reserved less. A bundle pays it for each message. */
  fee: bigint;
  /** The gas that the update may be expected to use. */
  maxGas: number;
  /** The most requests and messages to run, if fewer than fit. Only a bundle that comes first is cut to this. */
  maxItems?: number;
  /** From this index on, the batch ends before a request that looks at the owner. */
  ownerKnownUntil?: number;
}

export interface Batch {
  settlements: Omit<Step, "writes">[];
  writes: Writes;
  cost: Cost;
  /** For each settlement: how many messages it ran, or 1. */
  items: number[];
}

/** A request that an update on chain settled, with what it logged. */
export type Logged = Pick<Step, "request" | "outcome" | "result">;

/** A request, or a message of a bundle, as a replay meets it. */
export interface Observed extends Logged {
  /** If it completed. */
  effects?: Effects;
  before: LeafReader;
  bundle?: QueuedRequest;
}

/** After this long a bundle starts no more messages. Hundreds of slow ones would hold up the process for many minutes. */
export const BUNDLE_TIME_MS = 10_000;

export type Runner = (request: QueuedRequest, state: LeafReader, environment: Environment) => Effects;

/** Runs as many of `requests` as fit one state update, and at least the first unless that must wait. It changes nothing. */
export function runBatch(
  requests: readonly QueuedRequest[],
  state: LeafReader,
  environment: BundleEnvironment,
  rules: BatchRules,
): Batch {
  const { run = runRequest } = environment;
  // Nothing else runs meanwhile, not even a signal's handler, so a slow batch is also cut by time.
  const soon = (): number => performance.now() + LIMITS.runTimeMs / 2;
  // Fuel bounds a guest, and the ledger has no loop. The clock may end their batch, but decides no outcome.
  if (environment.program.kind !== "javascript") return fill(requests, state, environment, rules, run, soon());

  const runTimed: Runner = (...args) =>
    isReport(args[0], environment) ? run(...args) : withTimeLimit(LIMITS.runTimeMs, () => run(...args));
  // A timer costs about as much as a ledger request, so one covers the whole batch unless that turns out slow.
  try {
    return withTimeLimit(LIMITS.runTimeMs, () => fill(requests, state, environment, rules, run));
  } catch (error) {
    if (!(error instanceof TimeLimitError)) throw error;
    return fill(requests, state, environment, rules, runTimed, soon());
  }
}

/**
 * Runs again what an update on chain completed. It is known to end, so there is no time limit. Other outcomes leave no
 * trace in the state, and may hang on what cannot be replayed, such as a short token, so they are believed.
 */
export function rerun(
  settled: readonly Logged[],
  state: LeafReader,
  environment: BundleEnvironment,
  { run = runRequest, observe }: { run?: Runner; observe?: (observed: Observed) => void } = {},
): Writes {
  const writes: Writes = new Map();
  const view = overlay(writes, state);
  const follow = ({ request, outcome, result }: Logged, before: LeafReader, bundle?: QueuedRequest): Effects => {
    const effects = outcome === Outcome.Completed ? run(request, before, environment) : undefined;
    observe?.({ request, outcome, result, effects, before, bundle });
    return effects ?? { result, withdrawals: [], writes: new Map() };
  };
  const following = ({ request: bundle, result }: Logged): Settler => {
    const outcomes = decodeOutcomes(result);
    return (request, before, index) => {
      const { fate, result = "0x" } = outcomes?.at(index) ?? {};
      if (fate !== "completed" && fate !== "failed") return undefined;
      const outcome = fate === "completed" ? Outcome.Completed : Outcome.Failed;
      return { outcome, ...follow({ request, outcome, result }, before, bundle) };
    };
  };
  for (const each of settled) {
    const hasMessages = each.outcome === Outcome.Completed && isBundleFor(each.request, environment);
    const effects = hasMessages ? runBundle(each.request, view, environment, following(each)) : follow(each, view);
    merge(writes, effects.writes);
  }
  return writes;
}

function fill(
  requests: readonly QueuedRequest[],
  state: LeafReader,
  environment: BundleEnvironment,
  rules: BatchRules,
  run: Runner,
  closesAt = Infinity,
): Batch {
  const { fee, maxGas, maxItems = Infinity, ownerKnownUntil = Infinity } = rules;
  const batch: Batch = { settlements: [], writes: new Map(), cost: UPDATE_COST, items: [] };
  const view = overlay(batch.writes, state);
  let room = maxItems;
  let readsOwner: boolean;
  const watched = { ...environment, onOwnerRead: () => (readsOwner = true) };
  for (const request of requests) {
    const isFirst = batch.settlements.length === 0;
    let items = 1;
    readsOwner = false;
    const step = decide(request, environment, fee, () => {
      if (!isBundleFor(request, environment)) return run(request, view, watched);
      requireFees(request);
      const effects = runBundle(
        request,
        view,
        environment,
        within(maxGas, isFirst ? maxItems : Infinity, watched, run),
      );
      items = Math.max(effects.messages ?? 0, 1);
      return effects;
    });
    const cost = sum(batch.cost, sum(REQUEST_COST, costOf(step, environment.program)));
    if (readsOwner && request.index >= ownerKnownUntil) break;
    if (!isFirst && (!fits(cost, maxGas) || items > room)) break;

    const { writes, ...settlement } = step;
    batch.settlements.push(settlement);
    merge(batch.writes, writes);
    batch.cost = cost;
    batch.items.push(Math.min(items, room));
    if ((room -= items) <= 0 || performance.now() >= closesAt) break;
  }
  return batch;
}

/** Runs as many of a bundle's messages as fit an update of its own, and at least the first. */
function within(maxGas: number, maxMessages: number, environment: Environment, run: Runner): Settler {
  let cost = sum(UPDATE_COST, REQUEST_COST);
  let count = 0;
  const closesAt = performance.now() + BUNDLE_TIME_MS;
  return (message, state) => {
    if (count === maxMessages || (count > 0 && performance.now() >= closesAt)) return undefined;
    const step = decide(message, environment, 0n, () => run(message, state, environment));
    cost = sum(cost, costOf(step, environment.program));
    return count++ === 0 || fits(cost, maxGas) ? step : undefined;
  };
}
