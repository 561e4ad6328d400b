import { deployHub, deployLocalHub } from "../src/deploy/hub";
import { deployScript } from "../src/hardhat/deployer";

export default deployScript(["hub"], async (deployer, hre) => {
  if (deployer.live) await deployHub(deployer);
  else await deployLocalHub(deployer, await hre.getUnnamedAccounts());
});
