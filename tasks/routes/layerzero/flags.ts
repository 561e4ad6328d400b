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

const maxPoolFee = optional("With --via layerzero: the most that a Stargate pool may take, in percent (default: 0.25)");

export const flags = {
  ...bridgeFlags,
  deposit: { ...bridgeFlags.deposit, maxBridgeFee, maxPoolFee },
  request: { ...bridgeFlags.request, maxBridgeFee, maxPoolFee },
  transfer: { ...bridgeFlags.transfer, maxBridgeFee },
  pay: { ...bridgeFlags.pay, maxBridgeFee },
  withdraw: { ...bridgeFlags.withdraw, maxBridgeFee },
  "viewing-key": { ...bridgeFlags["viewing-key"], maxBridgeFee },
  "session:grant": { ...bridgeFlags["session:grant"], maxBridgeFee },
  "session:revoke": { ...bridgeFlags["session:revoke"], maxBridgeFee },
  "name-recovery": { ...bridgeFlags["name-recovery"], maxBridgeFee },
  cancel: { ...bridgeFlags.cancel, maxBridgeFee },
  claim: { ...bridgeFlags.claim, maxBridgeFee, maxPoolFee },
  "send-home": { tokenAccountRent, maxBridgeFee },
};
