import type { DeployFunction } from "hardhat-deploy/types";
import { deployHub, deployLocalHub } from "../src/deploy/hub";
import { deployerOf } from "../src/hardhat/deployer";

const hub: DeployFunction = async (hre) => {
  const deployer = await deployerOf(hre);
  if (deployer.live) await deployHub(deployer);
  else await deployLocalHub(deployer, await hre.getUnnamedAccounts());
};
hub.tags = ["hub"];

export default hub;
