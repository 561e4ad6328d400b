// Whether a co-signer may sign an update.
import { judge } from "../../host/audit";
import type { Claim, Doubt } from "../../host/audit-request";
import type { QueuedRequest } from "../../host/execution";
import { TimeLimitError, withTimeLimit } from "../../host/time-limit";
import { Outcome, type Request, type StateUpdate } from "../../protocol/types";
import type { ProcessorEndpoint } from "../../typechain";
import { Refusal } from "../api/refusal";
import type { Follower } from "../follower";
import { type Mined, layerOf } from "../mined";
import type { Layer } from "../stack";
import { wordsOf } from "../summary";

export interface ReviewParts {
  endpoint: ProcessorEndpoint;
  follower: Follower;
  mined: Mined;
}

/**
 * Nothing else runs meanwhile, and each update that lands is run again. These two bound how long a hostile member can
 * keep a co-signer from looking for proposals. The clock only withholds a signature, and decides no outcome.
 */
const [PATIENCE_MS, MAX_UNMINED] = [60_000, 16];

export const behind = (cause: string): Refusal => new Refusal("behind", `It is behind: ${cause}.`, 1);
const isFalse = (cause: string): Refusal => new Refusal("falseUpdate", `The update is false. ${cause}`);

/** Runs an update, and puts it on the stack if all that it says is true. Otherwise it throws the refusal. */
export async function review(update: StateUpdate, parts: ReviewParts): Promise<Layer> {
  const { mined, follower, endpoint } = parts;
  const head = Number(update.firstIndex) + update.settlements.length;
  rewind(update, mined);
  const claims = claimsOf(update, mined);
  const confirmed = follower.replica.tail;
  let readsOwnerEarly = false;
  const onOwnerRead = ({ index }: QueuedRequest): void => void (readsOwnerEarly ||= index >= confirmed);
  const setting = { ...mined.environment(), onOwnerRead, patienceMs: PATIENCE_MS };
  const said = { claims, head, stateRoot: update.newRoot, diff: update.diff };

  const judgement = inTime(() => judge(said, mined.stack.top, setting));
  if (readsOwnerEarly) throw behind("a request that looks at the owner awaits its confirmations");
  if ("falsehood" in judgement) throw isFalse(wordsOf(judgement.falsehood));
  await requireExcuses(judgement.doubts, endpoint);

  // The chain may have been read meanwhile. The same root is the same state, so the transition still fits it.
  rewind(update, mined);
  const layer = layerOf(head, judgement.transition, claims);
  mined.stack.push(layer);
  return layer;
}

/** A rival of an update that has been signed takes its place. */
function rewind({ firstIndex, previousRoot }: StateUpdate, mined: Mined): void {
  const { stack, queue } = mined;
  if (!mined.isUsable) throw behind("it is still reading the chain");
  if (firstIndex < queue.head) throw new Refusal("settled", `Request ${firstIndex} is settled already.`);
  // No request's id covers these, so a reorg could change what the update means and still let it land.
  if (mined.hasNewTerms || mined.hasNewListing) throw behind("a new owner, fee or token awaits its confirmations");
  if (!stack.rewind(Number(firstIndex), previousRoot)) {
    throw behind(`it knows no state with the root ${previousRoot} before request ${firstIndex}`);
  }
  if (stack.isFull || stack.inFlight.length >= MAX_UNMINED) throw behind("too many updates await the chain");
}

/** Each request is the co-signer's own reading of it, and so are the fee and the list of tokens. */
function claimsOf({ firstIndex, settlements }: StateUpdate, mined: Mined): Claim[] {
  const requests = mined.waiting(Number(firstIndex) + settlements.length);
  const terms = { highestFee: mined.queue.minFee ?? 0n, listed: mined.environment().tokens.length };
  return settlements.map((settlement, i) => {
    const [request, index] = [requests.at(i), firstIndex + BigInt(i)];
    if (request === undefined || !isSame(settlement.request, request)) throw behind(`it has no such request ${index}`);
    if (request.cancelled !== (settlement.outcome === Outcome.Cancelled)) {
      throw behind(`it has request ${index} as ${request.cancelled ? "cancelled" : "queued"}`);
    }
    return { ...settlement, ...terms, request };
  });
}

const isSame = (said: Request, own: Request): boolean =>
  Object.entries(said).every(([name, value]) => String(value) === String(own[name as keyof Request]).toLowerCase());

function inTime<T>(work: () => T): T {
  try {
    return withTimeLimit(PATIENCE_MS, work);
  } catch (error) {
    if (!(error instanceof TimeLimitError)) throw error;
    throw new Refusal("tooSlow", `The update ran for over ${PATIENCE_MS / 1000} seconds.`);
  }
}

/** A verifier must let these pass. Here only a token that is short at present, or a lack of room, is an excuse. */
async function requireExcuses(doubts: Doubt[], endpoint: ProcessorEndpoint): Promise<void> {
  const short = new Set<string>();
  for (const { cause, tokens, requestId, said } of doubts) {
    if (cause === "room") continue;
    const claim = `It gives request ${requestId} as ${said}`;
    if (tokens === undefined) throw isFalse(`${claim}, and the replay does not.`);
    for (const token of tokens.filter((each) => !short.has(each))) {
      const [balance, liabilities] = await endpoint.solvency(token);
      if (balance >= liabilities) throw isFalse(`${claim}, and ${token} is not short.`);
      short.add(token);
    }
  }
}
