import type { Deployer } from "./deployer";
import { DEMO_PER_ETH, openDemoFloat } from "./gateway";
import { finishLiveRun } from "./handover";
import { deployAccessManager, deployDemoToken, deployHub, deployLocalHub } from "./hub";
import { deployDemoAdapter, deployLayerZeroGateway, deployLayerZeroRemote, deployRemoteDemoToken } from "./layerzero";
import { planDeployment } from "./plan";
import { handOverRoles, soleGovernance } from "./roles";
import type { NetworkSettings } from "./settings";
import { deployZetaGateway, deployZetaReceiver, deployZetaRouter } from "./zeta";

/**
 * Deploys what belongs on one network.
 * @param accounts Who gets DEMO on a local chain.
 */
export async function deployNetwork(
  deployer: Deployer,
  configured: NetworkSettings,
  accounts: string[],
): Promise<void> {
  const plan = await planDeployment(deployer, configured);
  await deployer.review?.(plan);
  const { settings } = plan;
  if (settings.hub === undefined) await deployOnHub(deployer, settings, accounts);
  else await deployAwayFromHub(deployer, settings, accounts);
  if (deployer.live) await finishLiveRun(deployer, settings);
}

async function deployOnHub(
  deployer: Deployer,
  { layerZero, zeta, zetaChain }: NetworkSettings,
  accounts: string[],
): Promise<void> {
  const local = deployer.live ? undefined : await deployLocalHub(deployer, accounts);
  const hub = local ?? (await deployHub(deployer));
  if (layerZero) {
    const gateway = await deployLayerZeroGateway(deployer, hub, layerZero);
    if (local) await deployDemoAdapter(deployer, gateway, local.token);
  }
  if (zeta) {
    const receiver = await deployZetaReceiver(deployer, hub, zeta);
    if (local) await openDemoFloat(deployer, receiver, { [await local.token.getAddress()]: DEMO_PER_ETH });
  }
  if (zetaChain) await deployZetaGateway(deployer, hub, zetaChain);
}

async function deployAwayFromHub(
  deployer: Deployer,
  { layerZero, zeta, zetaChain }: NetworkSettings,
  accounts: string[],
): Promise<void> {
  if (layerZero) await deployLayerZeroRemote(deployer, layerZero);
  if (zetaChain) {
    const manager = await deployAccessManager(deployer);
    await deployZetaRouter(deployer, manager, zetaChain);
    if (!deployer.live) await handOverRoles(deployer, manager, soleGovernance(await deployer.signer.getAddress()));
  }
  if (deployer.live) return;
  if (layerZero) await deployRemoteDemoToken(deployer, layerZero, accounts);
  else if (zeta) await deployDemoToken(deployer, accounts);
}
