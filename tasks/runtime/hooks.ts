// What the tasks change in Hardhat and hardhat-deploy.
import { extendConfig, extendEnvironment, subtask, task } from "hardhat/config";
import type { ActionType } from "hardhat/types";
import { extendHttpProviders } from "../../src/devnet/hardhat-internals";
import { completeConfig } from "./config";
import { explainMissingUrl } from "./live";
import { networkNameOf, watchNodeTask } from "./node";

extendConfig(completeConfig);
extendEnvironment(explainMissingUrl);
extendHttpProviders(async (...args) => (await import("./keys/provider")).withKeys(...args));
watchNodeTask();

// hardhat-deploy parses the deployment files itself, and only as plain UTF-8.
const withPlainRecords: ActionType<object> = async (args, hre, runSuper) => {
  (await import("../../src/operations/deploy/records")).rewriteAsUtf8(hre.config.paths.deployments, networkNameOf(hre));
  return runSuper(args) as Promise<unknown>;
};
subtask("deploy:runDeploy", withPlainRecords);
task("export", withPlainRecords);
