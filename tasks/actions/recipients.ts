import { getAddress, isAddress, isHexString } from "ethers";
import { NodeError } from "../../src/chain/failures";
import type { EndpointClient } from "../../src/client";
import { Connection } from "../../src/client/connection";
import { requireOwned, requireRecipient } from "../../src/client/recipients";
import { UserError } from "../../src/errors";
import type { TaskContext } from "../runtime/context";
import type { Network } from "../runtime/network";

// What the tasks add to the library's guard: the addresses in their records and settings, and a question.

/** Why a person should look at a recipient once more, if they should. */
export type Doubt = string | undefined;

/**
 * Refuses an address of one of `hub`'s networks at which funds are known to be lost.
 * @param claimed The token, if the address gets a claim of it.
 */
export async function vetOn(
  context: TaskContext,
  hub: EndpointClient,
  network: Network,
  address: string,
  claimed?: string,
): Promise<Doubt> {
  const { provider, chainId, accounts } = await network.chain();
  if (accounts.includes(address)) return undefined;
  const [isHub, known] = [network === context.hub(), knownOn(network)];
  const kind = isHub
    ? await requireRecipient(hub, address, { known, tokens: await hub.endpoint.listedTokens() })
    : await requireRecipient(new Connection(provider, chainId), address, { known, elsewhere: hub });
  if (kind === "plain") requireOwned(address, recorded(context));
  if (kind === "remoteAccount" && isHub) await requireWorking(network, hub, address, claimed);
  if (kind === "unknown") return `${address} is a contract on ${network.name}, which may have no way to spend funds.`;
  return network.live ? notYours(address) : undefined;
}

/** The same for a user of another chain. It is read if `isHome` picks it among the hub's remote networks. */
export async function vetRemoteRecipient(
  context: TaskContext,
  hub: EndpointClient,
  address: string,
  isHome: (network: Network) => boolean = () => false,
): Promise<Doubt> {
  const home = networksOf(context).find((network) => network !== context.hub() && isHome(network));
  if (home !== undefined && (await isSetUp(context, home))) return vetOn(context, hub, home, address);
  requireOwned(address, recorded(context));
  if (isHexString(address, 20)) await hub.requireRecipient(address);
  return context.hub().live ? notYours(address) : undefined;
}

/** The hub and its remote networks, with the task's own first. */
function networksOf(context: TaskContext): Network[] {
  const { networks } = context.hre.config;
  return [...new Set([context.network().name, ...Object.keys(networks)])]
    .filter((name) => (networks[name].processorEndpoint?.hub ?? name) === context.hub().name)
    .map((name) => context.network(name));
}

/** The contracts in the records and settings. Nobody has a key for a contract's address, on any chain. */
export const recorded = (context: TaskContext): Map<string, string> =>
  new Map(
    networksOf(context)
      .reverse()
      .flatMap((network) => [...knownOn(network)]),
  );

/** Only LayerZero can bring funds from a chain that sends no commands. */
async function requireWorking(network: Network, hub: EndpointClient, account: string, claimed?: string): Promise<void> {
  const record = await network.find("LayerZeroGateway");
  if (record === undefined) return;
  const { LayerZeroGatewayClient } = await import("../../src/bridges/layerzero/gateway");
  const { ownerOf, requireCreditable } = await import("../../src/bridges/layerzero/recipients");
  const gateway = new LayerZeroGatewayClient(hub, record.address);
  const owner = await ownerOf(gateway, account);
  if (owner !== undefined) await requireCreditable(gateway, owner, claimed);
}

export const recoveryWarning = (address: string): string =>
  `Whoever has ${address.trim()} on the hub can then take all that the remote account has.`;

const notYours = (address: string): string => `${address} is not one of your accounts.`;

/** A user need not have a node of somebody else's chain. One that they do have must answer. */
async function isSetUp({ out }: TaskContext, network: Network): Promise<boolean> {
  try {
    await network.chain();
    return true;
  } catch (error) {
    if (error instanceof NodeError || !(error instanceof UserError)) throw error;
    out.notice(`The recipient was not looked up on ${network.name}. ${error.message}`);
    return false;
  }
}

function knownOn({ name, records, settings: { layerZero, zeta, zetaChain } }: Network): Map<string, string> {
  const known = new Map<string, string>();
  const add = (what: string, ...addresses: (string | undefined)[]): void => {
    for (const each of addresses) if (each) known.set(isAddress(each) ? getAddress(each) : each, what);
  };
  add(`a contract of LayerZero on ${name}`, layerZero?.endpoint, ...Object.values(layerZero?.contracts ?? {}));
  add(
    `a contract of ZetaChain on ${name}`,
    zeta?.gateway,
    zetaChain?.gateway,
    zetaChain?.systemContract,
    zetaChain?.uniswapRouter,
  );
  add("ZetaChain's deposit address", zetaChain?.bitcoin?.depositAddress);
  for (const key of records.keys()) {
    try {
      add(`${key} on ${name}`, records.get(key)?.address);
    } catch (error) {
      // The project's own deployments share the folder, and one of those may be a wallet.
      if (!(error instanceof UserError)) throw error;
    }
  }
  return known;
}
