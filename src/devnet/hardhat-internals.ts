// The only file that reaches into Hardhat's internals, which is why Hardhat's version is pinned.
import type { Server as HttpServer } from "node:http";
import { extendEnvironment } from "hardhat/config";
import { HardhatContext } from "hardhat/internal/context";
import { createProvider } from "hardhat/internal/core/providers/construction";
import { normalizeHardhatNetworkAccountsConfig } from "hardhat/internal/core/providers/util";
import type {
  EIP1193Provider,
  EthereumProvider,
  HardhatConfig,
  HardhatNetworkAccountConfig,
  NetworkConfig,
  ProviderExtender,
  RequestArguments,
} from "hardhat/types";

export interface Server {
  url: string;
  close(): Promise<void>;
}

/** Deriving the keys of a mnemonic takes most of the time that a chain needs to start. */
const derived = new WeakMap<object, HardhatNetworkAccountConfig[]>();

/** A new chain in this process, like the config's `hardhat` network but for its id. */
export function startChain(config: HardhatConfig, chainId: number): Promise<EthereumProvider> {
  const given = config.networks.hardhat.accounts;
  const accounts = derived.get(given) ?? normalizeHardhatNetworkAccountsConfig(given);
  derived.set(given, accounts);
  const hardhat = { ...config.networks.hardhat, accounts, chainId, loggingEnabled: false, forking: undefined };
  return createProvider({ ...config, networks: { ...config.networks, hardhat } }, "hardhat");
}

/** Serves a chain on loopback. Port 0 picks a free one. */
export async function serveChain(provider: EthereumProvider, port: number): Promise<Server> {
  const { JsonRpcServer } = await import("hardhat/internal/hardhat-network/jsonrpc/server");
  const server = new JsonRpcServer({ hostname: "127.0.0.1", port, provider });
  const { address, port: bound } = await server.listen();
  const close = (): Promise<void> => {
    const closed = server.close();
    // A page that polls would keep its connection, and so the server, open for ever.
    (server as unknown as { _httpServer: HttpServer })._httpServer.closeAllConnections();
    return closed;
  };
  return { url: `http://${address}:${bound}`, close };
}

const lowestLayers: ProviderExtender[] = [];

/**
 * Like `extendProvider`, but below every plugin's layer, and not for the chain in this process. Once that chain has any
 * extender, Hardhat prices its transactions in another and slower way.
 */
export function extendHttpProviders(extender: ProviderExtender): void {
  lowestLayers.push(extender);
  extendEnvironment(({ network }) => {
    if ("url" in network.config) HardhatContext.getHardhatContext().providerExtenders.unshift(extender);
  });
}

const pluginLayers = (): ProviderExtender[] =>
  HardhatContext.getHardhatContext().providerExtenders.filter((extender) => !lowestLayers.includes(extender));

export const hasPluginProviders = (): boolean => pluginLayers().length > 0;

/** A provider for any of the config's networks, with its accounts. Hardhat offers one only for the current network. */
export function connectNetwork(config: HardhatConfig, name: string, url?: string): Promise<EthereumProvider> {
  const network = config.networks[name];
  // The extenders get the config itself, and what they change there must hold at the other URL too.
  const changed = url === undefined ? network : (Object.create(network, { url: { value: url } }) as NetworkConfig);
  const extenders = [...lowestLayers, ...pluginLayers()].map(
    (extender): ProviderExtender =>
      (provider) =>
        extender(provider, config, name),
  );
  return createProvider({ ...config, networks: { ...config.networks, [name]: changed } }, name, undefined, extenders);
}

/** Makes a call that signs, as Hardhat does for a key in a network's `accounts`. */
export async function signLocally(node: EIP1193Provider, privateKey: string, call: RequestArguments): Promise<unknown> {
  const { LocalAccountsProvider } = await import("hardhat/internal/core/providers/accounts");
  return new LocalAccountsProvider(node, [privateKey]).request(call);
}

/** All of `hardhat vars`, with the `HARDHAT_VAR_` variables. Hardhat's own `vars` cannot list them. */
export function hardhatVars(): Record<string, string | undefined> {
  const { varsManager } = HardhatContext.getHardhatContext();
  const names = [...varsManager.list(), ...varsManager.getEnvVars().map((name) => name.replace("HARDHAT_VAR_", ""))];
  return Object.fromEntries(names.map((name) => [name, varsManager.get(name, undefined, true)]));
}
