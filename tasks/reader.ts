import { defineTask, optional } from "./runtime/define-task";
import { from, requestParams } from "./params";

const actions = (): Promise<typeof import("./actions/reader")> => import("./actions/reader");

export const targetParams = {
  hub: optional("The networks whose endpoints are read, with commas between (default: this network's hub)"),
  token: optional("ETH, listed tokens' symbols or addresses, with commas between (default: every listed asset)"),
};

export const readParams = {
  ...targetParams,
  extraGas: optional("Gas for the answer's delivery, beyond the enforced gas"),
  wait: requestParams.wait,
  timeout: requestParams.timeout,
  from,
};
defineTask(
  "solvency:read",
  "Reads the hub's solvency from a remote network by lzRead; with --wait, fails on a shortfall",
  readParams,
  async (args, context) => (await actions()).read(args, context),
);

defineTask(
  "solvency:verdict",
  "Shows the verdict that a remote network's reader holds, and fails on a shortfall",
  targetParams,
  async (args, context) => (await actions()).verdict(args, context),
);
