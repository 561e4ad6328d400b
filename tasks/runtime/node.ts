import { task } from "hardhat/config";
import type { HardhatRuntimeEnvironment } from "hardhat/types";

// Each task gets its own view of the environment, so the network, which they share, is the key.
const served = new WeakSet<HardhatRuntimeEnvironment["network"]>();

/** Notes when `hardhat node` runs, which hardhat-deploy does not tell its scripts. */
export function watchNodeTask(): void {
  task("node").setAction((args, hre, runSuper) => {
    served.add(hre.network);
    return runSuper(args);
  });
}

/** The name by which other processes reach this chain: "localhost" under `hardhat node`. */
export function networkNameOf(hre: HardhatRuntimeEnvironment): string {
  return served.has(hre.network) ? "localhost" : hre.network.name;
}
