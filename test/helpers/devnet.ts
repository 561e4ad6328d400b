import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import hre from "hardhat";
import { fileRecords } from "../../src/operations/deploy/records";
import { Devnet } from "../../src/devnet/devnet";
import { missingStargate } from "../../src/devnet/packages";
import { runServices } from "../../src/devnet/service";
import { serveChain } from "../../src/devnet/hardhat-internals";

/** How often the tasks and the services look at a chain, where a test is not about that. */
export const POLL_MS = 40;

const started = new Map();
const folders = new WeakMap();

/**
 * The in-process devnet as it started, whatever earlier tests did. Messages move only on `devnet.relay()`.
 * With "zeta" it is the layout in which ZetaChain is the hub. With "stargate" it is the usual one, with Stargate's pools.
 */
export async function loadDevnet(hub = "localhost") {
  if (!started.has(hub)) started.set(hub, start(hub));
  const { devnet, restore } = await started.get(hub);
  await restore();
  // A revert puts Hardhat's clock ahead by the snapshot's age. Without a new block, nobody could tell by how much.
  for (const { rpc } of devnet.chains) await rpc.send("evm_mine");
  return devnet;
}

/** For `before`: skips the suite if Stargate's package is not installed, or under CI fails it. */
export function needsStargate() {
  const missing = missingStargate();
  if (missing === undefined) return;
  const text = `${missing.message} ${missing.remedy}`;
  if (process.env.CI === "true") throw new Error(text);
  console.log(`    Skipped. ${text}`);
  this.skip();
}

async function start(hub) {
  const deployments = mkdtempSync(join(tmpdir(), "processor-endpoint-"));
  process.once("exit", () => rmSync(deployments, { recursive: true, force: true }));
  const devnet = await startDevnet(deployments, hub === "stargate" ? { stargate: true } : { hub });
  return { devnet, restore: await devnet.snapshot() };
}

/** A devnet of one's own, whose deployment files go into a folder. */
export async function startDevnet(deployments, options = {}) {
  const recordsFor = (network) => fileRecords(join(deployments, network));
  const devnet = await Devnet.start(hre.config, { ...options, recordsFor });
  folders.set(devnet, deployments);
  return devnet;
}

/** Relays, settles the ledger's queue, and returns the settlements. */
export async function relayAndSettle(devnet) {
  await devnet.relay();
  const updates = await (await devnet.openProcessor({ pollMs: 1 })).drain();
  return updates.flatMap(({ settlements }) => settlements);
}

/** Runs `work` while the relayers and the processor run by themselves, as `--wait` needs. */
export async function withServices(devnet, work) {
  const controller = new AbortController();
  const services = runServices(devnet, { signal: controller.signal, pollMs: POLL_MS });
  try {
    return await work();
  } finally {
    controller.abort();
    await services;
  }
}

/** Runs `work` as if Hardhat had been started with `--network name` beside this devnet: `() => runTask(...)`. */
export async function onNetwork(devnet, name, work) {
  const servers = await Promise.all(devnet.chains.map(({ rpc }) => serveChain(rpc, 0)));
  const undo = [];
  const set = (target, values) => {
    const before = Object.fromEntries(Object.keys(values).map((key) => [key, target[key]]));
    undo.push(() => Object.assign(target, before));
    Object.assign(target, values);
  };
  devnet.chains.forEach((chain, i) =>
    set(hre.config.networks[chain.name], {
      url: servers[i].url,
      processorEndpoint: { ...chain.settings, pollMs: POLL_MS },
    }),
  );
  set(hre.config.paths, { deployments: folders.get(devnet) });
  const provider = devnet.chains.find((chain) => chain.name === name).rpc;
  set(hre.network, { name, provider, config: hre.config.networks[name], live: false });
  try {
    return await work();
  } finally {
    undo.forEach((restore) => restore());
    await Promise.all(servers.map((server) => server.close()));
  }
}
