import { Contract } from "ethers";
import { answerOf } from "../../../chain/failures";
import type { ZetaChainSettings } from "../../deploy/settings";
import { UserError } from "../../../errors";
import { ProcessorEndpoint__factory } from "../../../typechain";
import type { Site } from "../types";
import { CORE_REGISTRY } from "../../../bridges/zeta/limits";
import { type RegisteredZrc20, registeredZrc20s } from "../../../bridges/zeta/registry";

export interface Deployed {
  site: Site;
  name: "ZetaGateway" | "ZetaRouter" | "ZetaReceiver";
  address: string;
}

/** One of the endpoint's tokens, and the active ZRC-20s that stand for it. There should be one at most. */
export interface ListedToken {
  shortId: number;
  token: string;
  zrc20s: RegisteredZrc20[];
}

export interface Layout {
  hub: Site;
  zeta: Site;
  /** The networks that have ZetaChain's gateway for connected chains. */
  connected: Site[];
  settings: ZetaChainSettings;
  endpoint: string;
  /** Our contract on ZetaChain, and the one on the hub. Where ZetaChain is the hub they are the same. */
  app: Deployed;
  gateway: Deployed;
  registry: RegisteredZrc20[];
  tokens: ListedToken[];
}

export const labelOf = ({ name, site }: Deployed): string => `${name} on ${site.name}`;

export async function readLayout(hub: Site, sites: Site[]): Promise<Layout> {
  const network = hub.settings.zetaChain ? hub.name : hub.settings.zeta?.network;
  const zeta = sites.find(({ name }) => name === network);
  const settings = zeta?.settings.zetaChain;
  if (zeta === undefined || settings === undefined) {
    throw new UserError(
      `The hub ${hub.name} names ${network} as ZetaChain, but the config has no such network with that hub.`,
      "Give that network processorEndpoint.hub and processorEndpoint.zetaChain.",
    );
  }
  const registry = await answerOf(registeredZrc20s(zeta.provider));
  if (registry === undefined) {
    throw new UserError(`${zeta.name} has no registry of ZRC-20s at ${CORE_REGISTRY}.`, "Check that it is ZetaChain.");
  }

  const deployed = async (site: Site, name: Deployed["name"]): Promise<Deployed> => ({
    site,
    name,
    address: await site.addressOf(name),
  });
  const app = await deployed(zeta, zeta === hub ? "ZetaGateway" : "ZetaRouter");
  const gateway = zeta === hub ? app : await deployed(hub, "ZetaReceiver");
  const endpoint = await hub.addressOf("ProcessorEndpoint");
  const tokens = (await ProcessorEndpoint__factory.connect(endpoint, hub.provider).listedTokens()).map(
    (token, shortId) => {
      const standsFor = (zrc20: RegisteredZrc20): boolean =>
        zeta === hub ? zrc20.address === token : zrc20.chainId === hub.chainId && zrc20.token === token;
      return { shortId, token, zrc20s: registry.filter(standsFor) };
    },
  );
  const connected = sites.filter((site) => site.settings.zeta !== undefined);
  return { hub, zeta, connected, settings, endpoint, app, gateway, registry, tokens };
}

/** Calls a view of a contract that is not ours. Nothing if there is no such contract, or no such function. */
export function view<T>(site: Site, address: string, signature: string, ...args: unknown[]): Promise<T | undefined> {
  const contract = new Contract(address, [`function ${signature}`], site.provider);
  return answerOf(contract.getFunction(signature.slice(0, signature.indexOf("("))).staticCall(...args) as Promise<T>);
}
