import { ZeroAddress, zeroPadValue } from "ethers";
import { NodeError, answerOf } from "../../../chain/failures";
import { logPages } from "../../../chain/logs";
import { UserError } from "../../../errors";
import {
  type LayerZeroGateway,
  LayerZeroGateway__factory,
  OApp__factory,
  ProcessorEndpoint__factory,
} from "../../../typechain";
import { type Finding, type Site, type Verdict, fail, findingsOf, pass, unchecked } from "../types";
import type { App, Topology } from "./topology";

/** An OFT that a gateway lists, as the chain has it. */
export interface ListedOft {
  /** One of the topology's if the config wires it. */
  app: App;
  gateway: App;
  trusted: boolean;
}

/** The log queries that the search for listings is worth. */
const MAX_PAGES = 200;

/** Finds every OFT that the gateway lists, and fails those that the config lacks. */
export async function findListings(
  { apps }: Topology,
  sites: Site[],
): Promise<{ ofts: ListedOft[]; findings: Finding[] }> {
  const [ofts, findings]: [ListedOft[], Finding[]] = [[], await checkGatewayIsNamed(apps, sites)];
  for (const gateway of apps) {
    const { site } = gateway;
    const contract = LayerZeroGateway__factory.connect(gateway.address, site.provider);
    if ((await answerOf(contract.oftOf(ZeroAddress))) === undefined) continue;

    const endpoint = ProcessorEndpoint__factory.connect(await contract.processorEndpoint(), site.provider);
    const byToken = await Promise.all((await endpoint.listedTokens()).map((token) => contract.oftOf(token)));
    const logged = await loggedOfts(contract, site);
    const others: string[] = [];
    for (const address of new Set([...gateway.ofts.map(({ address }) => address), ...byToken, ...logged.ofts])) {
      const { trusted, window } = await contract.oftTerms(address);
      if (window === 0n) continue;
      const name = gateway.ofts.find((oft) => oft.address === address)?.name;
      if (name === undefined) others.push(`${address} (${trusted ? "trusted" : "deposits only"})`);
      const app = apps.find((each) => each.site === site && each.address === address);
      ofts.push({ app: app ?? outsider(gateway, address, name), gateway, trusted });
    }
    findings.push(...findingsOf(gateway.label, { "other OFTs": checkOthers(others, logged.gap) }));
  }
  return { ofts, findings };
}

/** A contract that the config does not wire, on the chain and the endpoint of one that it does. */
export function outsider(beside: App, address: string, name = address): App {
  const { site } = beside;
  const oApp = OApp__factory.connect(address, site.provider);
  return { ...beside, address, name, label: `${name} on ${site.name}`, bytes32: zeroPadValue(address, 32), oApp };
}

function checkOthers(others: string[], gap: string | undefined): Verdict {
  if (others.length > 0) return fail(`the config lacks ${others.join(", ")}; a listing is for good, so add it to ofts`);
  if (gap === undefined) return pass("none");
  return unchecked(`none for the endpoint's tokens, but only logs show an OFT of another token, and ${gap}`);
}

async function checkGatewayIsNamed(apps: App[], sites: Site[]): Promise<Finding[]> {
  const hub = sites.find(({ settings }) => settings.layerZero && settings.hub === undefined);
  const address = await hub?.addressOf("LayerZeroGateway").catch((error: unknown) => {
    if (error instanceof NodeError || !(error instanceof UserError)) throw error;
  });
  if (!hub || !address || apps.some((app) => app.site === hub && app.address === address)) return [];
  const verdict = fail(`the config lacks ${address}, so its peers and OFTs are not audited`);
  return findingsOf(`LayerZeroGateway on ${hub.name}`, { config: verdict });
}

/**
 * A trusted OFT can speak for users even if the endpoint has never allowed its token, and no getter lists those.
 * The logs are whole only if they reach the gateway's initialisation, since some nodes prune them silently.
 */
async function loggedOfts(gateway: LayerZeroGateway, { provider }: Site): Promise<{ ofts: string[]; gap?: string }> {
  const abi = gateway.interface;
  const topics = [[abi.getEvent("OftSet").topicHash, abi.getEvent("Initialized").topicHash]];
  const query = { address: await gateway.getAddress(), topics, fromBlock: 0, toBlock: await provider.getBlockNumber() };
  const ofts: string[] = [];
  let pages = 0;
  try {
    for await (const { logs, fromBlock } of logPages(provider, query, { newestFirst: true, skipPruned: true })) {
      const events = logs.flatMap((log) => abi.parseLog(log) ?? []);
      ofts.push(...events.filter(({ name }) => name === "OftSet").map(({ args }) => args.oft as string));
      if (events.some(({ name, args }) => name === "Initialized" && args.version === 1n)) return { ofts };
      if (++pages === MAX_PAGES) return { ofts, gap: `${MAX_PAGES} queries reached back only to block ${fromBlock}` };
    }
  } catch (error) {
    if (!(error instanceof NodeError)) throw error;
    return { ofts, gap: `the node refuses them: ${error.reason}` };
  }
  return { ofts, gap: "the node has pruned the oldest" };
}
