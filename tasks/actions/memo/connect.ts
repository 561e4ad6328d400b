import type { ZetaChainSettings } from "../../../src/operations/deploy/settings";
import { UserError } from "../../../src/errors";
import type { TaskContext } from "../../runtime/context";
import type { ZetaRoute } from "../../../src/bridges/zeta/route";
import { routeOf } from "../via-zeta/connect";

/** The route of the task's hub through ZetaChain, to read from. With no --network it is a throw-away devnet's. */
export async function openRoute(context: TaskContext): Promise<{ route: ZetaRoute; settings: ZetaChainSettings }> {
  const hub = context.hub();
  if (context.throwAway) {
    const { Devnet } = await import("../../../src/devnet/devnet");
    const { devnetRoute } = await import("../../../src/devnet/zeta/route");
    const devnet = await Devnet.start(context.hre.config);
    return { route: devnetRoute(devnet), settings: devnet.zetaChain.settings.zetaChain as ZetaChainSettings };
  }

  const zeta = context.network(hub.settings.zeta?.network ?? hub.name);
  const settings = zeta.settings.zetaChain;
  if (settings === undefined) {
    throw new UserError(
      `The hub ${hub.name} is not connected to ZetaChain.`,
      "Give it processorEndpoint.zeta in the Hardhat config, and ZetaChain's network processorEndpoint.zetaChain.",
    );
  }
  return { route: await routeOf(context), settings };
}
