import { optional } from "../../runtime/define-task";
import { bridgeFlags } from "../bridge-flags";

export const tokenAccountRent = optional(
  "For a return to Solana: the SOL that a new token account needs, such as 0.00203928",
);

const maxPoolFee = optional("With --via layerzero: the most that a Stargate pool may take, in percent (default: 0.25)");

export const flags = {
  ...bridgeFlags,
  deposit: { ...bridgeFlags.deposit, maxPoolFee },
  request: { ...bridgeFlags.request, maxPoolFee },
  claim: { ...bridgeFlags.claim, maxPoolFee },
  "send-home": { tokenAccountRent },
};
