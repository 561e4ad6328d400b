import { definition, flag, optional } from "../runtime/define-task";
import { processQueue } from "./process";

const { app, module: code, secretFile, confirmations, port } = processQueue.params;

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
    dataDir: optional(
      "Where what was verified is kept (default: nowhere, or with --watch .processor/<network>/<application>)",
    ),
  },
);
