// Whether what an update said of a bundle, and of each message in it, is true.
import { printableBytes } from "../input/text";
import { type MessageOutcome, decodeOutcomes } from "../protocol/bundle";
import { Outcome } from "../protocol/types";
import { type Claim, type Doubt, type Falsehood, type Setting, compare, describe, judgeRequest } from "./audit-request";
import { type Settler, requireFees, runBundle } from "./bundle";
import { decide } from "./decision";
import { mayBeOlder } from "./operations";
import type { LeafReader, Writes } from "./state";

/** What a ledger's processor said of any bundle, before there were bundles. */
const UNKNOWN_TO_RELEASE_1 = "unreadable payload: no operation starts with 0xf0";

export type BundleRuling = Falsehood | { writes: Writes; doubts: Doubt[]; fees: number };

export function judgeBundle(claim: Claim, state: LeafReader, setting: Setting): BundleRuling {
  const { request, outcome } = claim;
  const isParked = outcome === Outcome.Parked;
  const tokens = isParked ? [request.tokenAddress.toLowerCase()] : [];
  const environment = { ...setting, blockedTokens: new Set(tokens) };
  const doubt = (cause: Doubt["cause"]): Doubt => ({ requestId: request.id, cause, said: describe(claim) });

  // Whether the bundle as a whole fails hangs on no message. Running one that paid too little wrongs no user.
  const whole = decide({ ...request, cancelled: false }, environment, 0n, () => {
    if (outcome !== Outcome.Completed) requireFees(request);
    return runBundle(request, state, environment, () => undefined);
  });
  if (outcome !== Outcome.Completed || whole.outcome !== Outcome.Completed) {
    const isOld =
      setting.program.manifest === undefined &&
      mayBeOlder(state, setting.program) &&
      printableBytes(claim.result) === UNKNOWN_TO_RELEASE_1;
    const falsehood = isOld && outcome !== Outcome.Completed ? undefined : compare(claim, whole);
    const doubts =
      whole.outcome === Outcome.Completed ? [doubt("release")] : isParked ? [{ ...doubt("token"), tokens }] : [];
    return falsehood ?? { writes: new Map(), doubts, fees: 1 };
  }

  const said = decodeOutcomes(claim.result) ?? [];
  const doubts: Doubt[] = [];
  let falsehood: Falsehood | undefined;
  let [ran, paid] = [0, 0];
  const settle: Settler = (message, view, index) => {
    const { fate = "nothing", result = "0x", withdrawals: count = 0 } = said.at(index) ?? {};
    if (fate !== "completed" && fate !== "failed") {
      if (fate === "noRoom" && ran > 0) doubts.push({ requestId: message.id, cause: "room", said: "not run" });
      else falsehood = { subject: "outcome", requestId: message.id, said: fate, truth: "its turn to run" };
      return undefined;
    }
    ran++;
    const withdrawals = claim.withdrawals.slice(paid, (paid += count));
    const own = { ...claim, request: message, result, withdrawals };
    own.outcome = fate === "completed" ? Outcome.Completed : Outcome.Failed;
    const ruling = judgeRequest(own, view, setting);
    if ("subject" in ruling) return void (falsehood = { ...ruling, requestId: message.id });
    if (ruling.doubt) doubts.push({ requestId: message.id, ...ruling.doubt, said: describe(own) });
    // A failure that is excused is not compared further, and must pay nothing out.
    return { ...own, withdrawals: fate === "completed" ? withdrawals : [], writes: ruling.writes };
  };
  const { writes, messages = 1, ...effects } = runBundle(request, state, environment, settle);
  falsehood ??= wrongFate(said, decodeOutcomes(effects.result) ?? []) ?? compare(claim, { ...whole, ...effects });
  return falsehood ?? { writes, doubts, fees: messages };
}

/** A message that must not run may have no sender and so no id. It is named by its place. */
function wrongFate(said: MessageOutcome[], truth: MessageOutcome[]): Falsehood | undefined {
  const at = truth.findIndex(({ fate }, index) => fate !== said.at(index)?.fate);
  if (at < 0) return undefined;
  return { subject: "outcome", said: `${said.at(at)?.fate ?? "nothing"} for message ${at}`, truth: truth[at].fate };
}
