import { printableBytes } from "../input/text";
import type { PostedUpdate } from "./poster";
import { type Answer, decodeAnswer } from "../protocol/result";
import { Outcome } from "../protocol/types";

type Settled = PostedUpdate["settlements"][number];
type State = Lowercase<keyof typeof Outcome>;

/** An update as the log and `--json` show it. */
export function summaryOf(update: PostedUpdate): object {
  const { transactionHash, gasUsed, newRoot, settlements } = update;
  const requests = settlements.map((settled) => {
    const { result, notices = [] } = answerOf(settled, update) ?? {};
    const told = notices.length > 0 ? { notices } : {};
    return { requestId: settled.request.id, state: stateOf(settled), result, ...told, reason: reasonOf(settled) };
  });
  return { transactionHash, gasUsed, stateRoot: newRoot, requests };
}

/** With no manifest a result is all the application's own, whatever it looks like. */
export function answerOf({ outcome, result }: Settled, { hasManifest }: PostedUpdate): Answer | undefined {
  if (outcome !== Outcome.Completed) return undefined;
  return hasManifest ? decodeAnswer(result) : { result, notices: [] };
}

export const stateOf = ({ outcome }: Settled): State => Outcome[outcome].toLowerCase() as State;

export const noRequests = (): Record<State, number> => ({ completed: 0, failed: 0, parked: 0, cancelled: 0 });

export function reasonOf({ outcome, result }: Settled): string | undefined {
  const refused = outcome === Outcome.Failed || outcome === Outcome.Parked;
  return refused ? printableBytes(result) : undefined;
}
