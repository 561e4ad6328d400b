import type { HardhatConfig, HardhatRuntimeEnvironment, NetworkConfig } from "hardhat/types";
import { UserError } from "../../src/errors";
import { type Env, VariableError } from "../../src/input/env";
import { plainKeys } from "../../src/operations/networks/keys";
import { type LiveNetwork, liveNetworks } from "../../src/operations/networks/networks";
import type { LiveSet } from "../../src/operations/networks/sets";

const TIMEOUT_MS = 60_000;

/** What hardhat-deploy and Hardhat Ignition expect of every network. */
const PLUGIN_DEFAULTS = { live: true, saveDeployments: true, tags: [], companionNetworks: {}, ignition: {} };

const added = new WeakMap<NetworkConfig, LiveNetwork>();

/** What the environment said of a network, unless the network is a project's own. */
export const liveNetworkOf = (config: NetworkConfig): LiveNetwork | undefined => added.get(config);

/** Adds a set's networks to a config that Hardhat has validated already, so that it never sees a bad key. */
export function addLiveSet({ networks }: Pick<HardhatConfig, "networks">, set: LiveSet, env: Env): void {
  const hasOwnHub = set.hub.name in networks;
  for (const network of liveNetworks(set, env)) {
    const { name, chainId, url, keys, settings } = network;
    // `wire` needs every network of a hub, so a project's own hub gets none that the project did not ask for.
    if (name in networks || (hasOwnHub && url instanceof VariableError && url.unset)) continue;
    networks[name] = {
      // Hardhat refuses an empty address, and falls back on nothing.
      url: typeof url === "string" ? url : "",
      accounts: plainKeys(keys),
      chainId,
      ...PLUGIN_DEFAULTS,
      gas: "auto",
      gasPrice: "auto",
      gasMultiplier: 1,
      httpHeaders: {},
      timeout: TIMEOUT_MS,
      processorEndpoint: settings,
    };
    added.set(networks[name], network);
  }
}

/** Throws if the variable with a network's RPC address is unset or malformed. */
export function requireUrl(config: NetworkConfig): void {
  const url = liveNetworkOf(config)?.url;
  if (url instanceof VariableError) throw url;
}

/** Gives that error to scripts and the console too, in place of Hardhat's, which names no variable. */
export function explainMissingUrl({ network }: HardhatRuntimeEnvironment): void {
  const url = liveNetworkOf(network.config)?.url;
  if (!(url instanceof VariableError)) return;
  const refuse = (): Promise<never> => Promise.reject(url);
  Object.assign(network.provider, { request: refuse, send: refuse });
}

/** Throws unless every variable behind a network's settings is in order. */
export function requireSettings(config: NetworkConfig): void {
  const faults = liveNetworkOf(config)?.faults ?? [];
  const first = faults.find(({ unset }) => !unset) ?? faults.at(0);
  if (first === undefined) return;
  if (!first.unset || faults.length === 1) throw first;
  throw new UserError(
    `These are not set: ${faults.map(({ variable }) => variable).join(", ")}.`,
    "Set each to an address, in .env or the environment. .env.example says what they mean.",
  );
}
