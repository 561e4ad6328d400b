import { type Batch, type BatchRules, runBatch } from "../host/batch";
import type { BundleEnvironment } from "../host/bundle";
import type { QueuedRequest } from "../host/execution";
import type { Buildable, Transition } from "../host/state";
import type { StateUpdate } from "../protocol/types";

export type PlannedUpdate = Omit<StateUpdate, "settlements"> & Pick<Batch, "settlements">;

export interface Plan extends Omit<Batch, "settlements" | "writes"> {
  update: PlannedUpdate;
  transition: Transition;
}

/** The update that settles as many of `requests` as the rules allow, unless that is none. It changes nothing. */
export function plan(
  requests: readonly QueuedRequest[],
  state: Buildable,
  environment: BundleEnvironment,
  rules: BatchRules,
): Plan | undefined {
  const { settlements, writes, ...figures } = runBatch(requests, state, environment, rules);
  if (settlements.length === 0) return undefined;
  const { applicationId, index: firstIndex } = requests[0];
  const transition = state.prepare(writes, Number(firstIndex) + settlements.length);
  const { previousRoot, root: newRoot, diff } = transition;
  return { update: { applicationId, firstIndex, previousRoot, newRoot, settlements, diff }, transition, ...figures };
}
