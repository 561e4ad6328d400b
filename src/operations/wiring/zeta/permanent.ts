import { ZeroAddress } from "ethers";
import { parseAddress } from "../../../input/addresses";
import { ETH } from "../../../protocol/types";
import { ZetaReceiver__factory, ZetaRouter__factory } from "../../../typechain";
import { type Verdict, asConfigured, fail, pass, unchecked } from "../types";
import { type Deployed, type Layout, type ListedToken, view } from "./layout";

/** What a contract was built with, or takes only once. */
export interface PermanentSetting {
  contract: Deployed;
  name: string;
  verdict: Verdict;
  /** The call that sets it, while it is still unset. A failure without one is beyond `wire`. */
  change?: { wanted: string; data: string };
}

type State = Pick<PermanentSetting, "verdict" | "change">;

/** Any user will do to compare how two contracts derive accounts. */
const PROBE = { origin: 1n, sender: "0x01" };

const unset = (wanted: string, data: string): State => ({ verdict: fail("not set"), change: { wanted, data } });

const setTo = (current: string, wanted: string): State => ({
  verdict: current === wanted ? pass(current) : fail(`set for good to ${current}, and not to ${wanted}`),
});

export async function permanentSettings(layout: Layout): Promise<PermanentSetting[]> {
  const { hub, settings, app, gateway } = layout;
  const found: PermanentSetting[] = [];
  const builtWith = async (contract: Deployed, name: string, getter: string, wanted: string): Promise<void> => {
    const current = await view<string>(contract.site, contract.address, `${getter}() view returns (address)`);
    found.push({ contract, name, verdict: asConfigured(current ?? "none", parseAddress(wanted)) });
  };
  await builtWith(app, "ZetaChain's gateway", "ZETA_GATEWAY", settings.gateway);
  await builtWith(app, "system contract", "SYSTEM", settings.systemContract);
  await builtWith(app, "Uniswap router", "UNISWAP", settings.uniswapRouter);
  await builtWith(gateway, "endpoint", "processorEndpoint", layout.endpoint);
  if (app === gateway || hub.settings.zeta === undefined) return found;
  await builtWith(gateway, "ZetaChain's gateway", "ZETA_GATEWAY", hub.settings.zeta.gateway);
  return [...found, ...(await routeSettings(layout))];
}

/** The receiver comes first and the router last, since the router starts to forward once it is connected. */
async function routeSettings(layout: Layout): Promise<PermanentSetting[]> {
  const { hub, zeta, app, gateway } = layout;
  const router = ZetaRouter__factory.connect(app.address, zeta.provider);
  const found: PermanentSetting[] = [
    { contract: app, name: "hub's chain id", ...setTo(String(await router.hubChainId()), String(hub.chainId)) },
    { contract: gateway, name: "router", ...(await routerState(layout)) },
  ];
  for (const listed of layout.tokens) {
    found.push({ contract: app, name: `asset ${listed.shortId}`, ...(await assetState(layout, listed)) });
  }
  const receiver = await router.receiver();
  const connect = router.interface.encodeFunctionData("connect", [gateway.address]);
  const state = receiver === ZeroAddress ? unset(gateway.address, connect) : setTo(receiver, gateway.address);
  return [...found, { contract: app, name: "receiver", ...state }];
}

async function routerState({ hub, zeta, app, gateway }: Layout): Promise<State> {
  const receiver = ZetaReceiver__factory.connect(gateway.address, hub.provider);
  const router = ZetaRouter__factory.connect(app.address, zeta.provider);
  const current = await receiver.router();
  if (current === ZeroAddress) {
    const implementation = await router.accountImplementation();
    return unset(app.address, receiver.interface.encodeFunctionData("connect", [app.address, implementation]));
  }
  if (current === app.address && (await receiver.transitAccountOf(PROBE)) !== (await router.accountOf(PROBE))) {
    return { verdict: fail("set for good with another account implementation, so aborted funds would be lost") };
  }
  return setTo(current, app.address);
}

async function assetState({ hub, zeta, app, registry }: Layout, listed: ListedToken): Promise<State> {
  const { shortId, token, zrc20s } = listed;
  const router = ZetaRouter__factory.connect(app.address, zeta.provider);
  const { zrc20: current, hubToken } = await router.asset(shortId);
  if (current !== ZeroAddress) {
    const isKnown = registry.some(({ address }) => address === current);
    // ZetaChain may retire a ZRC-20, which does not make its listing wrong.
    if (hubToken === token && zrc20s.length === 0 && !isKnown) {
      return { verdict: unchecked(`${current} is not active in ZetaChain's registry`) };
    }
    const wanted = (zrc20s.find(({ address }) => address === current) ?? zrc20s.at(0))?.address ?? "no ZRC-20";
    return setTo(`${current} for ${hubToken}`, `${wanted} for ${token}`);
  }

  if (zrc20s.length === 0) return { verdict: pass(`${token} has no ZRC-20, so it does not cross`) };
  if (zrc20s.length > 1) return { verdict: fail(`ZetaChain's registry has ${zrc20s.length} ZRC-20s for ${token}`) };
  const [{ address }] = zrc20s;
  const decimals = "decimals() view returns (uint8)";
  const [theirs, ours] = [await view(zeta, address, decimals), token === ETH ? 18n : await view(hub, token, decimals)];
  if (theirs !== ours) {
    return { verdict: fail(`${address} has ${String(theirs)} decimals, but ${token} has ${String(ours)}`) };
  }
  return unset(`${address} for ${token}`, router.interface.encodeFunctionData("listAsset", [shortId, address, token]));
}
