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

export interface DevnetNetwork {
  chainId: number;
  port: number;
  settings: NetworkSettings;
}

export const DEVNET_NETWORKS = {
  localhost: {
    chainId: 31_337,
    port: 8545,
    settings: { layerZero: { eid: EIDS.hub, endpoint: LAYERZERO.endpoint } },
  },
  remote: {
    chainId: 31_338,
    port: 8546,
    settings: { hub: "localhost", layerZero: { eid: EIDS.remote, endpoint: LAYERZERO.endpoint } },
  },
} satisfies Record<string, DevnetNetwork>;
