import { EndpointClient } from "../../client";
import { GatewayClient } from "../../bridges/common/gateway";
import { ZetaRoute } from "../../bridges/zeta/route";
import type { Devnet } from "../devnet";

/** A devnet's route through ZetaChain, in either layout. It only reads. */
export function devnetRoute({ hub, zetaChain, deployment }: Devnet): ZetaRoute {
  const routed = hub !== zetaChain;
  const address = zetaChain.addressOf(routed ? "ZetaRouter" : "ZetaGateway");
  const endpoint = new EndpointClient(deployment, hub.provider);
  const gateway = new GatewayClient(endpoint, routed ? hub.addressOf("ZetaReceiver") : address);
  return new ZetaRoute(gateway, { chainId: zetaChain.chainId, address }, zetaChain.provider);
}
