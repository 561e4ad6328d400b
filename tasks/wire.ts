import { defineTask, flag, optional, withDefault } from "./runtime/define-task";

export const checkParams = {
  layerzeroConfig: optional("The LayerZero config's file (default: layerzero.config.ts)"),
};

export const wireParams = {
  ...checkParams,
  dryRun: flag("Show what differs, and send nothing"),
  force: flag("Go ahead although messages in flight may be stranded"),
  outDir: withDefault("Where the calls for a multisig are written", "wiring"),
};

defineTask(
  "wire",
  "Makes the bridges of this network's hub match the config. Safe to rerun",
  wireParams,
  async (args, context) => (await import("./actions/wire")).wire(args, context),
);

defineTask("wire:check", "Audits every pathway of this network's hub", checkParams, async (args, context) =>
  (await import("./actions/wire")).check(args, context),
);
