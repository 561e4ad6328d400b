import type { HardhatConfig } from "hardhat/types";
import { Deployer } from "../operations/deploy/deployer";
import { DEMO_FUNDING } from "../operations/deploy/hub";
import { REMOTE_DEMO_FUNDING } from "../operations/deploy/layerzero";
import { deployNetwork } from "../operations/deploy/network";
import type { DeploymentRecords } from "../operations/deploy/records";
import type { NetworkSettings } from "../operations/deploy/settings";
import { IERC20__factory } from "../typechain";
import { installLayerZero } from "./layerzero/protocol";
import { CHAIN_IDS, type DevnetNetworkName, ZETA, labelledAddress } from "../operations/networks/devnet";
import { LocalChain } from "./local-chain";
import { POOL_DEPTH, installConnectedChain, installZetaChain } from "./zeta/protocol";

/** Holds the DEMO that backs the DEMO on other chains, until it is locked in the bridges. */
const TREASURY = labelledAddress("treasury");
const POOLED_DEMO = POOL_DEPTH * 10n ** 6n;

/** Starts a chain with the bridges that its settings name, and deploys what belongs on it. */
export async function startNetwork(
  config: HardhatConfig,
  name: DevnetNetworkName,
  settings: NetworkSettings,
  records: DeploymentRecords,
): Promise<LocalChain> {
  const chain = await LocalChain.start(config, name, CHAIN_IDS[name], settings, records);
  if (settings.layerZero) await installLayerZero(chain, settings.layerZero.eid);
  if (settings.zeta) await installConnectedChain(chain);
  if (settings.zetaChain) await installZetaChain(chain);

  // The demo tokens give each listed holder one share, so the treasury is listed for as many as it needs.
  const share = settings.hub !== undefined && settings.layerZero ? REMOTE_DEMO_FUNDING : DEMO_FUNDING;
  const shares = settings.hub === undefined ? 2n : (POOLED_DEMO + share - 1n) / share;
  const holders = [...chain.accounts, ...Array<string>(Number(shares)).fill(TREASURY)];
  await deployNetwork(new Deployer({ signer: chain.signer(), records, live: false }), settings, holders);

  await chain.impersonate(TREASURY);
  if (settings.zeta) await lockDemo(chain, ZETA.custody, POOLED_DEMO);
  return chain;
}

/** Locks as much DEMO in the hub's adapter as the remote chain has. */
export async function backRemoteDemo(hub: LocalChain, remote: LocalChain): Promise<void> {
  const supply = await IERC20__factory.connect(remote.addressOf("DemoToken"), remote.provider).totalSupply();
  await lockDemo(hub, hub.addressOf("DemoOftAdapter"), supply);
}

async function lockDemo(chain: LocalChain, lockbox: string, amount: bigint): Promise<void> {
  await IERC20__factory.connect(chain.addressOf("DemoToken"), chain.signer(TREASURY)).transfer(lockbox, amount);
}
