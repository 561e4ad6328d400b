import { deployNetwork } from "../src/deploy/network";
import { deployScript } from "../src/hardhat/deployer";

export default deployScript(["processor-endpoint"], async (deployer, hre) => {
  await deployNetwork(deployer, hre.network.config.processorEndpoint ?? {}, await hre.getUnnamedAccounts());
});
