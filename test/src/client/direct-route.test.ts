import { EndpointClient, directRoute } from "../../../src";
import { loadDevnet } from "../../helpers/devnet";
import { behavesLikeARoute } from "./route-behaviour";

describe("The direct route", () => {
  behavesLikeARoute(async () => {
    const devnet = await loadDevnet();
    const open = (index) => directRoute(new EndpointClient(devnet.deployment, devnet.hub.signer(index)));
    return { devnet, home: devnet.hub, open };
  });
});
