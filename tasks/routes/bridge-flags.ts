import { origin, requestParams } from "../params";
import { flag, optional } from "../runtime/define-task";

const returnTo = optional("With --via: the address on the sender's chain that funds go home to from now on");
const feeLimit = optional("With --via: pay the fee out of the deposit, if it costs at most this many tokens");
const toOrigin = optional(
  "With --via: the chain of --to, as hub, a network's name or the bridge's id (default: this one)",
);
const amount = optional(
  "With --via: what you expect to be sent. A claim is all or nothing, so another amount is refused",
);
const { wait, timeout } = requestParams;

const noBridge = flag("With --via: use only the hub, as when the bridge is gone");
const onHub = {
  noBridge,
  origin: optional("With --no-bridge: the user's chain, as a name or the bridge's id (default: this network)"),
  as: optional("Whom --from acts for: with --no-bridge as their recovery address, or by relay as their session key"),
  sponsor: optional("With --no-bridge: an account that sends the command on the hub and pays, by index or address"),
};

/** The tasks that every bridge serves, with the flags that they all add. */
export const bridgeFlags = {
  deposit: { returnTo, feeLimit, ...onHub },
  request: { returnTo, feeLimit, ...onHub },
  transfer: { toOrigin, ...onHub },
  pay: onHub,
  withdraw: { toOrigin, ...onHub },
  cancel: { wait, timeout, ...onHub },
  claim: { amount, returnTo, wait, timeout, ...onHub },
  exit: { origin, noBridge },
  "viewing-key": onHub,
  "session:grant": onHub,
  "session:revoke": onHub,
  "name-recovery": onHub,
  "stop-trips": onHub,
  balances: { origin, noBridge },
  "send-home": {},
  ...Object.fromEntries(["show", "fund", "withdraw", "terms", "price"].map((task) => [`float:${task}`, {}])),
};
