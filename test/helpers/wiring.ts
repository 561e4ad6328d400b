import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Contract } from "ethers";
import { ARTIFACTS } from "../../src/devnet/layerzero/artifacts";
import { LAYERZERO } from "../../src/operations/networks/devnet";
import { DEVNET_SET } from "../../src/operations/networks/devnet-graph";
import { layerZeroGraph } from "../../src/operations/wiring/layerzero/graph";
import { DemoOft__factory } from "../../src/typechain";
import { onNetwork } from "./devnet";
import { runTask } from "./tasks";

/** The devnet's config, to change. */
export function devnetConfig(changeSet = () => undefined) {
  const set = structuredClone(DEVNET_SET);
  changeSet(set);
  return layerZeroGraph(set);
}

export const connectionOf = (config, name) => config.connections.find(({ from }) => from.contractName === name).config;
export const entryOf = (config, name) => config.contracts.find(({ contract }) => contract.contractName === name);

/** One of the devnet's OApps and LayerZero's endpoint, as their owner holds them. */
export const oApp = (chain, name) => DemoOft__factory.connect(chain.addressOf(name), chain.signer());
export const lzEndpoint = (chain) => new Contract(LAYERZERO.endpoint, ARTIFACTS.endpoint.abi, chain.signer());

export const blockNumbers = (devnet) => Promise.all(devnet.chains.map(({ provider }) => provider.getBlockNumber()));

/** Gives each test of a suite a folder, and returns `run(devnet, task, { config, ...flags })`, which parses the JSON. */
export function wiringTasks() {
  let folder;
  beforeEach(() => (folder = mkdtempSync(join(tmpdir(), "wiring-"))));
  afterEach(() => rmSync(folder, { recursive: true, force: true }));

  return async (devnet, task, { config, json = true, ...flags } = {}) => {
    if (config) {
      flags.layerzeroConfig = join(folder, "config.json");
      const text = JSON.stringify(config, (_, value) => (typeof value === "bigint" ? String(value) : value));
      writeFileSync(flags.layerzeroConfig, text);
    }
    if (task === "wire") flags.outDir = folder;
    const result = await onNetwork(devnet, "remote", () => runTask(task, { ...flags, json }));
    return { ...result, ...(json ? JSON.parse(result.stdout) : {}) };
  };
}
