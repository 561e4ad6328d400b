import { defineTask, flag, withDefault } from "./runtime/define-task";
import { from } from "./params";

export const upgradeParams = {
  contract: withDefault("The proxy, by the name of its deployment file", "ProcessorEndpoint"),
  check: flag("Only compare the deployed code, and any that is scheduled, with this build"),
  cancel: flag("Cancel the scheduled upgrade"),
  from,
};
defineTask(
  "upgrade",
  "Upgrades a proxy to this build, after the upgrader's delay. Safe to rerun",
  upgradeParams,
  async (args, context) => (await import("./actions/upgrade")).upgradeProxy(args, context),
);
