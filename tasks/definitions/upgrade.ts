import { adminParams } from "../params";
import { definition, flag, withDefault } from "../runtime/define-task";

export const upgrade = definition(
  "upgrade",
  "Upgrades a proxy to this build, after the upgrader's delay. Safe to rerun",
  {
    contract: withDefault("The proxy, by the name of its deployment file", "ProcessorEndpoint"),
    check: flag("Only compare the deployed code, and any that is scheduled, with this build"),
    cancel: flag("Cancel the scheduled upgrade"),
    ...adminParams,
  },
);
