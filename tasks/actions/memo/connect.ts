import { EndpointClient } from "../../../src/client";
import type { ZetaChainSettings } from "../../../src/deploy/settings";
import { UserError } from "../../../src/errors";
import { GatewayClient } from "../../../src/gateways/gateway";
import type { TaskContext } from "../../../src/hardhat/context";
import { ZetaRoute } from "../../../src/zeta/route";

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
  const { address } = await zeta.record(zeta === hub ? "ZetaGateway" : "ZetaRouter");
  const endpoint = new EndpointClient(await hub.deployment(), (await hub.chain()).provider);
  const gateway = new GatewayClient(endpoint, zeta === hub ? address : (await hub.record("ZetaReceiver")).address);
  const { chainId, provider } = await zeta.chain();
  return { route: new ZetaRoute(gateway, { chainId, address }, provider), settings };
}
