import { type Effects, type Environment, type QueuedRequest, execute } from "./execution";
import { executeSealed } from "./sealed/execution";
import type { LeafReader } from "./state";

/** Runs one request of any application, and returns what it would do, or throws why it fails. It changes nothing. */
export const runRequest = (request: QueuedRequest, state: LeafReader, environment: Environment): Effects =>
  (environment.program.vault ? executeSealed : execute)(request, state, environment);
