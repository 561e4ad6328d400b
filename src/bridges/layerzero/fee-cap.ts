import type { TokenInfo } from "../../client/tokens";
import { UserError, coded } from "../../errors";
import { formatAmount } from "../../input/amounts";

export interface FeeCap {
  /** The most to pay LayerZero for one message, in the paying chain's coin. By default there is no limit. */
  maxBridgeFee?: bigint;
}

/** LayerZero's price comes from its workers' price feed, and nothing on chain bounds it. */
export function requireFeeWithin(fee: bigint, { maxBridgeFee }: FeeCap, coin: TokenInfo): void {
  if (maxBridgeFee === undefined || fee <= maxBridgeFee) return;
  throw new UserError(
    `LayerZero asks ${formatAmount(fee, coin)}, which is above the cap of ${formatAmount(maxBridgeFee, coin)}.`,
    coded("bridgeFeeOverCap", "Wait for its price to fall, or raise the cap."),
  );
}
