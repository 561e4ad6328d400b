import { EndpointClient } from "../../src/client";
import { devnetRoute } from "../../src/devnet/zeta/route";
import { GatewayClient } from "../../src/bridges/common/gateway";
import { ZetaRoute } from "../../src/bridges/zeta/route";

/** The devnet's route through ZetaChain, in either layout. It sends from account 0 of each chain. */
export function routeOf(devnet) {
  const { gateway, deployment } = devnetRoute(devnet);
  const endpoint = new EndpointClient(devnet.deployment, devnet.hub.signer());
  return new ZetaRoute(new GatewayClient(endpoint, gateway.address), deployment, devnet.zetaChain.signer());
}
