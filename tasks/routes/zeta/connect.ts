import { ZeroAddress } from "ethers";
import { UserError } from "../../../src/errors";
import { originNamed, refuseOtherId } from "../../../src/bridges/common/chains";
import { GatewayClient, type RemoteUser } from "../../../src/bridges/common/gateway";
import type { TaskContext } from "../../runtime/context";
import { namedChainsOf } from "../../runtime/hubs";
import { resolutionOf } from "../../runtime/live";
import type { Network } from "../../runtime/network";
import { WITHOUT_BRIDGE, remedyOf } from "../../runtime/remedies";
import { quoted } from "../../../src/input/text";
import { ZetaClient } from "../../../src/bridges/zeta/client";
import { zetaUser } from "../../../src/bridges/zeta/planner";
import { ZetaRoute } from "../../../src/bridges/zeta/route";
import type { TrackedChain } from "../../../src/bridges/zeta/tracking/chains";
import { ZetaFollower } from "../../../src/bridges/zeta/tracking/follower";
import { ZetaReceiver__factory } from "../../../src/typechain";
import { gatewayOnHub } from "../bridge";

const BITCOIN_ADDRESS = /^((bc|tb|bcrt)1.*|[123mn].{25,34})$/i;

export function zetaNetwork(context: TaskContext): Network {
  const hub = context.hub();
  if (hub.settings.zetaChain !== undefined) return hub;
  if (hub.settings.zeta !== undefined) return context.network(hub.settings.zeta.network);
  throw (
    resolutionOf(context.hre.config.networks[hub.name])?.leftOut.ZetaReceiver ??
    new UserError(
      `Network ${hub.name} has no ZetaChain settings.`,
      "Add processorEndpoint.zeta to it in the Hardhat config, or start npx hardhat devnet and use --network remote.",
    )
  );
}

const gatewayRecord = ({ settings }: Network): string =>
  settings.zetaChain === undefined ? "ZetaReceiver" : "ZetaGateway";

const appRecord = (context: TaskContext): string =>
  zetaNetwork(context) === context.hub() ? "ZetaGateway" : "ZetaRouter";

export async function gatewayOf(context: TaskContext, from?: string): Promise<GatewayClient> {
  const [hub, address] = await gatewayOnHub(context, gatewayRecord(context.hub()), async (account) =>
    context.network().settings.zeta ? userOf(context, account) : undefined,
  );
  return new GatewayClient(from === undefined ? hub : hub.connect(await context.signer(from, context.hub())), address);
}

/** The route, from any network. With `from` it can also send on the task's network, if that is the hub or ZetaChain. */
export async function routeOf(context: TaskContext, from?: string): Promise<ZetaRoute> {
  const [network, zeta] = [context.network(), zetaNetwork(context)];
  const gateway = await gatewayOf(context, network === context.hub() ? from : undefined);
  const { provider, chainId } = await zeta.chain().catch((error: UserError) => {
    throw Object.assign(error, { remedy: `${remedyOf(error)} ${WITHOUT_BRIDGE}`, code: undefined });
  });
  const runner = from !== undefined && network === zeta ? await context.signer(from) : provider;
  return new ZetaRoute(gateway, { address: await appOf(context, gateway), chainId }, runner);
}

/** Our contract on ZetaChain. A gateway that is known only by its address names it. */
async function appOf(context: TaskContext, { hub, address }: GatewayClient): Promise<string> {
  const zeta = zetaNetwork(context);
  if (context.givenEndpoint.gateway === undefined) return (await zeta.record(appRecord(context))).address;
  if (zeta === context.hub()) return address;
  const router = await ZetaReceiver__factory.connect(address, hub.provider).router();
  return router === ZeroAddress ? hub.refuse("NotConnected") : router;
}

