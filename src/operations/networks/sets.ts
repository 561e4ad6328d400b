import protocols from "./protocols.json";
import stargate from "./stargate.json";

export type PoolSymbol = "USDC" | "ETH";

/** A chain that has LayerZero and is connected to ZetaChain. */
export interface ConnectedChain {
  name: string;
  chainId: number;
  zetaGateway: string;
  eid: number;
  endpoint: string;
  sendLibrary: string;
  receiveLibrary: string;
  readLibrary: string;
  readChannel: number;
  executor: string;
  /** By operator. */
  dvns: Record<string, string>;
  /** Stargate's pools there, each with its token. */
  stargate?: Partial<Record<PoolSymbol, { pool: string; token: string }>>;
}

export interface ZetaChain {
  name: string;
  chainId: number;
  gateway: string;
  systemContract: string;
  uniswapRouter: string;
  bitcoinChainId: number;
  solanaChainId: number;
}

/** Three live networks that work together, as the protocols' packages describe them. */
export interface LiveSet {
  name: string;
  hub: ConnectedChain;
  remote: ConnectedChain;
  zeta: ZetaChain;
}

function liveSet(name: "testnet" | "mainnet"): LiveSet {
  const [{ hub, remote, zeta }, pools] = [protocols[name], stargate[name]];
  return { name, hub: { ...hub, stargate: pools.hub }, remote: { ...remote, stargate: pools.remote }, zeta };
}

export const TESTNET = liveSet("testnet");
export const MAINNET = liveSet("mainnet");

/** A variable of a set or a network: `BASE_SEPOLIA_RPC_URL`. */
export const variableOf = ({ name }: { name: string }, suffix: string): string =>
  `${name}_${suffix}`.toUpperCase().replace(/\W/g, "_");
