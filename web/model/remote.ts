// Finding the account on the hub of a user of another chain.
import { Contract, ZeroAddress, getAddress, isAddress } from "ethers";
import { z } from "zod";
import { parseAddressOn } from "../../src/bridges/common/addresses";
import {
  type Bridge,
  type NamedChain,
  chainsBeside,
  originNamed,
  refuseOtherId,
} from "../../src/bridges/common/chains";
import { endpointOf } from "../../src/bridges/common/find-gateway";
import { GatewayClient } from "../../src/bridges/common/gateway";
import { addressKindOf } from "../../src/bridges/layerzero/origins";
import { receiverToBytes } from "../../src/bridges/zeta/receivers";
import { answerOf } from "../../src/chain/failures";
import type { EndpointClient } from "../../src/client";
import { UserError } from "../../src/errors";
import { parseAddress } from "../../src/input/addresses";
import { parseCount } from "../../src/input/values";

const address = z.string().refine(isAddress).transform(getAddress);

/** A remote account that was looked up. `origin` is the bridge's id of the user's chain. */
export const REMOTE = z.object({
  via: z.enum(["layerzero", "zeta"]),
  gateway: address,
  origin: z.int(),
  sender: z.string().regex(/^0x[0-9a-f]+$/i),
  account: address,
  chain: z.string(),
  /** Whether nothing on the hub shows that the gateway ever served that chain. */
  isDoubtful: z.boolean(),
});

export type Remote = z.infer<typeof REMOTE>;

export interface Served {
  origin: number;
  name: string;
}

const LAYERZERO_ABI = [
  "function peers(uint32) view returns (bytes32)",
  "function oftOf(address) view returns (address)",
];

/**
 * The chains with a name whose users a gateway serves. ZetaChain's gateways serve any that it is connected to.
 * @param own Those that the page's host names.
 */
export async function servedChains(
  hub: EndpointClient,
  via: Bridge,
  gateway: string,
  own: NamedChain[],
): Promise<Served[]> {
  const isServed = await servesTest(hub, via, await requireGateway(hub, via, gateway));
  const chains = namedChains(hub, via, own);
  const answers = await Promise.all(chains.map(({ origin }) => isServed(origin)));
  return chains.filter((_, i) => answers[i]);
}

/** All is as typed. The chain is a name or the bridge's id. */
export async function lookUp(
  hub: EndpointClient,
  { via, ...typed }: { via: Bridge } & Record<"gateway" | "origin" | "address", string>,
  own: NamedChain[],
): Promise<Remote> {
  const gateway = await requireGateway(hub, via, typed.gateway);
  if (typed.origin.trim() === "") throw new UserError("Your chain is missing.", "Pick the one that you sent from.");
  const origin =
    originNamed(via, hub.deployment.chainId, typed.origin) ??
    parseCount(typed.origin, via === "zeta" ? "chain id" : "endpoint id");
  refuseOtherId(via, origin, own);
  const sender =
    via === "zeta" ? receiverToBytes(origin, typed.address) : parseAddressOn(addressKindOf(origin), typed.address);
  const account = await new GatewayClient(hub, gateway).accountOf({ origin: BigInt(origin), sender });

  const name = namedChains(hub, via, own).find((chain) => chain.origin === origin)?.name;
  const isKnown = via === "zeta" ? name !== undefined : await (await servesTest(hub, via, gateway))(origin);
  const isDoubtful = !isKnown && (await hub.provider.getCode(account)) === "0x";
  return { via, gateway, origin, sender, account, chain: name ?? `id ${origin}`, isDoubtful };
}

function namedChains({ deployment }: EndpointClient, via: Bridge, own: NamedChain[]): Served[] {
  const names = new Map([...own, ...chainsBeside(deployment.chainId)].map((chain) => [chain[via], chain.name]));
  const all = [...names].flatMap(([origin, name]) => (origin === undefined ? [] : { origin, name }));
  // A local chain's Bitcoin is not the well-known one.
  return all.filter(({ name }, i) => all.findIndex((other) => other.name === name) === i);
}

async function requireGateway(hub: EndpointClient, via: Bridge, typed: string): Promise<string> {
  const remedy = "The application's team publishes its address.";
  if (typed.trim() === "") throw new UserError("The gateway's address is missing.", remedy);
  const gateway = parseAddress(typed);
  if ((await endpointOf(hub, via, gateway)) === hub.deployment.address) return gateway;
  throw new UserError(`${gateway} is not this endpoint's gateway for that bridge.`, remedy);
}

/** LayerZero's gateway serves a chain if it, or one of its OFTs, has a peer there. */
async function servesTest(
  hub: EndpointClient,
  via: Bridge,
  gateway: string,
): Promise<(origin: number) => Promise<boolean>> {
  if (via === "zeta") return () => Promise.resolve(true);
  const at = (oApp: string): Contract => new Contract(oApp, LAYERZERO_ABI, hub.provider);
  const tokens = await hub.endpoint.listedTokens();
  const ofts = await Promise.all(tokens.map((token) => at(gateway).oftOf(token) as Promise<string>));
  const oApps = [gateway, ...ofts.filter((oft) => oft !== ZeroAddress)];
  return async (origin) => {
    if (origin >= 2 ** 32) return false;
    const peers = await Promise.all(oApps.map((oApp) => answerOf(at(oApp).peers(origin) as Promise<string>)));
    return peers.some((peer) => BigInt(peer ?? 0) !== 0n);
  };
}