/** A client for an account of the remote network that the task runs on. */
export async function clientOf(context: TaskContext, from: string): Promise<ZetaClient> {
  const network = context.network();
  const { hub, zeta } = network.settings;
  if (hub !== undefined) zetaNetwork(context);
  if (hub === undefined || zeta === undefined) {
    throw new UserError(
      `--via zeta starts from a remote network that is connected to ZetaChain, and ${network.name} is ${hub === undefined ? "a hub" : "not one"}.`,
      "Leave --via out, or name such a network. With npx hardhat devnet running, that is --network remote.",
    );
  }
  const chain = await network.chain();
  return new ZetaClient(await routeOf(context), { chainId: chain.chainId, gateway: zeta.gateway }, chain.signer(from));
}

/** A follower for the task's network, if that and its hub use ZetaChain. */
export async function followerOf(context: TaskContext): Promise<ZetaFollower | undefined> {
  const [network, hub] = [context.network(), context.hub()];
  const usable = [network, hub].every(({ settings }) => settings.zeta ?? settings.zetaChain);
  if (!usable || (await hub.find(gatewayRecord(hub))) === undefined) return undefined;
  const zeta = zetaNetwork(context);
  const { chainId: own } = await network.chain();
  const find = (chainId: bigint): Promise<TrackedChain | undefined> => connectedChain(context, chainId);
  const { startBlock: zetaBlock } = await zeta.record(appRecord(context));
  return new ZetaFollower(await routeOf(context), { zeta: zeta.name, hub: hub.name, find }, own, { zetaBlock });
}

/** The hub's remote network that serves a chain. One whose id is not in the config is asked, if its node answers. */
export async function connectedChain(context: TaskContext, chainId: bigint): Promise<TrackedChain | undefined> {
  const { networks } = context.hre.config;
  for (const name of [context.network().name, ...Object.keys(networks)]) {
    const { processorEndpoint: { hub, zeta } = {}, chainId: configured = Number(chainId) } = networks[name];
    if (zeta === undefined || hub !== context.hub().name || BigInt(configured) !== chainId) continue;
    const chain = await context
      .network(name)
      .chain()
      .catch(() => undefined);
    if (chain?.chainId === chainId) return { name, chainId, gateway: zeta.gateway, provider: chain.provider };
  }
  return undefined;
}

/** The user that an address, or an account's index, names on a chain. A Bitcoin or Solana address implies its chain. */
export async function userOf(context: TaskContext, text: string, originText?: string): Promise<RemoteUser> {
  const typed = text.trim();
  const isEvm = /^(\d{1,9}|0x.*|[0-9a-f]{40})$/i.test(typed);
  const { hub, zetaChain } = context.network().settings;
  if (isEvm && originText === undefined && (hub === undefined || zetaChain !== undefined)) {
    throw new UserError(
      "The same address on two chains is two users, and this network is not the chain of a remote one.",
      "Name the user's chain with --origin, such as --origin remote.",
    );
  }
  const implied = isEvm ? context.network().name : BITCOIN_ADDRESS.test(typed) ? "bitcoin" : "solana";
  const origin = await parseOrigin(context, (originText ?? implied).trim());
  const user = zetaUser(origin, isEvm ? (await context.chain()).address(typed) : typed);
  if (BigInt(user.sender) === 0n) throw new UserError("Nobody owns the zero address.", "Name a real account.");
  return user;
}

async function parseOrigin(context: TaskContext, typed: string): Promise<bigint> {
  const [{ config }, hub] = [context.hre, context.hub()];
  if (Object.hasOwn(config.networks, typed))
    return BigInt(config.networks[typed].chainId ?? (await context.network(typed).chain()).chainId);
  const chains = namedChainsOf(config, hub.name);
  const own = chains.find(({ name }) => name.toLowerCase() === typed.toLowerCase())?.zeta;
  const known = own ?? originNamed("zeta", (await hub.chain()).chainId, typed);
  if (known !== undefined) return BigInt(known);
  if (/^[1-9]\d{0,17}$/.test(typed)) return (refuseOtherId("zeta", BigInt(typed), chains), BigInt(typed));
  throw new UserError(
    `${quoted(typed)} names no chain.`,
    "Give bitcoin, solana, a network of the Hardhat config, or a chain id.",
  );
}
