import { deployNetwork } from "../src/deploy/network";
import { deployScript } from "../src/hardhat/deployer";

export default deployScript(["processor-endpoint"], async (deployer, hre) => {
  const accounts = deployer.live ? [] : await hre.getUnnamedAccounts();
  await deployNetwork(deployer, hre.network.config.processorEndpoint ?? {}, accounts);
});
