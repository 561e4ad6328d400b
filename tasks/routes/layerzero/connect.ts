import { parseUnits } from "ethers";
import { ETHER } from "../../../src/client/tokens";
import { UserError } from "../../../src/errors";
import { CHAIN_NAMES, evmAddressOf, parseAddressOn, parseRemoteAddress } from "../../../src/bridges/common/addresses";
import { originNamed, refuseOtherId } from "../../../src/bridges/common/chains";
import type { RemoteUser } from "../../../src/bridges/common/gateway";
import type { TaskContext } from "../../runtime/context";
import { namedChainsOf } from "../../runtime/hubs";
import type { Network } from "../../runtime/network";
import { parseAmount } from "../../../src/input/amounts";
import { quoted } from "../../../src/input/text";
import { LayerZeroClient } from "../../../src/bridges/layerzero/client";
import type { FeeCap } from "../../../src/bridges/layerzero/fee-cap";
import { LayerZeroGatewayClient } from "../../../src/bridges/layerzero/gateway";
import { addressKindOf, eidOf } from "../../../src/bridges/layerzero/origins";
import { gatewayOnHub } from "../bridge";
import { DEFAULT_MAX_BRIDGE_FEE } from "./flags";

const MAX_EID = 2 ** 32 - 1;
const SOL = { symbol: "SOL", decimals: 9 };

/** The hub's gateway, from any network. With `from`, an account of the hub, it can also send. */
export async function gatewayOf(context: TaskContext, from?: string): Promise<LayerZeroGatewayClient> {
  const [hub, address] = await gatewayOnHub(context, "LayerZeroGateway", async (account) =>
    context.network().settings.layerZero ? userOf(context, account) : undefined,
  );
  return new LayerZeroGatewayClient(
    from === undefined ? hub : hub.connect(await context.signer(from, context.hub())),
    address,
  );
}

/** A client for an account of the remote network that the task runs on. With no `from` it only reads. */
export async function clientOf(context: TaskContext, from?: string, cap?: FeeCap): Promise<LayerZeroClient> {
  const network = context.network();
  if (network.settings.hub === undefined) {
    throw new UserError(
      `--via layerzero starts from a remote network, and ${network.name} is a hub.`,
      "Leave --via out, or name a remote network. With npx hardhat devnet running, that is --network remote.",
    );
  }
  const chain = await network.chain();
  const eids = { eid: eidOfNetwork(network), hubEid: eidOfNetwork(context.hub()) };
  const gateway = await gatewayOf(context);
  const address =
    context.givenEndpoint.gateway === undefined
      ? (await network.record("LayerZeroSpoke")).address
      : await spokeOf(gateway, eids.eid);
  const runner = from === undefined ? chain.provider : chain.signer(from);
  return new LayerZeroClient(gateway, { ...eids, chainId: chain.chainId, address }, runner, cap);
}

async function spokeOf({ oApp, hub }: LayerZeroGatewayClient, eid: number): Promise<string> {
  const peer = await oApp.peers(eid);
  return BigInt(peer) === 0n ? hub.refuse("NoPeer", { eid: BigInt(eid) }) : evmAddressOf(peer);
}

export function eidOfNetwork({ name, settings }: Network): number {
  if (settings.layerZero !== undefined) return settings.layerZero.eid;
  throw new UserError(
    `Network ${name} has no LayerZero settings.`,
    "Add processorEndpoint.layerZero to it in the Hardhat config.",
  );
}

/** The user that an address, or an account's index, names on a chain. A Solana or Stellar address implies its chain. */
export async function userOf(context: TaskContext, text: string, originText?: string): Promise<RemoteUser> {
  const address = /^\d{1,9}$/.test(text.trim()) ? (await context.chain()).address(text) : text;
  const { kind } = parseRemoteAddress(address);
  const [hub, origin] = [context.hub(), originText ?? (kind === "evm" ? context.network().name : kind)];
  const eid = origin.trim() === hub.name ? undefined : await parseOrigin(context, origin);
  if (eid === undefined || eid === hub.settings.layerZero?.eid) {
    throw new UserError(
      `The same address on two chains is two users, and the hub is not the chain of a remote one.`,
      "Name the user's chain with --origin, such as --origin remote.",
    );
  }
  const sender = parseAddressOn(addressKindOf(eid), address);
  if (BigInt(sender) === 0n) throw new UserError("Nobody owns the zero address.", "Name a real account.");
  return { origin: BigInt(eid), sender };
}

export function parseFeeCap({ maxBridgeFee = DEFAULT_MAX_BRIDGE_FEE }: { maxBridgeFee?: string }): FeeCap {
  return { maxBridgeFee: parseAmount(maxBridgeFee, ETHER) };
}

/** `--token-account-rent`, in lamports. */
export function parseRent(text: string | undefined, { origin }: RemoteUser): bigint | undefined {
  if (text === undefined) return undefined;
  const kind = addressKindOf(origin);
  if (kind === "solana") return parseAmount(text, SOL);
  throw new UserError(`--token-account-rent is for Solana, and this user is on ${CHAIN_NAMES[kind]}.`, "Leave it out.");
}

/** `--max-pool-fee`, in hundredths of a percent. */
export function parsePoolFee(text: string | undefined): bigint | undefined {
  if (text === undefined) return undefined;
  const percent = /^(\d{1,2}(?:\.\d{1,2})?)%?$/.exec(text.trim());
  if (percent !== null) return parseUnits(percent[1], 2);
  throw new UserError(`${quoted(text)} is not a pool fee.`, "Give a percentage below 100, such as 0.5.");
}

async function parseOrigin(context: TaskContext, text: string): Promise<number> {
  const [typed, hub] = [text.trim(), context.hub()];
  const [chain, hubEid] = [typed.toLowerCase(), hub.settings.layerZero?.eid];
  if (hubEid !== undefined && (chain === "solana" || chain === "stellar")) return eidOf(chain, hubEid);
  const network = Object.hasOwn(context.hre.config.networks, typed) ? context.network(typed) : undefined;
  const known = network?.settings.layerZero?.eid ?? originNamed("layerzero", (await hub.chain()).chainId, typed);
  if (known !== undefined || network !== undefined) return known ?? eidOfNetwork(network as Network);
  if (/^\d+$/.test(typed)) refuseOtherId("layerzero", BigInt(typed), namedChainsOf(context.hre.config, hub.name));
  if (/^[1-9]\d{4,}$/.test(typed) && Number(typed) <= MAX_EID) return Number(typed);
  throw new UserError(
    `${quoted(typed)} names no chain.`,
    "Give solana, stellar, a network of the Hardhat config, or a LayerZero endpoint id such as 30101.",
  );
}
