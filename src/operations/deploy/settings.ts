import type { BitcoinSettings } from "../../bridges/zeta/bitcoin";
import type { Governance } from "./roles";

/** What a network is for, and where the bridges' own contracts are. In a Hardhat config it is `processorEndpoint`. */
export interface NetworkSettings {
  /** The name of the network that holds the endpoint. Left out, it is this one. */
  hub?: string;
  /** More RPC addresses of the same chain. Each is used when the one before it fails. */
  fallbackUrls?: string[];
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
  /** False leaves `SolvencyReader` off a remote chain. `wire` hands over only the contracts of its config. */
  reader?: boolean;
  /** As in the LayerZero config, which `wire` follows. A live `deploy` checks those that are repeated here. */
  owner?: string;
  delegate?: string;
  /** The libraries, the executor and the DVNs, by any name. */
  contracts?: Record<string, string>;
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
  /** The hub's chain id, unless ZetaChain is the hub. */
  hubChainId?: number;
  bitcoin?: BitcoinSettings;
  solana?: { chainId: number };
}
