import { toHex } from "../protocol/bytes";
import { Outcome, type Settlement } from "../protocol/types";
import { MachineError, SealedFailure, reasonOf } from "./application";
import type { Effects, Environment, QueuedRequest } from "./execution";
import type { Writes } from "./state";

/** What becomes of a request, or of a message. */
export interface Step extends Settlement {
  request: QueuedRequest;
  writes: Writes;
}

/** An audit asks this too, so it cannot drift from what a processor does. */
export function decide(request: QueuedRequest, environment: Environment, due: bigint, run: () => Effects): Step {
  const nothing = (): Omit<Step, "outcome"> => ({ request, fee: 0n, result: "0x", withdrawals: [], writes: new Map() });
  if (request.cancelled) return { ...nothing(), outcome: Outcome.Cancelled };

  const feeFor = (count: bigint): bigint => (due * count < request.maxFeeValue ? due * count : request.maxFeeValue);
  try {
    const { result, withdrawals, writes, messages = 1 } = run();
    return { request, outcome: Outcome.Completed, fee: feeFor(BigInt(messages)), result, withdrawals, writes };
  } catch (error) {
    if (error instanceof MachineError) throw error;
    const result = error instanceof SealedFailure ? error.sealed : toHex(Buffer.from(reasonOf(error)));
    const refundable = request.assetAmount === 0n || !environment.blockedTokens.has(request.tokenAddress.toLowerCase());
    return refundable
      ? { ...nothing(), outcome: Outcome.Failed, fee: feeFor(1n), result }
      : { ...nothing(), outcome: Outcome.Parked, result };
  }
}
