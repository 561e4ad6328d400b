// Whether a state update is one that an honest processor could have posted.
import { Outcome } from "../protocol/types";
import { type BundleRuling, judgeBundle } from "./audit-bundle";
import { type Claim, type Doubt, type Falsehood, type Setting, describe, differ, judgeRequest } from "./audit-request";
import { isBundleFor } from "./bundle";
import { type Buildable, type LeafReader, type Transition, type Writes, merge, overlay } from "./state";

export type Judgement = { falsehood: Falsehood } | { transition: Transition; doubts: Doubt[] };

/** Gives the first falsehood in an update, or else its effect. It changes nothing. */
export function judge(
  update: { claims: readonly Claim[]; head: number; stateRoot: string; diff: string },
  state: Buildable,
  setting: Setting,
): Judgement {
  const writes: Writes = new Map();
  const view = overlay(writes, state);
  const doubts: Doubt[] = [];
  for (const claim of update.claims) {
    const requestId = claim.request.id;
    const ruling = judgeClaim(claim, view, setting);
    if ("subject" in ruling) return { falsehood: { requestId, ...ruling } };
    // The contract holds a fee to what the request reserved. Charging less than is due wrongs no user.
    const most = claim.highestFee * BigInt(ruling.fees);
    if (claim.fee > most) {
      return { falsehood: { requestId, subject: "fee", said: `${claim.fee} wei`, truth: `at most ${most} wei` } };
    }
    doubts.push(...ruling.doubts);
    merge(writes, ruling.writes);
  }
  const transition = state.prepare(writes, update.head);
  const falsehood = differ("root", update.stateRoot, transition.root) ?? differ("diff", update.diff, transition.diff);
  return falsehood ? { falsehood } : { transition, doubts };
}

function judgeClaim(claim: Claim, state: LeafReader, setting: Setting): BundleRuling {
  const { request, outcome } = claim;
  // Neither a cancellation nor parking with no reason says anything of the payload.
  const isSilent = outcome === Outcome.Cancelled || (outcome === Outcome.Parked && claim.result === "0x");
  if (!isSilent && isBundleFor(request, setting)) return judgeBundle(claim, state, setting);
  const ruling = judgeRequest(claim, state, setting);
  if ("subject" in ruling) return ruling;
  const { writes, doubt } = ruling;
  return { writes, fees: 1, doubts: doubt ? [{ requestId: request.id, ...doubt, said: describe(claim) }] : [] };
}
