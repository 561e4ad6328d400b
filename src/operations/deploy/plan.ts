import { getAddress } from "ethers";
import { isContract } from "../../chain/code";
import { liveContracts } from "./contracts";
import type { Deployer, DeploymentPlan } from "./deployer";
import { checkBeforeSending, remainingGas } from "./preflight";
import { DELAYED_ROLES, ROLES, type Role } from "./roles";
import type { NetworkSettings } from "./settings";

/** What a run would do, and the settings that it would follow. On a live network it throws unless the run could finish. */
export async function planDeployment(
  deployer: Deployer,
  configured: NetworkSettings,
): Promise<DeploymentPlan & { settings: NetworkSettings }> {
  const settings = deployer.live ? configured : await withoutAbsentBridges(deployer, configured);
  if (deployer.live) await checkBeforeSending(deployer, settings);
  const names = liveContracts(settings).map(({ name }) => name);
  const contracts: string[] = [];
  for (const name of names) if ((await deployer.find(name)) === undefined) contracts.push(name);

  const { governance, layerZero } = settings;
  const named: { role: string; account?: string; delay?: number }[] = [];
  if (governance !== undefined && names.includes("AccessManager")) {
    for (const role of Object.keys(ROLES) as Role[]) {
      const delay = DELAYED_ROLES.includes(role) ? governance.upgradeDelay : 0;
      named.push({ role, account: governance.holders[role], delay });
    }
  }
  named.push(
    { role: "OApps' owner", account: layerZero?.owner },
    { role: "OApps' delegate", account: layerZero?.delegate },
  );
  const holders: DeploymentPlan["holders"] = [];
  for (const { role, account: typed, delay = 0 } of deployer.live ? named : []) {
    if (typed === undefined) continue;
    const account = getAddress(typed.trim().toLowerCase());
    holders.push({ role, account, delay, hasCode: await isContract(deployer.provider, account) });
  }
  return { settings, contracts, holders, gas: deployer.live ? await remainingGas(deployer, settings) : undefined };
}

/** A local chain has the bridges' own contracts under the devnet, but not under a plain `hardhat node`. */
async function withoutAbsentBridges({ provider }: Deployer, settings: NetworkSettings): Promise<NetworkSettings> {
  const exists = async (address?: string): Promise<boolean> => !!address && isContract(provider, address);
  const { layerZero, zeta, zetaChain } = settings;
  return {
    ...settings,
    layerZero: (await exists(layerZero?.endpoint)) ? layerZero : undefined,
    zeta: (await exists(zeta?.gateway)) ? zeta : undefined,
    zetaChain: (await exists(zetaChain?.gateway)) ? zetaChain : undefined,
  };
}
