import { once } from "node:events";
import { rmSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import type { HttpNetworkConfig } from "hardhat/types";
import { type DeploymentRecords, fileRecords } from "../../src/operations/deploy/records";
import { Devnet } from "../../src/devnet/devnet";
import { DEVNET_NETWORKS } from "../../src/operations/networks/devnet";
import { runServices } from "../../src/devnet/service";
import { UserError, messageOf } from "../../src/errors";
import { Service } from "../../src/processor/service";
import type { TaskContext } from "../runtime/context";
import { serveChain } from "../../src/devnet/hardhat-internals";
import { untilInterrupted } from "../runtime/interrupt";
import type { devnetParams } from "../devnet";
import type { ArgsOf } from "../runtime/define-task";

export async function devnet(args: ArgsOf<typeof devnetParams>, { hre, out }: TaskContext): Promise<object> {
  const ports = new Map<string, number>();
  // Before any deployment file is touched, which a devnet that is running already would still need.
  for (const name of Object.keys(DEVNET_NETWORKS))
    ports.set(name, await freePort(name, hre.config.networks[name] as HttpNetworkConfig));

  const recordsFor = (network: string): DeploymentRecords => {
    const directory = join(hre.config.paths.deployments, network);
    rmSync(directory, { recursive: true, force: true });
    return fileRecords(directory);
  };
  const log = (line: string): void => out.notice(line);
  const networks: Record<string, { url: string; chainId: bigint }> = {};

  await untilInterrupted(async (signal) => {
    log("Starting the chains, and deploying and wiring the contracts.");
    const running = await Devnet.start(hre.config, { recordsFor, log });
    const servers = await Promise.all(
      running.chains.map(({ rpc, name }) => serveChain(rpc, ports.get(name) as number)),
    );
    running.chains.forEach(({ name, chainId }, i) => (networks[name] = { url: servers[i].url, chainId }));

    for (const [name, { url, chainId }] of Object.entries(networks)) log(`  ${name}: ${url}, chain ${chainId}`);
    const service = args.noProcessor ? undefined : await startService(hre.config.networks.localhost, log);
    log("The devnet is ready. Stop it with Ctrl-C.");
    log(
      "Next, in another terminal: npx hardhat deposit --amount 25 --token DEMO --via layerzero --wait --network remote",
    );
    await runServices(running, { signal, log, service, processor: !args.noProcessor });
    await service?.close();
    await Promise.all(servers.map((server) => server.close()));
  });
  log("The devnet has stopped, and its chains are gone.");
  return { networks };
}

/** The chains are of use without it, so a port that is taken is only a notice. */
async function startService(hub: HttpNetworkConfig, log: (line: string) => void): Promise<Service | undefined> {
  const url = hub.processorEndpoint?.services?.[1] ?? "";
  try {
    const service = await Service.start({ port: Number(new URL(url).port) });
    log(`  application 1's service: ${service.url}`);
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
