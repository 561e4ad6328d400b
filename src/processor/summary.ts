import { printableBytes } from "../input/text";
import type { PostedUpdate } from "./poster";
import { Outcome } from "../protocol/types";

type Settled = PostedUpdate["settlements"][number];

/** An update as the log and `--json` show it. */
export function summaryOf({ transactionHash, gasUsed, newRoot, settlements }: PostedUpdate): object {
  const requests = settlements.map((settled) => ({
    requestId: settled.request.id,
    state: stateOf(settled),
    result: settled.outcome === Outcome.Completed ? settled.result : undefined,
    reason: reasonOf(settled),
  }));
  return { transactionHash, gasUsed, stateRoot: newRoot, requests };
}

export const stateOf = ({ outcome }: Settled): string => Outcome[outcome].toLowerCase();

export function reasonOf({ outcome, result }: Settled): string | undefined {
  const refused = outcome === Outcome.Failed || outcome === Outcome.Parked;
  return refused ? printableBytes(result) : undefined;
}
