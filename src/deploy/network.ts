import type { Deployer } from "./deployer";
import { deployHub, deployLocalHub } from "./hub";
import { deployDemoAdapter, deployLayerZeroGateway, deployLayerZeroRemote, deployRemoteDemoToken } from "./layerzero";
import type { LayerZeroSettings, NetworkSettings } from "./settings";

/**
 * Deploys what belongs on one network.
 * @param accounts Who gets DEMO on a local chain.
 */
export async function deployNetwork(deployer: Deployer, settings: NetworkSettings, accounts: string[]): Promise<void> {
  const layerZero = await layerZeroOn(deployer, settings);
  if (settings.hub === undefined) {
    const local = deployer.live ? undefined : await deployLocalHub(deployer, accounts);
    const hub = local ?? (await deployHub(deployer));
    const gateway = layerZero && (await deployLayerZeroGateway(deployer, hub, layerZero));
    if (gateway && local) await deployDemoAdapter(deployer, gateway, local.token);
  } else if (layerZero) {
    await deployLayerZeroRemote(deployer, layerZero);
    if (!deployer.live) await deployRemoteDemoToken(deployer, layerZero, accounts);
  }
}

/** A local chain has LayerZero under the devnet, but not under a plain `hardhat node`. */
async function layerZeroOn(deployer: Deployer, { layerZero }: NetworkSettings): Promise<LayerZeroSettings | undefined> {
  const absent = layerZero && !deployer.live && (await deployer.provider.getCode(layerZero.endpoint)) === "0x";
  return absent ? undefined : layerZero;
}
