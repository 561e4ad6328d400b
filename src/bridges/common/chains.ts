// The names of well-known chains. Nothing on a hub has them, and ZetaChain's own list went with ZetaChain.
import { dataLength, getAddress } from "ethers";
import { UserError } from "../../errors";
import { printableBytes } from "../../input/text";
import { type AddressKind, formatRemoteAddress } from "./addresses";

export type Bridge = "layerzero" | "zeta";

/** With each bridge's id of it. ZetaChain's id of an EVM chain is the ordinary one. */
export type NamedChain = { name: string } & Partial<Record<Bridge, number>>;

const MAINNETS: NamedChain[] = [
  { name: "Arbitrum", layerzero: 30_110, zeta: 42_161 },
  { name: "Avalanche", layerzero: 30_106, zeta: 43_114 },
  { name: "Base", layerzero: 30_184, zeta: 8_453 },
  { name: "Bitcoin", zeta: 8_332 },
  { name: "BNB Chain", layerzero: 30_102, zeta: 56 },
  { name: "Ethereum", layerzero: 30_101, zeta: 1 },
  { name: "Optimism", layerzero: 30_111, zeta: 10 },
  { name: "Polygon", layerzero: 30_109, zeta: 137 },
  { name: "Solana", layerzero: 30_168, zeta: 900 },
  { name: "Stellar", layerzero: 30_600 },
];

const TESTNETS: NamedChain[] = [
  { name: "Arbitrum Sepolia", layerzero: 40_231, zeta: 421_614 },
  { name: "Base Sepolia", layerzero: 40_245, zeta: 84_532 },
  { name: "Bitcoin", zeta: 18_334 },
  { name: "Optimism Sepolia", layerzero: 40_232, zeta: 11_155_420 },
  { name: "Sepolia", layerzero: 40_161, zeta: 11_155_111 },
  { name: "Solana", layerzero: 40_168, zeta: 901 },
  { name: "Stellar", layerzero: 40_600 },
];

const ZETA_TESTNET = 7_001;

/** The testnets if the hub is a known one, and else the mainnets. */
export function chainsBeside(hubChainId: number | bigint): NamedChain[] {
  const isTestnet = [ZETA_TESTNET, ...TESTNETS.map(({ zeta }) => zeta)].includes(Number(hubChainId));
  return isTestnet ? TESTNETS : MAINNETS;
}

/** A bridge's id of a well-known chain, such as `bnb-chain`. */
export function originNamed(bridge: Bridge, hubChainId: number | bigint, text: string): number | undefined {
  const wanted = text.trim().toLowerCase().replaceAll("-", " ");
  return chainsBeside(hubChainId).find(({ name }) => name.toLowerCase() === wanted)?.[bridge];
}

/** Any id gives some account, so the other bridge's id of a chain would silently give an empty one. */
export function refuseOtherId(bridge: Bridge, origin: number | bigint, more: NamedChain[] = []): void {
  const chains = [...more, ...MAINNETS, ...TESTNETS];
  if (chains.some((chain) => chain[bridge] === Number(origin))) return;
  const meant = chains.find((chain) => chain[bridge === "zeta" ? "layerzero" : "zeta"] === Number(origin));
  if (meant?.[bridge] === undefined) return;
  const [theirs, ours] = bridge === "zeta" ? ["endpoint id", "ZetaChain"] : ["chain id", "LayerZero"];
  throw new UserError(`${origin} is the ${theirs} of ${meant.name}.`, `${ours} knows that chain as ${meant[bridge]}.`);
}

/** A sender as its chain writes it, whichever the bridge. */
export function formatSender(origin: bigint, bytes: string): string {
  if (dataLength(bytes) === 20) return getAddress(bytes);
  if (dataLength(bytes) !== 32) return printableBytes(bytes);
  const name = [...MAINNETS, ...TESTNETS].find(({ layerzero }) => layerzero === Number(origin))?.name.toLowerCase();
  const kind: AddressKind = name === "solana" || name === "stellar" ? name : "evm";
  return formatRemoteAddress({ kind, bytes });
}
