import { optional } from "../../runtime/define-task";
import { bridgeFlags } from "../bridge-flags";

export const tokenAccountRent = optional(
  "For a return to Solana: the SOL that a new token account needs, such as 0.00203928",
);

export const flags = { ...bridgeFlags, "send-home": { tokenAccountRent } };
