import { origin, requestParams } from "../params";
import { optional } from "../runtime/define-task";

const returnTo = optional("With --via: the address on the sender's chain that funds go home to from now on");
const feeLimit = optional("With --via: pay the fee out of the deposit, if it costs at most this many tokens");
const toOrigin = optional(
  "With --via: the chain of --to, as hub, a network's name or the bridge's id (default: this one)",
);
const amount = optional(
  "With --via: what you expect to be sent. A claim is all or nothing, so another amount is refused",
);
const { wait, timeout } = requestParams;

/** The tasks that every bridge serves, with the flags that they all add. */
export const bridgeFlags = {
  deposit: { returnTo, feeLimit },
  request: { returnTo, feeLimit },
  transfer: { toOrigin },
  pay: {},
  withdraw: { toOrigin },
  cancel: { wait, timeout },
  claim: { amount, returnTo, wait, timeout },
  "viewing-key": {},
  "session:grant": {},
  "session:revoke": {},
  balances: { origin },
  "send-home": {},
  ...Object.fromEntries(["show", "fund", "withdraw", "terms", "price"].map((task) => [`float:${task}`, {}])),
};
