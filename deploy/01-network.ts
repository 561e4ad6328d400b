import { deployNetwork } from "../src/operations/deploy/network";
import { deployScript } from "../tasks/runtime/deployer";

export default deployScript(["processor-endpoint"], async (deployer, hre) => {
  const accounts = deployer.live ? [] : await hre.getUnnamedAccounts();
  await deployNetwork(deployer, hre.network.config.processorEndpoint ?? {}, accounts);
});
