import type { Falsehood } from "../host/audit-request";
import { printableReason } from "../input/text";
import type { PostedUpdate } from "./poster";
import { FATES, type Fate, type MessageOutcome, decodeOutcomes, isBundle } from "../protocol/bundle";
import { type Answer, decodeAnswer } from "../protocol/result";
import { Outcome } from "../protocol/types";

type Settled = PostedUpdate["settlements"][number];
type State = Lowercase<keyof typeof Outcome>;

/** An update as the log and a task's JSON show it. */
export function summaryOf(update: PostedUpdate): object {
  const { transactionHash, gasUsed, newRoot, settlements } = update;
  const requests = settlements.map((settled) => {
    const { result, notices = [] } = answerOf(settled, update) ?? {};
    const told = notices.length > 0 ? { notices } : {};
    const [state, reason, messages] = [stateOf(settled), reasonOf(settled), fatesOf(settled, update)];
    return { requestId: settled.request.id, state, result, ...told, reason, ...(messages && { messages }) };
  });
  return { transactionHash, gasUsed, stateRoot: newRoot, requests };
}

/** With no manifest a result is all the application's own, whatever it looks like. A bundle has none of its own. */
export function answerOf(settled: Settled, update: PostedUpdate): Answer | undefined {
  if (settled.outcome !== Outcome.Completed) return undefined;
  const read = (result: string): Answer => (update.hasManifest ? decodeAnswer(result) : { result, notices: [] });
  const completed = messagesOf(settled, update)?.filter(({ fate }) => fate === "completed");
  if (completed === undefined) return read(settled.result);
  return { result: "0x", notices: completed.flatMap(({ result }) => read(result).notices) };
}

/** How many messages met each fate, if the request is a bundle that completed. */
export function fatesOf(settled: Settled, update: PostedUpdate): Partial<Record<Fate, number>> | undefined {
  const messages = messagesOf(settled, update);
  if (messages === undefined) return undefined;
  const counts = FATES.map((fate) => [fate, messages.filter((message) => message.fate === fate).length] as const);
  return Object.fromEntries(counts.filter(([, count]) => count > 0));
}

function messagesOf({ request, outcome, result }: Settled, update: PostedUpdate): MessageOutcome[] | undefined {
  const hasRun = outcome === Outcome.Completed && update.takesMessages && isBundle(request.payload);
  return hasRun ? decodeOutcomes(result) : undefined;
}

export const stateOf = ({ outcome }: Settled): State => Outcome[outcome].toLowerCase() as State;

export const noRequests = (): Record<State, number> => ({ completed: 0, failed: 0, parked: 0, cancelled: 0 });

export function reasonOf({ outcome, result }: Settled): string | undefined {
  const refused = outcome === Outcome.Failed || outcome === Outcome.Parked;
  return refused ? printableReason(result) : undefined;
}

/** Of a result or a diff in a sentence. */
const SHOWN_CHARACTERS = 300;

/** What an update got wrong, in a sentence. */
export function wordsOf({ subject, requestId, said, truth }: Falsehood): string {
  const cut = (text: string): string =>
    text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}...` : text;
  return `It gives the ${subject}${requestId ? ` of request ${requestId}` : ""} as ${cut(said)}, and the replay gives ${cut(truth)}.`;
}
