import { isAboutCode } from "../protocol/upgrade";
import type { Effects, Environment, QueuedRequest } from "./execution";
import { operationIn, perform } from "./operations";
import { executeSealed } from "./sealed/execution";
import { type LeafReader, overlay } from "./state";
import { changeCode, promotionAt, withCurrentCode } from "./upgrades";

/**
 * Runs one request of any application, under the code that was in force when it was queued. It returns what the request
 * would do, or throws why it fails, and changes nothing.
 */
export function runRequest(request: QueuedRequest, state: LeafReader, environment: Environment): Effects {
  const promotion = promotionAt(request.submittedAt, state, environment.program);
  if (promotion === undefined) return dispatch(request, state, environment);
  const effects = dispatch(request, overlay(promotion, state), environment);
  return { ...effects, writes: new Map([...promotion, ...effects.writes]) };
}

function dispatch(request: QueuedRequest, state: LeafReader, environment: Environment): Effects {
  const { payload, isMessage } = request;
  // Only what stands in the queue in the open can be seen by all before it is settled.
  if (!isMessage && operationIn(payload, environment) && isAboutCode(payload)) {
    return changeCode(request, state, environment);
  }
  return (environment.program.vault ? executeSealed : perform)(request, state, withCurrentCode(environment, state));
}
