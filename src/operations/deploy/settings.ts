import type { BitcoinSettings } from "../../bridges/zeta/bitcoin";
import type { Governance } from "./roles";

/** What a network is for, and where the bridges' own contracts are. In a Hardhat config it is `processorEndpoint`. */
export interface NetworkSettings {
  /** The name of the network that holds the endpoint. Left out, it is this one. */
  hub?: string;
  /** The symbol of the chain's own coin. By default it is ETH, except on some well-known chains. */
  coin?: string;
  /** More RPC addresses of the same chain. Each is used when the one before it fails. */
  fallbackUrls?: string[];
  /** How many milliseconds a task that waits leaves between looks at this chain. Its pauses before a retry follow suit. */
  pollMs?: number;
  /** Whether the chain makes a block only for a transaction, so that an old head is no failure. */
  blocksOnDemand?: boolean;
  /** On a hub: the address of each application's service, by the application's id. */
  services?: Record<string, string>;
  layerZero?: LayerZeroSettings;
  /** On a chain that is connected to ZetaChain. */
  zeta?: ConnectedChainSettings;
  /** On ZetaChain itself. */
  zetaChain?: ZetaChainSettings;
  /** Who holds the roles once `deploy` ends. A live network needs it; on a local chain the deployer keeps them all. */
  governance?: Governance;
}

export interface LayerZeroSettings {
  eid: number;
  /** LayerZero's EndpointV2. */
  endpoint: string;
  /** With these four, `wire` needs no LayerZero config. */
  sendLibrary?: string;
  receiveLibrary?: string;
  executor?: string;
  /** The required DVNs, by operator. Every network of a hub names the same operators. */
  dvns?: Record<string, string>;
  /** Blocks that a message from this chain waits for. */
  confirmations?: number;
  /** On a remote chain: the channel of its `SolvencyReader`. Not every DVN can read. */
  read?: { channelId: number; library: string; dvns: string[] };
  /** On a hub: the OFTs that its gateway lists. */
  ofts?: ListedOft[];
  /** Who gets our OApps from `wire`. */
  owner?: string;
  delegate?: string;
  /** Whether a remote chain gets `SolvencyReader`. Where the libraries are named, `read` decides by default. */
  reader?: boolean;
  /** Addresses that a live `deploy` requires to have code, by any name. Those named above are added. */
  contracts?: Record<string, string>;
}

/** An OFT that the gateway lists. */
export interface ListedOft {
  hub: { contractName?: string; address?: string };
  /** Its contracts on the remote chains, if they are ours to wire. */
  remotes?: { eid: number; contractName?: string; address?: string }[];
  trusted: boolean;
  limit: bigint;
  window: number;
  /** Leaves it out if its address has no code, as on a devnet that was started without it. */
  ifDeployed?: boolean;
}

export interface ConnectedChainSettings {
  /** The name of ZetaChain's network. */
  network: string;
  /** ZetaChain's GatewayEVM. */
  gateway: string;
}

export interface ZetaChainSettings {
  /** GatewayZEVM. */
  gateway: string;
  systemContract: string;
  uniswapRouter: string;
  /** The hub's chain id, unless ZetaChain is the hub. By default it is that network's `chainId`. */
  hubChainId?: number;
  bitcoin?: BitcoinSettings;
  solana?: { chainId: number };
}

type Changes<T> = T extends unknown[] ? T : T extends object ? { [Key in keyof T]?: Changes<T[Key]> | false } : T;

/** `processorEndpoint` as a user writes it. It merges over a built-in network's, and `false` takes a key away. */
export type NetworkUserSettings = Changes<NetworkSettings>;
