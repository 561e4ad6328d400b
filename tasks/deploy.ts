import { extendConfig, extendEnvironment, subtask, task } from "hardhat/config";
import type { ActionType } from "hardhat/types";
import { completeConfig } from "./runtime/config";
import { defineTask, withDefault } from "./runtime/define-task";
import { networkNameOf, watchNodeTask } from "./runtime/node";
import { explainMissingUrl } from "./runtime/live";

extendConfig(completeConfig);
extendEnvironment(explainMissingUrl);
watchNodeTask();

// hardhat-deploy parses the deployment files itself, and only as plain UTF-8.
const withPlainRecords: ActionType<object> = async (args, hre, runSuper) => {
  (await import("../src/operations/deploy/records")).rewriteAsUtf8(hre.config.paths.deployments, networkNameOf(hre));
  return runSuper(args) as Promise<unknown>;
};
subtask("deploy:runDeploy", withPlainRecords);
task("export", withPlainRecords);

defineTask("deploy", "Deploys what belongs on this network. Safe to rerun", {}, async (args, context) =>
  (await import("./actions/deploy")).deploy(args, context),
);

export const sourcesParams = { outDir: withDefault("Where each network's folder of inputs goes", "cache/sources") };
defineTask(
  "sources",
  "Gives what an explorer needs to verify the source of each deployed contract",
  sourcesParams,
  async (args, context) => (await import("./actions/sources")).sources(args, context),
);
