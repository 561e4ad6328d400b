import { definition, flag, optional, required } from "../runtime/define-task";
import { processQueue } from "./process";

const { app, module: code, secretFile, confirmations, port, serve } = processQueue.params;

export const verifyApplication = definition(
  "app:verify",
  "Replays an application, and checks all that its updates said",
  {
    app,
    module: code,
    secretFile,
    watch: flag("Keep running, and check updates as they come"),
    confirmations,
    port,
    serve,
    dataDir: optional(
      "Where what was verified is kept (default: nowhere, or with --watch .processor/<network>/<application>)",
    ),
  },
);

export const cosign = definition("cosign", "Runs a committee member's co-signer, which signs only true updates", {
  app,
  from: required("The member's key, by index or address"),
  serve: required("Where the processor asks it: [HOST:]PORT (default host: 127.0.0.1)"),
  module: optional("The application's .wasm file, if that is not on chain"),
  secretFile,
  confirmations: optional("What an event needs before it is stored, as for process (default: 10s and 3 blocks)"),
  port: optional("Serve /healthz and /metrics on this port of 127.0.0.1"),
  dataDir: optional("Where its state and your approvals are kept (default: .processor/<network>/<application>)"),
});
