import { EndpointClient, LayerZeroClient, LayerZeroGatewayClient, routeViaLayerZero } from "../../../../src";
import { EIDS } from "../../../../src/operations/networks/devnet";
import { loadDevnet } from "../../../helpers/devnet";
import { behavesLikeARoute } from "../../client/route-behaviour";

describe("The route via LayerZero", () => {
  behavesLikeARoute(async () => {
    const devnet = await loadDevnet();
    const { hub, remote } = devnet;
    const gateway = new LayerZeroGatewayClient(
      new EndpointClient(devnet.deployment, hub.provider),
      hub.addressOf("LayerZeroGateway"),
    );
    const spoke = {
      chainId: remote.chainId,
      eid: EIDS.remote,
      hubEid: EIDS.hub,
      address: remote.addressOf("LayerZeroSpoke"),
    };
    const open = (index) => routeViaLayerZero(new LayerZeroClient(gateway, spoke, remote.signer(index)));
    return { devnet, home: remote, open };
  }, "The gateway lists no OFT for ETH.");
});
