import { optional } from "../../runtime/define-task";
import { bridgeFlags } from "../bridge-flags";

export const tokenAccountRent = optional(
  "For a return to Solana: the SOL that a new token account needs, such as 0.00203928",
);

/** Far above a message's usual price, and far below what a faulty price feed can ask. */
export const DEFAULT_MAX_BRIDGE_FEE = "0.05";

export const maxBridgeFee = optional(
  `The most to pay LayerZero for a message, in this chain's coin, beside the request's fee (default: ${DEFAULT_MAX_BRIDGE_FEE})`,
);

const PAYING = ["deposit", "request", "transfer", "withdraw", "cancel", "claim"] as const;

export const flags = {
  ...bridgeFlags,
  ...Object.fromEntries(PAYING.map((task) => [task, { ...bridgeFlags[task], maxBridgeFee }])),
  "send-home": { tokenAccountRent, maxBridgeFee },
};
