import { extendConfig } from "hardhat/config";
import { completeConfig } from "../src/hardhat/config";
import { defineTask } from "../src/hardhat/define-task";
import { watchNodeTask } from "../src/hardhat/node";

extendConfig(completeConfig);
watchNodeTask();

defineTask("deploy", "Deploys what belongs on this network. Safe to rerun", {}, async (args, context) =>
  (await import("./actions/deploy")).deploy(args, context),
);
