import { once } from "node:events";
import { rmSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import type { HardhatConfig, HttpNetworkConfig } from "hardhat/types";
import { UserError, messageOf } from "../errors";
import { type DeploymentRecords, fileRecords } from "../operations/deploy/records";
import { DEVNET_NETWORKS } from "../operations/networks/devnet";
import { Service } from "../processor/service";
import { Devnet } from "./devnet";
import { serveChain } from "./hardhat-internals";
import { missingStargate } from "./packages";
import { type ServiceOptions, runServices } from "./service";

type Networks = Record<string, { url: string; chainId: bigint }>;

type ServeOptions = Required<Omit<ServiceOptions, "service" | "pollMs">> & {
  onReady: (devnet: Devnet, networks: Networks) => Promise<void> | void;
  stargate?: boolean;
};

/** Serves a new devnet at the config's addresses, with new deployment files, until `signal` aborts. */
export async function serveDevnet(
  config: HardhatConfig,
  { signal, processor, log, onReady, stargate }: ServeOptions,
): Promise<Networks> {
  const missing = stargate && missingStargate();
  if (missing) throw missing;
  const ports: Record<string, number> = {};
  // Before any deployment file is touched, which a devnet that is running already would still need.
  for (const name of Object.keys(DEVNET_NETWORKS))
    ports[name] = await freePort(name, config.networks[name] as HttpNetworkConfig);

  const recordsFor = (network: string): DeploymentRecords => {
    const directory = join(config.paths.deployments, network);
    rmSync(directory, { recursive: true, force: true });
    return fileRecords(directory);
  };
  log("Starting the chains, and deploying and wiring the contracts.");
  const devnet = await Devnet.start(config, { recordsFor, log, stargate });
  const servers = await Promise.all(devnet.chains.map(({ rpc, name }) => serveChain(rpc, ports[name])));
  const networks = devnet.chains.map(({ name, chainId }, i) => [name, { url: servers[i].url, chainId }] as const);
  for (const [name, { url, chainId }] of networks) log(`  ${name}: ${url}, chain ${chainId}`);
  const service = processor ? await startService(config.networks.localhost, log) : undefined;
  try {
    await onReady(devnet, Object.fromEntries(networks));
    await runServices(devnet, { signal, log, service, processor });
  } finally {
    await service?.close();
    await Promise.all(servers.map((server) => server.close()));
  }
  return Object.fromEntries(networks);
}

/** The chains are of use without it, so a port that is taken is only a notice. */
async function startService(hub: HttpNetworkConfig, log: (line: string) => void): Promise<Service | undefined> {
  const url = hub.processorEndpoint?.services?.[1] ?? "";
  try {
    const service = await Service.start({ port: Number(new URL(url).port) });
    log(`  application 1's service and relay: ${service.url}`);
    return service;
  } catch (error) {
    log(`  application 1 has no service. ${messageOf(error)} LOCALHOST_SERVICE_URL names another port.`);
    return undefined;
  }
}

async function freePort(name: string, { url, live }: HttpNetworkConfig): Promise<number> {
  const address = URL.canParse(url) ? new URL(url) : undefined;
  if (live || !address?.port || !["127.0.0.1", "localhost"].includes(address.hostname)) {
    throw new UserError(
      `The devnet serves the network ${name}, which is configured as another chain.`,
      "Give that one another name in the Hardhat config.",
    );
  }
  const probe = createServer().listen(Number(address.port), "127.0.0.1");
  try {
    await once(probe, "listening");
  } catch {
    throw new UserError(
      `Port ${address.port}, which the network ${name} needs, is in use.`,
      `Stop the node or devnet that has it, or set ${name.toUpperCase()}_RPC_URL to another port on 127.0.0.1.`,
    );
  }
  await once(probe.close(), "close");
  return Number(address.port);
}
