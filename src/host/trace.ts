// Running one request again, watched, in the state just before it.
import { printableBytes } from "../input/text";
import { type Fate, decodeOutcomes } from "../protocol/bundle";
import type { OperationName } from "../protocol/operations";
import { type Notice, decodeAnswer } from "../protocol/result";
import { sealedMessageId } from "../protocol/sealed/message";
import { decodeAct } from "../protocol/session";
import { Outcome, type Settlement, type Withdrawal } from "../protocol/types";
import { type Falsehood, compare } from "./audit-request";
import {
  type BundleEnvironment,
  type OpenedMessage,
  type Settler,
  isBundleFor,
  openBundle,
  requireFees,
  runBundle,
} from "./bundle";
import { CallLog, type TracedCall } from "./call-log";
import { type Step, decide } from "./decision";
import { type Effects, type Environment, LIMITS, type QueuedRequest } from "./execution";
import { operationIn } from "./operations";
import { runRequest } from "./run";
import { openLogged } from "./sealed/execution";
import { isReport } from "./sealed/reports";
import type { LeafReader, Writes } from "./state";
import { withTimeLimit } from "./time-limit";
import { watch } from "./watch";

/** What an update logged. */
export type Said = Pick<Settlement, "outcome" | "result" | "withdrawals">;

/** A request, with what was logged of it unless it is still queued. */
export interface Entry {
  request: QueuedRequest;
  said?: Said;
}

interface Ending {
  /** A message that did not run has its fate. */
  state: Lowercase<keyof typeof Outcome> | Fate;
  result?: string;
  reason?: string;
}

/** All of it is in the clear. A message that is not validly signed has little more than its state. */
export interface Trace extends Ending {
  id?: string;
  sender?: string;
  /** The account that a session key named. `payload` is then what the application was to get. */
  actsFor?: string;
  /** If the payload is the host's own. */
  operation?: OperationName;
  payload?: string;
  deposit?: { tokenAddress: string; amount: bigint };
  notices: Notice[];
  withdrawals: Withdrawal[];
  /** These three are a guest's, if it ran. `offsets` tells where in the module it failed. */
  moduleHash?: string;
  fuel?: number;
  offsets?: number[];
  callCount: number;
  calls: TracedCall[];
  /** Of a bundle that completed. */
  messages?: Trace[];
  /** What the chain logged, if the rerun gives something else. */
  difference?: { subject: Falsehood["subject"] } & Partial<Ending & Pick<Said, "withdrawals">>;
}

/** JavaScript that is said to have completed did so in time, though perhaps on a faster machine. */
const PATIENCE_MS = 10_000;
/** The messages of a bundle share its limit on calls, but each keeps this many. */
const LEAST_CALLS = 10;
const NOTHING = { notices: [], withdrawals: [], callCount: 0, calls: [] };

/** Whether it is the request with this id, or a bundle that has the message. */
export const holds = (request: QueuedRequest, id: string, environment: BundleEnvironment): boolean =>
  request.id === id || messagesOf(request, environment).some((message) => idOf(message) === id);

/**
 * Runs a request, or the message `id` of a bundle. It changes nothing.
 * @param limit How many calls to keep.
 * @returns The `writes` of all of the entry, as far as the log leaves them standing.
 */
export function traceEntry(
  entry: Entry,
  id: string,
  state: LeafReader,
  given: BundleEnvironment,
  limit: number,
): { trace: Trace; writes: Writes } {
  const { said } = entry;
  const request = said ? { ...entry.request, cancelled: said.outcome === Outcome.Cancelled } : entry.request;
  // Parking itself says that the deposit's token was short. Of any other token the logs say nothing.
  const blocked = said?.outcome === Outcome.Parked ? [request.tokenAddress.toLowerCase()] : [];
  const environment = { ...given, blockedTokens: new Set(blocked) };
  if (!isBundleFor(request, environment)) {
    const { trace, step } = traceOne({ request, said }, state, environment, limit);
    return { trace, writes: step.writes };
  }

  const opened = messagesOf(request, environment);
  const share = request.id === id ? Math.max(Math.floor(limit / opened.length), Math.min(limit, LEAST_CALLS)) : limit;
  const { step, messages } = traceBundle({ request, said }, state, environment, share);
  const isFollowed = messages !== undefined && said?.outcome === Outcome.Completed;
  const difference = isFollowed ? undefined : differenceOf({ request, said }, step, state, environment);
  if (request.id === id) {
    const whole = { ...NOTHING, ...termsOf(request, environment), ...endingOf(request, step, state, environment) };
    return { trace: { ...whole, payload: undefined, result: undefined, messages, difference }, writes: step.writes };
  }

  // A bundle can hold a message twice, and then runs it once at most.
  const copies = isFollowed || !said ? messages?.filter((message) => message.id === id) : undefined;
  if (copies) return { trace: copies.find(hasRun) ?? copies[0], writes: step.writes };
  const ending = endingOf(request, said?.outcome === Outcome.Completed ? step : (said ?? step), state, environment);
  const message = opened.find((each) => idOf(each) === id) as OpenedMessage;
  return { trace: { ...passed(message, ending.state), ...ending, difference }, writes: step.writes };
}

