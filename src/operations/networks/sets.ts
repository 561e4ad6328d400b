import protocols from "./protocols.json";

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

export const TESTNET: LiveSet = { name: "testnet", ...protocols.testnet };
export const MAINNET: LiveSet = { name: "mainnet", ...protocols.mainnet };

/** A variable of a set or a network: `BASE_SEPOLIA_RPC_URL`. */
export const variableOf = ({ name }: { name: string }, suffix: string): string =>
  `${name}_${suffix}`.toUpperCase().replaceAll("-", "_");
