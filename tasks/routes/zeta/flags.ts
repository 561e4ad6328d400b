import { flag, optional } from "../../runtime/define-task";
import { bridgeFlags as common } from "../bridge-flags";

const paying = {
  payWith: optional("With --via zeta: the asset of this chain to bring. A deposit's --amount is then in that asset"),
  draw: flag("With --via zeta: also use what your account on ZetaChain holds of that asset"),
  slippage: optional("With --via zeta: how far prices may move against you, in percent (default: 1)"),
  dryRun: flag("With --via zeta: print the costs, and send nothing"),
};
const swapping = {
  ...paying,
  maxSwapCost: optional("With --via zeta: the most that a swap may cost, in percent (default on a live network: 5)"),
};

export const flags = {
  ...common,
  deposit: { ...common.deposit, ...swapping },
  request: { ...common.request, ...swapping },
  transfer: { ...common.transfer, ...paying },
  pay: { ...common.pay, ...paying },
  withdraw: { ...common.withdraw, ...paying },
  "viewing-key": { ...common["viewing-key"], ...paying },
  "session:grant": { ...common["session:grant"], ...paying },
  "session:revoke": { ...common["session:revoke"], ...paying },
  "name-recovery": { ...common["name-recovery"], ...paying },
  cancel: { ...common.cancel, ...paying },
  claim: {
    ...common.claim,
    ...swapping,
    inTransit: flag("With --via zeta: take what is in your account on ZetaChain. --to is then an address there"),
    receiveAs: optional(
      "With --via zeta: the asset of this chain to get (default: the same coin, or else the gas coin)",
    ),
  },
};
