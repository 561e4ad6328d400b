import { defineTask, flag, optional, withDefault } from "../src/hardhat/define-task";
import { app } from "./params";

export const processParams = {
  app,
  from: withDefault("The account that signs updates and pays their gas, by index or address", "0"),
  watch: flag("Keep running, and settle requests as they come"),
  batch: optional("The most requests in one update (default: as many as fit)"),
  dataDir: optional("Where the state is cached (default: .processor/<network>/<application>)"),
};
defineTask("process", "Runs queued requests and posts state updates", processParams, async (args, context) =>
  (await import("./actions/process")).processQueue(args, context),
);
