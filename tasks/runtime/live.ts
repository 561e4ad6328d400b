import { existsSync } from "node:fs";
import { join } from "node:path";
import type { HardhatConfig, HardhatRuntimeEnvironment, NetworkConfig } from "hardhat/types";
import { UserError } from "../../src/errors";
import { type Env, VariableError } from "../../src/input/env";
import { type Keys, plainKeys } from "../../src/operations/networks/keys";
import { type GivenNetwork, type LiveNetwork, resolveNetworks } from "../../src/operations/networks/networks";
import type { LiveSet } from "../../src/operations/networks/sets";

const TIMEOUT_MS = 60_000;

/** What Hardhat, hardhat-deploy and Hardhat Ignition expect of every network. */
const BUILT_IN = {
  ...{ gas: "auto", gasPrice: "auto", gasMultiplier: 1, httpHeaders: {} },
  ...{ live: true, saveDeployments: true, tags: [], companionNetworks: {}, ignition: {} },
};

/** The networks as the user wrote them, before Hardhat added its defaults. */
export type WrittenNetworks = Partial<Record<string, { accounts?: unknown; timeout?: number }>>;

const resolved = new WeakMap<NetworkConfig, LiveNetwork>();

/** What the config, the built-in settings and the environment together say of a network. */
export const resolutionOf = (config: NetworkConfig): LiveNetwork | undefined => resolved.get(config);

/** The same, if the network's keys come from variables. */
export function liveNetworkOf(config: NetworkConfig): (LiveNetwork & { keys: Keys }) | undefined {
  const network = resolved.get(config);
  return network?.keys && (network as LiveNetwork & { keys: Keys });
}

/**
 * Adds the sets' networks and completes the project's own. Hardhat has validated the config already, so it never sees
 * a bad key.
 */
export function resolveLiveNetworks(
  { networks, paths }: Pick<HardhatConfig, "networks"> & Partial<Pick<HardhatConfig, "paths">>,
  sets: LiveSet[],
  env: Env,
  written: WrittenNetworks,
): void {
  const given = Object.entries(networks).map(([name, config]): [string, GivenNetwork] => [
    name,
    { ...config, chainId: config.chainId, accounts: written[name]?.accounts },
  ]);
  const isDeployed = (network: string, contract: string): boolean =>
    paths !== undefined && existsSync(join(paths.deployments, network, `${contract}.json`));
  for (const network of resolveNetworks(sets, Object.fromEntries(given), env, isDeployed)) {
    const { name, builtIn, chainId, url, keys, settings } = network;
    const config = { ...(builtIn && BUILT_IN), ...networks[name], processorEndpoint: settings };
    if (builtIn) Object.assign(config, { chainId, timeout: written[name]?.timeout ?? TIMEOUT_MS });
    // Hardhat refuses an empty address, and falls back on nothing.
    if (url !== undefined) Object.assign(config, { url: typeof url === "string" ? url : "" });
    if (keys !== undefined) Object.assign(config, { accounts: plainKeys(keys) });
    networks[name] = config;
    resolved.set(config, network);
  }
}

/** Throws if the variable with a network's RPC address is unset or malformed. */
export function requireUrl(config: NetworkConfig): void {
  const url = resolutionOf(config)?.url;
  if (url instanceof VariableError) throw url;
}

/** Gives that error to scripts and the console too, in place of Hardhat's, which names no variable. */
export function explainMissingUrl({ network }: HardhatRuntimeEnvironment): void {
  const url = resolutionOf(network.config)?.url;
  if (!(url instanceof VariableError)) return;
  const refuse = (): Promise<never> => Promise.reject(url);
  Object.assign(network.provider, { request: refuse, send: refuse });
}

/** Throws unless every variable behind a network's settings, or behind one part of them, is in order. */
export function requireSettings(config: NetworkConfig, only?: "layerZero"): void {
  const { layerZero = [], governance = [] } = resolutionOf(config)?.faults ?? {};
  const faults = only ? layerZero : [...governance, ...layerZero];
  const first = faults.find(({ unset }) => !unset) ?? faults.at(0);
  if (first === undefined) return;
  if (!first.unset || faults.length === 1) throw first;
  throw new UserError(
    `These are not set: ${faults.map(({ variable }) => variable).join(", ")}.`,
    "Set each to an address, in .env or the environment. .env.example says what they mean.",
  );
}
