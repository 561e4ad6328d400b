import { ZeroAddress } from "ethers";
import { ProcessorEndpoint__factory, ZetaReceiver__factory, ZetaRouter__factory } from "../typechain";
import type { PlannedCall, Site, Wiring } from "../wiring/types";
import { registeredZrc20s } from "./registry";

/** ZetaChain's part of `wire` and `wire:check`, or nothing if the hub does not use it. */
export function zetaWiring(sites: Site[]): Wiring | undefined {
  const hub = sites.find(({ settings }) => settings.hub === undefined);
  const zeta = sites.find(({ name }) => name === hub?.settings.zeta?.network);
  if (hub === undefined || zeta === undefined) return undefined;
  return { plan: async () => ({ calls: await planRoute(hub, zeta), warnings: [] }), check: () => Promise.resolve([]) };
}

async function planRoute(hub: Site, zeta: Site): Promise<PlannedCall[]> {
  const [receiverAddress, routerAddress] = [await hub.addressOf("ZetaReceiver"), await zeta.addressOf("ZetaRouter")];
  const receiver = ZetaReceiver__factory.connect(receiverAddress, hub.provider);
  const router = ZetaRouter__factory.connect(routerAddress, zeta.provider);
  const calls: PlannedCall[] = [];
  const plan = (site: Site, setting: string, wanted: string, data: string): void => {
    const [contract, to] = site === hub ? ["ZetaReceiver", receiverAddress] : ["ZetaRouter", routerAddress];
    const from = site.settings.governance?.holders.wiring ?? site.accounts[0];
    calls.push({ site, contract, setting, current: "none", wanted, from, to, data });
  };

  if ((await receiver.router()) === ZeroAddress) {
    const data = receiver.interface.encodeFunctionData("connect", [
      routerAddress,
      await router.accountImplementation(),
    ]);
    plan(hub, "router", routerAddress, data);
  }
  if ((await router.receiver()) === ZeroAddress) {
    plan(zeta, "receiver", receiverAddress, router.interface.encodeFunctionData("connect", [receiverAddress]));
  }
  const zrc20s = await registeredZrc20s(zeta.provider);
  const endpoint = ProcessorEndpoint__factory.connect(await hub.addressOf("ProcessorEndpoint"), hub.provider);
  for (const [shortId, token] of (await endpoint.listedTokens()).entries()) {
    const zrc20 = zrc20s.find((each) => each.chainId === hub.chainId && each.token === token)?.address;
    if (zrc20 === undefined || (await router.asset(shortId)).zrc20 !== ZeroAddress) continue;
    plan(zeta, `asset ${shortId}`, zrc20, router.interface.encodeFunctionData("listAsset", [shortId, zrc20, token]));
  }
  return calls;
}
