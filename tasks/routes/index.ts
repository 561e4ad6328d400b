import { UserError } from "../../src/errors";
import type { Params } from "../runtime/define-task";
import { flags as layerZero } from "./layerzero/flags";
import type { BridgeOpener, Opener } from "./opener";
import { flags as relay } from "./relay/flags";
import { flags as zeta } from "./zeta/flags";

/** What `--via` can name. `flags` has each task that the route serves, with the flags that it adds there. */
export const ROUTES: Record<string, { flags: Record<string, Params>; load(): Promise<Opener> }> = {
  layerzero: { flags: layerZero, load: () => import("./layerzero/open") },
  zeta: { flags: zeta, load: () => import("./zeta/open") },
  relay: { flags: relay, load: () => import("./relay/open") },
};

export async function openerOf({ via, noBridge }: { via?: string; noBridge?: boolean }): Promise<Opener> {
  if (via === undefined) return import("./direct/open");
  if (!noBridge) return ROUTES[via].load();
  const [bridge, { open, view }] = [await bridgeOf(via), await import("./no-bridge")];
  return {
    open: (args, context) => open(bridge, { ...args, via }, context),
    view: (applicationId, args, context) => view(bridge, applicationId, { ...args, via }, context),
  };
}

export async function bridgeOf(via: string | undefined): Promise<BridgeOpener> {
  const { bridge } = await openerOf({ via });
  if (bridge !== undefined) return bridge;
  const bridges = Object.keys(ROUTES).filter((name) => "send-home" in ROUTES[name].flags);
  throw new UserError("--via is missing.", `Each bridge has its own gateway. Give --via ${bridges.join(" or ")}.`);
}
