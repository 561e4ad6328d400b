// Queries: an application answers a question about its state, and changes nothing.
import { isAsyncFunction } from "node:util/types";
import { fromHex } from "../protocol/bytes";
import { ETH } from "../protocol/types";
import { type Context, MachineError, QUERY_LIMITS, reasonOf } from "./application";
import { type Environment, RequestContext } from "./execution";
import { type LeafReader, overlay } from "./state";
import { withTimeLimit } from "./time-limit";
import { promotionAt, withCurrentCode } from "./upgrades";

export { QUERY_LIMITS };

/** Addresses and the payload in lower-case hex. */
export interface Question {
  sender: string;
  payload: string;
  time: bigint;
  owner: string;
  /** The time whose code answers, if not `time`. */
  codeTime?: bigint;
}

/** The query failed, and only that: its message is the cause, at most 200 characters. */
export class QueryError extends Error {}

/** Returns the result in hex. It throws a `QueryError`, or a `MachineError` if this machine cannot run a guest just now. */
export function runQuery(question: Question, state: LeafReader, environment: Environment): string {
  const promotion = promotionAt(question.codeTime ?? question.time, state, environment.program);
  const run = (): string => answer(question, promotion ? overlay(promotion, state) : state, environment);
  try {
    // Fuel bounds a guest.
    return environment.program.kind === "javascript" ? withTimeLimit(QUERY_LIMITS.runTimeMs, run) : run();
  } catch (error) {
    throw error instanceof MachineError ? error : new QueryError(reasonOf(error), { cause: error });
  }
}

function answer({ sender, payload: hex, time, owner }: Question, state: LeafReader, environment: Environment): string {
  const { query } = withCurrentCode(environment, state).program;
  if (query === undefined) throw new Error("the application has no queries");
  // It is never started, since what follows an `await` would run with no time limit.
  if (isAsyncFunction(query)) throw new Error("a query must be synchronous");
  const payload = fromHex(hex);
  if (payload.length > QUERY_LIMITS.payloadBytes) {
    throw new Error(`the payload has ${payload.length} bytes, over ${QUERY_LIMITS.payloadBytes}`);
  }

  const context = new RequestContext({ sender, owner, tokenAddress: ETH, assetAmount: 0n }, state, environment);
  return context.close(query({ sender, payload, time }, readOnly(context)), QUERY_LIMITS.resultBytes);
}

function readOnly(context: RequestContext): Context {
  const refusing = (call: keyof Context) => (): never => context.refuse(`a query can only read, and it called ${call}`);
  return {
    config: context.config,
    owner: context.owner,
    token: (shortId) => context.token(shortId),
    balanceOf: (account, tokenAddress) => context.balanceOf(account, tokenAddress),
    canReceive: (account) => context.canReceive(account),
    get: (key) => context.get(key),
    credit: refusing("credit"),
    debit: refusing("debit"),
    transfer: refusing("transfer"),
    withdraw: refusing("withdraw"),
    put: refusing("put"),
    notify: refusing("notify"),
  };
}
