import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { UserError, messageOf } from "../../src/errors";
import type { TaskContext } from "../runtime/context";
import type { ArgsOf } from "../runtime/define-task";
import { readJsonFile } from "../../src/input/files";
import { layerZeroWiring } from "../../src/operations/wiring/layerzero";
import type { Site, Wiring } from "../../src/operations/wiring/types";
import { zetaWiring } from "../../src/operations/wiring/zeta";
import type { checkParams } from "../wire";

const CONFIG_FILES = ["ts", "js", "cjs", "json"].map((extension) => `layerzero.config.${extension}`);

/**
 * The networks that share the task's hub, and each bridge's wiring there.
 * @param wired Whether a throw-away devnet starts wired.
 */
export async function openWirings(
  args: ArgsOf<typeof checkParams>,
  context: TaskContext,
  wired: boolean,
): Promise<{ sites: Site[]; wirings: Wiring[] }> {
  const hub = context.hub().name;
  const config = await loadConfig(context.hre.config.paths.root, args.layerzeroConfig);
  const sites = await (context.throwAway ? throwAwaySites(context, wired) : sitesOf(context, hub));
  const wirings = [await layerZeroWiring(sites, config), zetaWiring(sites)].filter((wiring) => wiring !== undefined);
  if (wirings.length > 0) return { sites, wirings };
  throw new UserError(
    `No bridge is configured for the hub ${hub}.`,
    "Give its networks processorEndpoint.layerZero in the Hardhat config, and their contracts in layerzero.config.ts. For ZetaChain, give them processorEndpoint.zeta or zetaChain.",
  );
}

async function throwAwaySites({ hre }: TaskContext, wired: boolean): Promise<Site[]> {
  const { Devnet } = await import("../../src/devnet/devnet");
  return (await Devnet.start(hre.config, { wired })).sites;
}

async function sitesOf(context: TaskContext, hub: string): Promise<Site[]> {
  const sites: Site[] = [];
  for (const name of Object.keys(context.hre.config.networks)) {
    const network = context.network(name);
    const { live, settings } = network;
    if ((settings.hub ?? name) !== hub) continue;
    const { provider, chainId, accounts } = await network.chain();
    await provider.catchUp();
    const addressOf = async (contract: string): Promise<string> => (await network.record(contract)).address;
    sites.push({ name, live, settings, provider, chainId, accounts, addressOf });
  }
  return sites;
}

/** As in LayerZero's tools, the default export may be a function that returns the config. */
async function loadConfig(root: string, given: string | undefined): Promise<unknown> {
  const path = (given === undefined ? CONFIG_FILES.map((file) => resolve(root, file)) : [resolve(given)]).find(
    existsSync,
  );
  if (path === undefined) {
    if (given === undefined) return undefined;
    throw new UserError(`There is no file ${given}.`, "Check the path after --layerzero-config.");
  }
  if (path.endsWith(".json")) return readJsonFile(path);
  try {
    const loaded = createRequire(path)(path) as { default?: unknown };
    const config = loaded.default ?? loaded;
    return typeof config === "function" ? await (config as () => unknown)() : config;
  } catch (error) {
    throw new UserError(`${path} cannot be loaded: ${messageOf(error)}`, "Mend the file.", { cause: error });
  }
}
