import { existsSync } from "node:fs";
import { resolve } from "node:path";
import type { HardhatConfig } from "hardhat/types";

/** Gives any project that imports the tasks this package's deploy scripts, ahead of its own, and LOCALHOST_RPC_URL. */
export function completeConfig(config: HardhatConfig): void {
  // If one folder is missing, hardhat-deploy silently runs the scripts of none.
  const own = config.paths.deploy.filter((folder) => existsSync(folder));
  config.paths.deploy = [...new Set([resolve(__dirname, "../../deploy"), ...own])];
  config.networks.localhost.url = process.env.LOCALHOST_RPC_URL?.trim() || config.networks.localhost.url;
}
