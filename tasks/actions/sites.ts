import { ZeroAddress } from "ethers";
import type { DeploymentRecord } from "../../src/operations/deploy/records";
import { wiringOf } from "../../src/operations/wiring";
import { loadLayerZeroConfig } from "../../src/operations/wiring/layerzero/config-file";
import { type Finding, type Site, type Wiring, findingsOf, unchecked } from "../../src/operations/wiring/types";
import { ZetaReceiver__factory } from "../../src/typechain";
import type { TaskContext } from "../runtime/context";
import { layerZeroConfigOf, networksOf } from "../runtime/hubs";
import { requireUrl, resolutionOf } from "../runtime/live";

const WIRED = ["LayerZeroGateway", "LayerZeroSpoke", "SolvencyReader", "ZetaGateway", "ZetaReceiver", "ZetaRouter"];

/**
 * The networks of the task's hub, and their wiring.
 * @param checking Whether nothing will be sent. Then a throw-away devnet starts wired, and no keystore is unlocked.
 */
export async function open(
  file: string | undefined,
  context: TaskContext,
  checking: boolean,
): Promise<{ sites: Site[]; wiring: Wiring }> {
  const { hre } = context;
  const hub = context.hub().name;
  const explicit = await loadLayerZeroConfig(hre.config.paths.root, file);
  const configs = [explicit, () => layerZeroConfigOf(hre)];
  if (context.throwAway) {
    const { sites } = await (await import("../../src/devnet/devnet")).Devnet.start(hre.config, { wired: checking });
    return { sites, wiring: await wiringOf(sites, ...configs) };
  }
  const sites = await sitesOf(context, hub, checking);
  const wiring = await wiringOf(sites, ...configs);
  const check = async (): Promise<Finding[]> => {
    const findings = await wiring.check();
    return [...findings, ...(await overlooked(context, sites, findings))];
  };
  return { sites, wiring: { ...wiring, check } };
}

async function sitesOf(context: TaskContext, hub: string, checking: boolean): Promise<Site[]> {
  const { config } = context.hre;
  const { used, unused } = networksOf(config, hub);
  const { zeta } = context.hub().settings;
  const withoutZeta = zeta !== undefined && unused.includes(zeta.network);
  if (withoutZeta && (await hasRouter(context))) requireUrl(config.networks[zeta.network]);
  for (const name of unused.filter((name) => !resolutionOf(config.networks[name])?.leftOut.ZetaRouter))
    context.out.notice(`Network ${name} is left out: it has no RPC address and no deployment.`);

  const sites: Site[] = [];
  for (const network of used.map((name) => context.network(name))) {
    const { name, live } = network;
    const settings = withoutZeta ? { ...network.settings, zeta: undefined } : network.settings;
    const chain = await network.chain();
    const { provider, chainId } = chain;
    const accounts = checking ? chain.accounts : chain.allAccounts();
    await provider.catchUp();
    const records = new Map<string, Promise<DeploymentRecord>>();
    const addressOf = async (contract: string): Promise<string> => {
      const record = records.get(contract) ?? network.record(contract);
      records.set(contract, record);
      return (await record).address;
    };
    sites.push({ name, live, settings, provider, chainId, accounts, addressOf });
  }
  return sites;
}

/** Whether the hub's receiver obeys a router already, which then must be checked. */
async function hasRouter(context: TaskContext): Promise<boolean> {
  const record = await context.hub().find("ZetaReceiver");
  if (record === undefined) return false;
  const { provider } = await context.hub().chain();
  return (await ZetaReceiver__factory.connect(record.address, provider).router()) !== ZeroAddress;
}

/** A finding for each deployed bridge contract that has none, as when its bridge is off. */
async function overlooked(context: TaskContext, sites: Site[], findings: Finding[]): Promise<Finding[]> {
  const missed: Finding[] = [];
  for (const { name: network } of sites) {
    for (const name of WIRED) {
      const address = (await context.network(network).find(name))?.address;
      // A LayerZero config may name a contract by its address.
      const labels = [name, address].map((each) => `${each} on ${network}`.toLowerCase());
      if (address === undefined || findings.some(({ subject }) => labels.includes(subject.toLowerCase()))) continue;
      const verdict = unchecked("it is deployed, but the config leaves out its bridge or its pathways");
      missed.push(...findingsOf(`${name} on ${network}`, { wiring: verdict }));
    }
  }
  return missed;
}
