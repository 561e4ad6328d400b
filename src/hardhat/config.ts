import { resolve } from "node:path";
import type { HardhatConfig } from "hardhat/types";

/** Gives any project that imports the tasks this package's deploy scripts, ahead of its own, and LOCALHOST_RPC_URL. */
export function completeConfig(config: HardhatConfig): void {
  config.paths.deploy = [...new Set([resolve(__dirname, "../../deploy"), ...config.paths.deploy])];
  config.networks.localhost.url = process.env.LOCALHOST_RPC_URL?.trim() || config.networks.localhost.url;
}
