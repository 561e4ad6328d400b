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

export const openerOf = (via: string | undefined): Promise<Opener> =>
  via === undefined ? import("./direct/open") : ROUTES[via].load();

export async function bridgeOf(via: string | undefined): Promise<BridgeOpener> {
  const { bridge } = await openerOf(via);
  if (bridge !== undefined) return bridge;
  const bridges = Object.keys(ROUTES).filter((name) => "send-home" in ROUTES[name].flags);
  throw new UserError("--via is missing.", `Each bridge has its own gateway. Give --via ${bridges.join(" or ")}.`);
}
