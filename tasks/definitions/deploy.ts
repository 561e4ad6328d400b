import { delivery, yes } from "../params";
import { definition, flag, withDefault } from "../runtime/define-task";

export const deploy = definition("deploy", "Deploys what belongs on this network. Safe to rerun", {
  dryRun: flag("Print the plan and the holders of the roles, and send nothing"),
  outDir: delivery.outDir,
  yes,
});

export const sources = definition(
  "sources",
  "Gives what an explorer needs to verify the source of each deployed contract",
  { outDir: withDefault("Where each network's folder of inputs goes", "cache/sources") },
);
