import { dataSlice, getAddress, getCreateAddress, id } from "ethers";
import type { NetworkSettings } from "../deploy/settings";

// The devnet's fixed facts. Configs load this file before the first compile, so it must not import src/typechain.

/** An address that nobody has a key for. The devnet impersonates it. */
export const labelledAddress = (label: string): string => getAddress(dataSlice(id(`devnet ${label}`), 12));

export const LAYERZERO_OPERATOR = labelledAddress("LayerZero operator");

/** In the order of their creation, which gives them the same addresses on every chain and in every run. */
export const LAYERZERO_CONTRACTS = [
  "endpoint",
  "sendLibrary",
  "receiveLibrary",
  "readLibrary",
  "treasury",
  "priceFeed",
  "executor",
  "executorFeeLibrary",
  "dvnFeeLibrary",
  "firstDvn",
  "secondDvn",
] as const;

export const LAYERZERO = Object.fromEntries(
  LAYERZERO_CONTRACTS.map((name, nonce) => [name, getCreateAddress({ from: LAYERZERO_OPERATOR, nonce })]),
) as Record<(typeof LAYERZERO_CONTRACTS)[number], string>;

/** In ascending order, as LayerZero wants them. */
export const DVNS = [LAYERZERO.firstDvn, LAYERZERO.secondDvn].sort((a, b) => (BigInt(a) < BigInt(b) ? -1 : 1));

/** Solana and Stellar have their real ids, but no chain here: their packets are made up and kept by the relayer. */
export const EIDS = { hub: 30_901, remote: 30_902, solana: 30_168, stellar: 30_600 } as const;

export const READ_CHANNEL = 4_294_967_295;

export const STARGATE_OPERATOR = labelledAddress("Stargate operator");

/** In the order of their creation, on the hub and the remote chain. Only a devnet with Stargate has them. */
export const STARGATE_CONTRACTS = ["usdc", "tokenMessaging", "usdcPool", "ethPool", "usdcFees", "ethFees"] as const;

export const STARGATE = Object.fromEntries(
  STARGATE_CONTRACTS.map((name, nonce) => [name, getCreateAddress({ from: STARGATE_OPERATOR, nonce })]),
) as Record<(typeof STARGATE_CONTRACTS)[number], string>;

export const ZETA_OPERATOR = labelledAddress("ZetaChain operator");

const zetaAddress = (nonce: number): string => getCreateAddress({ from: ZETA_OPERATOR, nonce });

/** ZetaChain's own account, which mints ZRC-20s and makes every inbound call. */
export const ZETA_PROTOCOL = "0x735b14BB79463307AAcBED86DAf3322B1e6226aB";

/** On every chain the operator creates a gateway's implementation and then its proxy. */
export const ZETA = {
  wrappedZeta: zetaAddress(0),
  gateway: zetaAddress(2),
  /** On connected chains. */
  custody: zetaAddress(4),
  tss: labelledAddress("TSS"),
  /** On ZetaChain. */
  uniswapFactory: zetaAddress(3),
  uniswapRouter: zetaAddress(4),
  systemContract: getCreateAddress({ from: ZETA_PROTOCOL, nonce: 0 }),
};

/** Bitcoin's and Solana's are ZetaChain's ids for their local networks. No such chain runs here. */
export const CHAIN_IDS = { localhost: 31_337, remote: 31_338, zeta: 31_339, bitcoin: 18_444, solana: 902 } as const;

export type DevnetNetworkName = "localhost" | "remote" | "zeta";

export interface DevnetNetwork {
  chainId: number;
  port: number;
  settings: NetworkSettings;
}

const connected = { network: "zeta", gateway: ZETA.gateway };
const zetaChain = {
  gateway: ZETA.gateway,
  systemContract: ZETA.systemContract,
  uniswapRouter: ZETA.uniswapRouter,
  bitcoin: { chainId: CHAIN_IDS.bitcoin, depositAddress: "bcrt1q699q6xdqm46f56eq82j34vdpjzxaaavwk774ms" },
  solana: { chainId: CHAIN_IDS.solana },
};

export const DEVNET_NETWORKS: Record<DevnetNetworkName, DevnetNetwork> = {
  localhost: {
    chainId: CHAIN_IDS.localhost,
    port: 8545,
    settings: {
      layerZero: { eid: EIDS.hub, endpoint: LAYERZERO.endpoint },
      zeta: connected,
      services: { 1: "http://127.0.0.1:8548" },
    },
  },
  remote: {
    chainId: CHAIN_IDS.remote,
    port: 8546,
    settings: { hub: "localhost", layerZero: { eid: EIDS.remote, endpoint: LAYERZERO.endpoint }, zeta: connected },
  },
  zeta: {
    chainId: CHAIN_IDS.zeta,
    port: 8547,
    settings: { hub: "localhost", zetaChain: { ...zetaChain, hubChainId: CHAIN_IDS.localhost } },
  },
};

/** The other layout, in which ZetaChain is the hub. It has no LayerZero. */
export const ZETA_HUB_SETTINGS = {
  zeta: { zetaChain },
  remote: { hub: "zeta", zeta: connected },
} satisfies Partial<Record<DevnetNetworkName, NetworkSettings>>;
