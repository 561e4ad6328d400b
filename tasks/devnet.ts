import { defineTask, flag } from "./runtime/define-task";

export const devnetParams = { noProcessor: flag("Leave the ledger's requests for you to settle with process") };
defineTask(
  "devnet",
  "Serves local chains that are deployed and wired, with relayers and a processor",
  devnetParams,
  async (args, context) => (await import("./actions/devnet")).devnet(args, context),
);
