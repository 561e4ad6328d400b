import { existsSync } from "node:fs";
import { resolve } from "node:path";
import type { HardhatConfig, HardhatUserConfig } from "hardhat/types";
import type { NetworkSettings, NetworkUserSettings } from "../../src/operations/deploy/settings";
import { DEVNET_NETWORKS } from "../../src/operations/networks/devnet";
import { type Env, variable } from "../../src/input/env";
import { splitUrls } from "../../src/operations/networks/kinds";
import { loadEnvironment } from "./environment";
import { type WrittenNetworks, resolveLiveNetworks } from "./live";
import { isWhole, merge } from "../../src/operations/networks/merge";
import { MAINNET, TESTNET } from "../../src/operations/networks/sets";

declare module "hardhat/types/config" {
  interface HardhatNetworkUserConfig {
    processorEndpoint?: NetworkUserSettings;
  }
  interface HttpNetworkUserConfig {
    processorEndpoint?: NetworkUserSettings;
  }
  interface HardhatNetworkConfig {
    processorEndpoint?: NetworkSettings;
  }
  interface HttpNetworkConfig {
    processorEndpoint?: NetworkSettings;
  }
}

/** Gives any project that imports the tasks this package's deploy scripts, ahead of its own, its `.env`, and the networks. */
export function completeConfig(config: HardhatConfig, userConfig: HardhatUserConfig): void {
  // If one folder is missing, hardhat-deploy silently runs the scripts of none.
  const own = config.paths.deploy.filter((folder) => existsSync(folder));
  config.paths.deploy = [...new Set([resolve(__dirname, "../../deploy"), ...own])];
  addNetworks(config, loadEnvironment(config.paths.root), userConfig.networks ?? {});
}

/** Adds the devnet's networks and the live ones. */
export function addNetworks(
  config: Pick<HardhatConfig, "networks">,
  env: Env,
  written: WrittenNetworks = { ...config.networks },
): void {
  const { localhost } = config.networks;
  for (const [name, network] of Object.entries(DEVNET_NETWORKS)) {
    // A project may have a network of its own by this name.
    if (name !== "localhost" && name in config.networks) continue;
    const usual = name === "localhost" ? localhost.url : `http://127.0.0.1:${network.port}`;
    const [url = usual, ...fallbackUrls] = splitUrls(variable(env, `${name.toUpperCase()}_RPC_URL`) ?? "");
    const settings = { ...network.settings, ...(fallbackUrls.length > 0 && { fallbackUrls }) };
    const service = name === "localhost" ? variable(env, "LOCALHOST_SERVICE_URL") : undefined;
    if (service !== undefined) settings.services = { 1: service };
    const own = localhost.processorEndpoint;
    config.networks[name] =
      name === "localhost"
        ? { ...localhost, processorEndpoint: isWhole(own) ? own : (merge(settings, own) as NetworkSettings), url }
        : { ...localhost, chainId: undefined, live: false, processorEndpoint: settings, url };
  }
  resolveLiveNetworks(config, [TESTNET, MAINNET], env, written);
}
