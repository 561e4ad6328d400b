import { EndpointClient } from "../../src/client";
import { GatewayClient } from "../../src/gateways/gateway";
import { ZetaRoute } from "../../src/zeta/route";

/** The devnet's route through ZetaChain, in either layout. It sends from account 0 of each chain. */
export function routeOf({ hub, zetaChain, deployment }) {
  const routed = hub !== zetaChain;
  const address = zetaChain.addressOf(routed ? "ZetaRouter" : "ZetaGateway");
  const endpoint = new EndpointClient(deployment, hub.signer());
  const gateway = new GatewayClient(endpoint, routed ? hub.addressOf("ZetaReceiver") : address);
  return new ZetaRoute(gateway, { chainId: zetaChain.chainId, address }, zetaChain.signer());
}
