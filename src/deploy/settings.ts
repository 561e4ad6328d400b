import type { Governance } from "./roles";

/** What a network is for, and where the bridges' own contracts are. In a Hardhat config it is `processorEndpoint`. */
export interface NetworkSettings {
  /** The name of the network that holds the endpoint. Left out, it is this one. */
  hub?: string;
  layerZero?: LayerZeroSettings;
  /** Who holds the roles once `deploy` ends. On a local chain the deployer keeps them all. */
  governance?: Governance;
}

export interface LayerZeroSettings {
  eid: number;
  /** LayerZero's EndpointV2. */
  endpoint: string;
}
