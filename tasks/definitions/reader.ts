import { from, requestParams } from "../params";
import { maxBridgeFee } from "../routes/layerzero/flags";
import { definition, optional } from "../runtime/define-task";

export const verdict = definition(
  "solvency:verdict",
  "Shows the verdict that a remote network's reader holds, and fails on a shortfall",
  {
    hub: optional("The networks whose endpoints are read, with commas between (default: this network's hub)"),
    token: optional("ETH, listed tokens' symbols or addresses, with commas between (default: every listed asset)"),
  },
);

export const read = definition(
  "solvency:read",
  "Reads the hub's solvency from a remote network by lzRead; with --wait, fails on a shortfall",
  {
    ...verdict.params,
    extraGas: optional("Gas for the answer's delivery, beyond the enforced gas"),
    maxBridgeFee,
    wait: requestParams.wait,
    timeout: requestParams.timeout,
    from,
  },
);
