import { parseUnits } from "ethers";
import {
  type DemoToken,
  DemoOft__factory,
  DemoOftAdapter__factory,
  type LayerZeroGateway,
  LayerZeroGateway__factory,
  LayerZeroSpoke__factory,
  SolvencyReader__factory,
} from "../../typechain";
import type { Deployer } from "./deployer";
import { DEMO_PER_ETH, GATEWAY_FUNCTIONS, openDemoFloat } from "./gateway";
import type { Hub } from "./hub";
import type { LayerZeroSettings } from "./settings";
import { assignFunctions } from "./roles";

export const REMOTE_DEMO_FUNDING = parseUnits("10000", 6);

/** The deployer is the OApp's owner and delegate until `wire` hands them over. */
export async function deployLayerZeroGateway(
  deployer: Deployer,
  { manager, endpoint }: Hub,
  layerZero: LayerZeroSettings,
): Promise<LayerZeroGateway> {
  const address = await deployer.deployProxy(
    "LayerZeroGateway",
    {
      contractName: "LayerZeroGateway",
      factory: new LayerZeroGateway__factory(),
      args: [endpoint.target, layerZero.endpoint],
    },
    [manager.target, await deployer.signer.getAddress()],
  );
  const gateway = LayerZeroGateway__factory.connect(address, deployer.signer);
  await assignFunctions(deployer, manager, gateway, GATEWAY_FUNCTIONS);
  return gateway;
}

export async function deployLayerZeroRemote(deployer: Deployer, layerZero: LayerZeroSettings): Promise<void> {
  const args = [layerZero.endpoint, await deployer.signer.getAddress()];
  await deployer.deploy("LayerZeroSpoke", {
    contractName: "LayerZeroSpoke",
    factory: new LayerZeroSpoke__factory(),
    args,
  });
  if (layerZero.reader === false) return;
  await deployer.deploy("SolvencyReader", {
    contractName: "SolvencyReader",
    factory: new SolvencyReader__factory(),
    args,
  });
}

/** Lets DEMO cross to a local hub, once `wire` lists its adapter, and pay its fees through the float. */
export async function deployDemoAdapter(
  deployer: Deployer,
  gateway: LayerZeroGateway,
  token: DemoToken,
): Promise<void> {
  await deployer.deploy("DemoOftAdapter", {
    contractName: "DemoOftAdapter",
    factory: new DemoOftAdapter__factory(),
    args: [token.target, await gateway.endpoint()],
  });
  await openDemoFloat(deployer, await gateway.getAddress(), { [await token.getAddress()]: DEMO_PER_ETH });
}

export async function deployRemoteDemoToken(
  deployer: Deployer,
  layerZero: LayerZeroSettings,
  accounts: string[],
): Promise<void> {
  await deployer.deploy("DemoToken", {
    contractName: "DemoOft",
    factory: new DemoOft__factory(),
    args: [layerZero.endpoint, accounts, REMOTE_DEMO_FUNDING],
  });
}
