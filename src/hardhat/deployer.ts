import { join } from "node:path";
import type { HardhatRuntimeEnvironment } from "hardhat/types";
import { Deployer } from "../deploy/deployer";
import { type DeploymentRecords, fileRecords, memoryRecords } from "../deploy/records";

const throwAwayRecords = new WeakMap<HardhatRuntimeEnvironment, DeploymentRecords>();

/** The current network's records: files, unless the chain ends with this process. */
export function recordsOf(hre: HardhatRuntimeEnvironment): DeploymentRecords {
  // Under `hardhat node` this is "localhost", the name by which other processes reach the chain.
  const network = hre.deployments.getNetworkName();
  if (network !== "hardhat") return fileRecords(join(hre.config.paths.deployments, network));

  const records = throwAwayRecords.get(hre) ?? memoryRecords();
  throwAwayRecords.set(hre, records);
  return records;
}

/** A deployer for the current network that sends from account 0. */
export async function deployerOf(hre: HardhatRuntimeEnvironment): Promise<Deployer> {
  const [signer] = await hre.ethers.getSigners();
  return new Deployer({
    signer,
    records: recordsOf(hre),
    live: hre.network.live,
    log: (line) => hre.deployments.log(line),
  });
}
