import { defineTask } from "../src/hardhat/define-task";
import { watchNodeTask } from "../src/hardhat/node";

watchNodeTask();

defineTask("deploy", "Deploys what belongs on this network. Safe to rerun", {}, async (args, context) =>
  (await import("./actions/deploy")).deploy(args, context),
);
