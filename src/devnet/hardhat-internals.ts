// The only file that reaches into Hardhat's internals, which is why Hardhat's version is pinned.
import { createProvider } from "hardhat/internal/core/providers/construction";
import { JsonRpcServer } from "hardhat/internal/hardhat-network/jsonrpc/server";
import type { EthereumProvider, HardhatConfig } from "hardhat/types";

export interface Server {
  url: string;
  close(): Promise<void>;
}

/** A new chain in this process, like the config's `hardhat` network but for its id. */
export function startChain(config: HardhatConfig, chainId: number): Promise<EthereumProvider> {
  const hardhat = { ...config.networks.hardhat, chainId, loggingEnabled: false, forking: undefined };
  return createProvider({ ...config, networks: { ...config.networks, hardhat } }, "hardhat");
}

/** Serves a chain on loopback. Port 0 picks a free one. */
export async function serveChain(provider: EthereumProvider, port: number): Promise<Server> {
  const server = new JsonRpcServer({ hostname: "127.0.0.1", port, provider });
  const { address, port: bound } = await server.listen();
  return { url: `http://${address}:${bound}`, close: () => server.close() };
}

/** A provider for any of the config's networks, with its accounts. Hardhat offers one only for the current network. */
export function connectNetwork(config: HardhatConfig, name: string, url?: string): Promise<EthereumProvider> {
  const changed = url === undefined ? {} : { [name]: { ...config.networks[name], url } };
  return createProvider({ ...config, networks: { ...config.networks, ...changed } }, name);
}