/** A message has not if it was passed over, or if its whole bundle failed. Another bundle may then bring it again. */
export const hasRun = ({ payload }: Trace): boolean => payload !== undefined;

function traceOne(
  { request, said }: Entry,
  state: LeafReader,
  given: Environment,
  limit: number,
): { trace: Trace; step: Step } {
  const log = new CallLog(limit);
  const { environment, seen } = watch(given, log.add);
  const isTimed = given.program.kind === "javascript" && !isReport(request, given);
  const ms = said?.outcome === Outcome.Completed ? PATIENCE_MS : LIMITS.runTimeMs;
  let effects: Effects | undefined;
  const run = (): Effects => (effects = runRequest(request, state, environment));
  const step = decide(request, given, 0n, isTimed ? (): Effects => withTimeLimit(ms, run) : run);

  const { vault, manifest } = given.program;
  // A report is sealed to a key of its own, and so has no plaintext here.
  const plain = vault ? effects?.plain : effects?.result;
  const payload = vault ? openLogged(request, "0x", state, given).payload : request.payload;
  const trace = {
    ...termsOf({ ...request, payload }, given),
    ...endingOf(request, step, state, given),
    ...(manifest && plain !== undefined ? decodeAnswer(plain) : { result: plain, notices: [] }),
    ...{ withdrawals: step.withdrawals, moduleHash: seen.hash, fuel: seen.fuel, offsets: seen.offsets?.() },
    ...{ callCount: log.count, calls: log.calls, difference: differenceOf({ request, said }, step, state, given) },
  };
  return { trace, step };
}

/** Each message finds the state that the log gives it, whatever the rerun of an earlier one gives. */
function traceBundle(
  { request, said }: Entry,
  state: LeafReader,
  environment: BundleEnvironment,
  limit: number,
): { step: Step; messages?: Trace[] } {
  const logged = said?.outcome === Outcome.Completed ? (decodeOutcomes(said.result) ?? []) : undefined;
  const traces = new Map<number, Trace>();
  let paid = 0;
  const settle: Settler = (message, before, index) => {
    const { fate, result = "0x", withdrawals: count = 0 } = logged?.at(index) ?? {};
    if (logged && fate !== "completed" && fate !== "failed") return undefined;
    const outcome = fate === "completed" ? Outcome.Completed : Outcome.Failed;
    const own = logged && { outcome, result, withdrawals: said?.withdrawals.slice(paid, (paid += count)) ?? [] };
    const { trace, step } = traceOne({ request: message, said: own }, before, environment, limit);
    traces.set(index, trace);
    return own?.outcome === Outcome.Failed ? { ...own, writes: new Map() } : step;
  };
  const step = decide(request, environment, 0n, () => {
    if (logged === undefined) requireFees(request);
    return runBundle(request, state, environment, settle);
  });
  if (step.outcome !== Outcome.Completed) return { step };

  const opened = messagesOf(request, environment);
  const messages = decodeOutcomes(step.result)?.map(({ fate }, index): Trace => {
    const told = logged?.at(index)?.fate;
    const difference = logged && told !== fate ? { subject: "outcome" as const, state: told } : undefined;
    return traces.get(index) ?? { ...passed(opened[index], fate), difference };
  });
  return { step, messages };
}

function messagesOf(request: QueuedRequest, environment: BundleEnvironment): OpenedMessage[] {
  try {
    return isBundleFor(request, environment) ? openBundle(request, environment) : [];
  } catch {
    // It is malformed, which running it tells.
    return [];
  }
}

const idOf = ({ identity, sealed }: OpenedMessage): string | undefined =>
  identity?.id ?? (sealed && sealedMessageId(sealed));

const passed = (message: OpenedMessage, state: Trace["state"]): Trace => ({
  ...{ id: idOf(message), sender: message.identity?.sender, state },
  ...NOTHING,
});

function termsOf(
  { id, sender, payload, tokenAddress, assetAmount }: QueuedRequest,
  environment: Environment,
): Pick<Trace, "id" | "sender" | "actsFor" | "operation" | "payload" | "deposit"> {
  const operation = operationIn(payload, environment);
  const act = operation && decodeAct(payload);
  return {
    ...{ id, sender, ...(act ? { actsFor: act.account, payload: act.payload } : { operation, payload }) },
    ...(assetAmount > 0n && { deposit: { tokenAddress, amount: assetAmount } }),
  };
}

/** A result stays as it is logged. */
function endingOf(request: QueuedRequest, said: Said, before: LeafReader, environment: Environment): Ending {
  const state = Outcome[said.outcome].toLowerCase() as Ending["state"];
  if (said.outcome === Outcome.Cancelled) return { state };
  if (said.outcome === Outcome.Completed) return { state, result: said.result };
  const reason = environment.program.vault ? openLogged(request, said.result, before, environment).reason : said.result;
  return { state, reason: printableBytes(reason) };
}

function differenceOf(
  { request, said }: Entry,
  step: Step,
  before: LeafReader,
  environment: Environment,
): Trace["difference"] {
  const subject = said && compare({ ...step, ...said }, step)?.subject;
  return subject && { subject, ...endingOf(request, said, before, environment), withdrawals: said.withdrawals };
}
