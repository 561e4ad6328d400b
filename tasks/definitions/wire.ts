import { delivery, yes } from "../params";
import { definition, flag, optional } from "../runtime/define-task";

export const check = definition("wire:check", "Audits every pathway of this network's hub", {
  layerzeroConfig: optional("The LayerZero config's file (default: layerzero.config.ts)"),
});

export const wire = definition("wire", "Makes the bridges of this network's hub match the config. Safe to rerun", {
  ...check.params,
  dryRun: flag("Show what differs, and send nothing"),
  force: flag("Go ahead although messages in flight may be stranded"),
  outDir: delivery.outDir,
  yes,
});
