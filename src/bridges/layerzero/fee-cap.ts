import { ETHER } from "../../client/tokens";
import { UserError } from "../../errors";
import { formatAmount } from "../../input/amounts";

export interface FeeCap {
  /** The most to pay LayerZero for one message, in the paying chain's coin. By default there is no limit. */
  maxBridgeFee?: bigint;
}

/** LayerZero's price comes from its workers' price feed, and nothing on chain bounds it. */
export function requireFeeWithin(fee: bigint, { maxBridgeFee }: FeeCap): void {
  if (maxBridgeFee === undefined || fee <= maxBridgeFee) return;
  throw new UserError(
    `LayerZero asks ${formatAmount(fee, ETHER)}, which is above the cap of ${formatAmount(maxBridgeFee, ETHER)}.`,
    "Wait for its price to fall, or raise --max-bridge-fee.",
  );
}
