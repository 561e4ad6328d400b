// Whether what an update said of one request, or of one message, is true.
import { UserError } from "../errors";
import { printableReason } from "../input/text";
import { isSealed } from "../protocol/sealed/answer";
import { Outcome, type Settlement, type Withdrawal } from "../protocol/types";
import type { BundleEnvironment } from "./bundle";
import { toHex, utf8 } from "../protocol/bytes";
import { type Step, decide } from "./decision";
import { type Effects, type Environment, LIMITS, type QueuedRequest, blockedToken, unlistedToken } from "./execution";
import { mayBeOlder, operationIn } from "./operations";
import { runRequest } from "./run";
import type { LeafReader, Writes } from "./state";
import { TimeLimitError, withTimeLimit } from "./time-limit";

/** What an update said of one request, and what the chain shows of the time when it did. */
export interface Claim extends Settlement {
  request: QueuedRequest;
  /** The highest minimum fee that was in force between the request and its update. */
  highestFee: bigint;
  /** How many tokens are known to have been listed when the request was queued. */
  listed: number;
}

export interface Falsehood {
  subject: "outcome" | "result" | "reason" | "withdrawals" | "fee" | "root" | "diff";
  /** The root and the diff belong to no one request. */
  requestId?: string;
  said: string;
  truth: string;
}

/** A failure that a replay can neither confirm nor refute. */
export interface Doubt {
  requestId: string;
  /**
   * What it hangs on: a token's balance, when a token was listed, a clock, a JavaScript engine's wording,
   * the room in an update, or whether the processor's release knew the operation.
   */
  cause: "token" | "listing" | "time" | "engine" | "room" | "release";
  said: string;
  /** In lower case: the tokens that explain all of it, if they were short. */
  tokens?: string[];
}

export interface Setting extends Omit<BundleEnvironment, "blockedTokens"> {
  /** How long JavaScript may take over a request that is said to have completed. */
  patienceMs: number;
}

type Ruling = Falsehood | { writes: Writes; doubt?: Pick<Doubt, "cause" | "tokens"> };
/** How the endpoint may have stood. */
type Excuse = { cause: Doubt["cause"]; blocked?: string; listed?: number };

const TIMED_OUT = `the application ran for over ${LIMITS.runTimeMs} ms`;

export function judgeRequest(claim: Claim, state: LeafReader, setting: Setting): Ruling {
  const { kind } = setting.program;
  const isParked = claim.outcome === Outcome.Parked;
  // The contract has checked this much.
  const request = { ...claim.request, cancelled: claim.outcome === Outcome.Cancelled };
  let ranOut = false;

  const run = (environment: Environment): Effects => {
    const work = (): Effects => runRequest(request, state, environment);
    if (kind !== "javascript") return work();
    try {
      return withTimeLimit(claim.outcome === Outcome.Completed ? setting.patienceMs : LIMITS.runTimeMs, work);
    } catch (error) {
      ranOut ||= error instanceof TimeLimitError;
      throw error;
    }
  };
  const blockedWith = (token?: string): string[] => [
    ...(isParked ? [request.tokenAddress.toLowerCase()] : []),
    ...(token === undefined ? [] : [token]),
  ];
  const replay = ({ cause, blocked, listed }: Partial<Excuse>, how = run): Step => {
    const blockedTokens = new Set(blockedWith(blocked));
    const environment = {
      ...setting,
      tokens: setting.tokens.slice(0, listed),
      blockedTokens,
      isRelease2: cause === "release",
    };
    return decide(request, environment, claim.fee, () => how(environment));
  };
  const excused = (cause: Doubt["cause"], tokens?: string[]): Ruling => ({
    writes: new Map(),
    doubt: tokens ? { cause, tokens } : { cause },
  });

  const reason = isParked || claim.outcome === Outcome.Failed ? printableReason(claim.result) : undefined;
  if (reason !== undefined && claim.result === toHex(utf8(TIMED_OUT)) && kind !== "wasm") {
    return compare(claim, replay({}, timeOut)) ?? excused("time");
  }

  const truth = replay({});
  if (ranOut && reason === undefined) {
    throw new UserError(
      `Request ${request.id} is said to have completed, but its code did not end within ${setting.patienceMs} ms here.`,
      "Nothing after it can be judged. Check that this is the application's code, or try a faster machine.",
    );
  }
  const falsehood = compare(claim, truth);
  if (falsehood === undefined) return isParked ? excused("token", blockedWith()) : { writes: truth.writes };
  if (reason === undefined) return falsehood;
  // Parking is the signer's word, and with no reason it says nothing that a replay could refute.
  if (isParked && claim.result === "0x" && request.assetAmount > 0n) return excused("token");

  const excuses = ranOut ? [] : excusesFor(claim, reason, setting);
  const mayBeNew =
    setting.program.vault !== undefined || kind === "ledger" || operationIn(request.payload, setting) !== undefined;
  if (!ranOut && mayBeNew && mayBeOlder(state, setting.program)) excuses.unshift({ cause: "release" });
  const excuse = excuses.find((each) => compare(claim, replay(each)) === undefined);
  if (excuse !== undefined) return excused(excuse.cause, excuse.blocked ? blockedWith(excuse.blocked) : undefined);
  if (kind === "javascript" && falsehood.subject === "reason") return excused(ranOut ? "time" : "engine");
  // Parking was the signer's word, so the truth is told without it.
  const plain = { ...setting, blockedTokens: new Set<string>() };
  return (
    (isParked &&
      compare(
        claim,
        decide(request, plain, claim.fee, () => run(plain)),
      )) ||
    falsehood
  );
}

function timeOut(): never {
  throw new TimeLimitError(TIMED_OUT);
}

/** JavaScript can catch the host's refusal and throw words of its own, so its reason rules no excuse out. Nor does a sealed one. */
function excusesFor({ listed, result }: Claim, reason: string, { tokens, program }: Setting): Excuse[] {
  const mayGive = (refusal: string): boolean => reason === refusal || program.kind === "javascript" || isSealed(result);
  return tokens.flatMap((token, shortId) => {
    const blocked = token.toLowerCase();
    const excuses: Excuse[] = mayGive(blockedToken(blocked)) ? [{ cause: "token", blocked }] : [];
    if (shortId >= listed && mayGive(unlistedToken(shortId))) excuses.push({ cause: "listing", listed: shortId });
    return excuses;
  });
}

export function compare(said: Settlement, truth: Settlement): Falsehood | undefined {
  if (said.outcome !== truth.outcome) return { subject: "outcome", said: describe(said), truth: describe(truth) };
  if (said.result !== truth.result && isRefused(said)) {
    return { subject: "reason", said: describe(said), truth: describe(truth) };
  }
  return (
    differ("result", said.result, truth.result) ??
    differ("withdrawals", listOf(said.withdrawals), listOf(truth.withdrawals))
  );
}

export const differ = (subject: Falsehood["subject"], said: string, truth: string): Falsehood | undefined =>
  said === truth ? undefined : { subject, said, truth };

const isRefused = ({ outcome }: Settlement): boolean => outcome === Outcome.Failed || outcome === Outcome.Parked;

export const describe = (settlement: Settlement): string =>
  Outcome[settlement.outcome].toLowerCase() + (isRefused(settlement) ? ` (${printableReason(settlement.result)})` : "");

const listOf = (withdrawals: readonly Withdrawal[]): string =>
  withdrawals
    .map(({ amount, tokenAddress, receiver }) => `${amount} of ${tokenAddress} to ${receiver}`.toLowerCase())
    .join(", ") || "none";
