import { existsSync } from "node:fs";
import { join } from "node:path";
import type { HardhatConfig, HardhatRuntimeEnvironment } from "hardhat/types";
import type { NamedChain } from "../../src/bridges/common/chains";
import { UserError } from "../../src/errors";
import { VariableError } from "../../src/input/env";
import { readTextFile } from "../../src/input/files";
import { fileRecords } from "../../src/operations/deploy/records";
import type { NetworkSettings } from "../../src/operations/deploy/settings";
import { derivedGraph } from "../../src/operations/networks/derived-graph";
import { DEVNET_SET } from "../../src/operations/networks/devnet-graph";
import { validSettings } from "../../src/operations/networks/validate";
import type { LayerZeroConfig } from "../../src/operations/wiring/layerzero/config";
import { layerZeroGraph } from "../../src/operations/wiring/layerzero/graph";
import { isLive } from "./chain";
import { requireSettings, resolutionOf } from "./live";

/** A network's settings, validated. */
export function settingsOf({ networks }: HardhatConfig, name: string): NetworkSettings {
  if (Object.hasOwn(networks, name)) return validSettings(networks, name);
  throw new UserError(`The Hardhat config has no network ${name}.`, "Add it there.");
}

/** The names of a hub and its networks. A built-in one with no RPC address and no deployment file is unused. */
export function networksOf({ networks, paths }: HardhatConfig, hub: string): { used: string[]; unused: string[] } {
  const isUnused = (name: string): boolean => {
    const { builtIn, url, leftOut } = resolutionOf(networks[name]) ?? {};
    if (name !== hub && leftOut?.ZetaRouter) return true;
    if (name === hub || !builtIn || !(url instanceof VariableError && url.unset)) return false;
    return [...fileRecords(join(paths.deployments, name)).keys()].length === 0;
  };
  const names = Object.keys(networks).filter((name) => name === hub || networks[name].processorEndpoint?.hub === hub);
  return { used: names.filter((name) => !isUnused(name)), unused: names.filter(isUnused) };
}

/** The chains that a hub's users come from, as far as the config and the deployment files tell. */
export function namedChainsOf({ networks, paths }: HardhatConfig, hub: string): NamedChain[] {
  return Object.entries(networks).flatMap(([name, { chainId, processorEndpoint: settings }]): NamedChain[] => {
    if (name !== hub && settings?.hub !== hub) return [];
    const { layerZero, zetaChain } = settings ?? {};
    if (zetaChain !== undefined) {
      const foreign = Object.entries({ Bitcoin: zetaChain.bitcoin, Solana: zetaChain.solana });
      return foreign.flatMap(([name, chain]) => (chain ? { name, zeta: chain.chainId } : []));
    }
    const ids = join(paths.deployments, name, ".chainId");
    const zeta = chainId ?? (existsSync(ids) ? Number(readTextFile(ids)) : undefined);
    return name === hub ? [] : [{ name, layerzero: layerZero?.eid, zeta }];
  });
}

/** The LayerZero config that the Hardhat config implies for the hub of `--network`, or with none for the devnet. */
export function layerZeroConfigOf(hre: HardhatRuntimeEnvironment): LayerZeroConfig {
  const { config, network } = hre;
  if (network.name === "hardhat") return layerZeroGraph(DEVNET_SET);
  const { used } = networksOf(config, settingsOf(config, network.name).hub ?? network.name);
  for (const name of used) requireSettings(config.networks[name], "layerZero");
  return derivedGraph(used.map((name) => ({ name, live: isLive(hre, name), settings: settingsOf(config, name) })));
}
