import { printableBytes } from "../../../src/input/text";
import type { PostedUpdate } from "../../../src/processor/poster";
import { Outcome } from "../../../src/protocol/types";

type Settled = PostedUpdate["settlements"][number];

export function updateJson({ transactionHash, gasUsed, newRoot, settlements }: PostedUpdate): object {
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
