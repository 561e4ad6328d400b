import type { Deployer } from "./deployer";
import { DEMO_PER_ETH, openDemoFloat } from "./gateway";
import { finishLiveRun } from "./handover";
import { deployAccessManager, deployDemoToken, deployHub, deployLocalHub } from "./hub";
import { deployDemoAdapter, deployLayerZeroGateway, deployLayerZeroRemote, deployRemoteDemoToken } from "./layerzero";
import { checkBeforeSending } from "./preflight";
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
  const settings = deployer.live ? configured : await withoutAbsentBridges(deployer, configured);
  if (deployer.live) await checkBeforeSending(deployer, settings);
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

/** A local chain has the bridges' own contracts under the devnet, but not under a plain `hardhat node`. */
async function withoutAbsentBridges({ provider }: Deployer, settings: NetworkSettings): Promise<NetworkSettings> {
  const exists = async (address?: string): Promise<boolean> => !!address && (await provider.getCode(address)) !== "0x";
  const { layerZero, zeta, zetaChain } = settings;
  return {
    ...settings,
    layerZero: (await exists(layerZero?.endpoint)) ? layerZero : undefined,
    zeta: (await exists(zeta?.gateway)) ? zeta : undefined,
    zetaChain: (await exists(zetaChain?.gateway)) ? zetaChain : undefined,
  };
}
