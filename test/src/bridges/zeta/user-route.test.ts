import { ZetaClient, routeViaZeta } from "../../../../src";
import { loadDevnet } from "../../../helpers/devnet";
import { routeOf } from "../../../helpers/zeta-client";
import { behavesLikeARoute } from "../../client/route-behaviour";

for (const hub of ["localhost", "zeta"]) {
  describe(`The route via ZetaChain, with the hub on ${hub}`, () => {
    behavesLikeARoute(async () => {
      const devnet = await loadDevnet(hub);
      const { remote } = devnet;
      const chain = { chainId: remote.chainId, gateway: remote.settings.zeta.gateway };
      const open = (index) => routeViaZeta(new ZetaClient(routeOf(devnet), chain, remote.signer(index)));
      return { devnet, home: remote, open };
    });
  });
}
