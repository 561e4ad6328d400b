import { DEFAULT_UPGRADE_DELAY, ROLES, type Role } from "../deploy/roles";
import type { NetworkSettings } from "../deploy/settings";
import { UserError } from "../../errors";
import { type Env, VariableError, readVariable } from "../../input/env";
import { type BuiltIn, ROUTER_ROLES, builtInsOf, readDvnsVariable } from "./defaults";
import { type Keys, keysOf } from "./keys";
import { RPC_URLS } from "./kinds";
import { type Tree, isTree, isWhole, merge, treeOf } from "./merge";
import { type LiveSet, variableOf } from "./sets";
import { whyNoZeta } from "./zeta";

/** A network of the user's Hardhat config. */
export interface GivenNetwork {
  url?: string;
  chainId?: number;
  live?: boolean;
  accounts?: unknown;
  processorEndpoint?: unknown;
}

/** A network as the config and the environment have it. A fault is kept for the task that needs that variable. */
export interface LiveNetwork {
  name: string;
  /** Whether it has a built-in network's defaults. */
  builtIn: boolean;
  chainId?: number;
  /** These two are there unless the config gives an address. */
  urlVariable?: string;
  url?: string | VariableError;
  /** There if they come from variables. */
  keys?: Keys;
  /** Not validated yet. */
  settings: NetworkSettings;
  /** What is wrong with the variables behind each part of `settings`. */
  faults: { governance: VariableError[]; layerZero: VariableError[] };
  /** The contracts that are left out, and how to get each. */
  leftOut: Partial<Record<string, UserError>>;
}

/** The hub, the remote chain and ZetaChain of a set that the config leaves alone. */
export const liveNetworks = (set: LiveSet, env: Env): LiveNetwork[] => resolveNetworks([set], {}, env);

/**
 * The sets' networks and every other that has settings: the config over the variables, over the built-in facts.
 * @param isDeployed Whether a network has a contract's deployment file.
 */
export function resolveNetworks(
  sets: LiveSet[],
  given: Partial<Record<string, GivenNetwork>>,
  env: Env,
  isDeployed: (network: string, contract: string) => boolean = () => false,
): LiveNetwork[] {
  const builtIns = new Map(sets.flatMap((set) => builtInsOf(set, env)));
  const defaults = new Map([...builtIns].filter(([name]) => !standsAlone(name, builtIns, given)));
  const own = Object.keys(given).filter((name) => given[name]?.processorEndpoint !== undefined);
  const chainIdOf = (name: string): number | undefined => given[name]?.chainId ?? defaults.get(name)?.chainId;

  return [...new Set([...own, ...defaults.keys()])].map((name) => {
    const [config, builtIn] = [given[name], defaults.get(name)];
    const merged = merge(builtIn?.settings, config?.processorEndpoint);
    const settings = treeOf(merged);
    const hub = typeof settings.hub === "string" ? settings.hub : name;
    const set = defaults.get(hub)?.set;
    const noZeta = set?.hub.name === hub ? whyNoZeta(set, given, env, isDeployed) : undefined;
    const hubChanges = { ...treeOf(given[hub]?.processorEndpoint), ...(noZeta && { zeta: false }) };
    const faults = complete(settings, hubChanges, chainIdOf(hub));
    const network: LiveNetwork = {
      name,
      builtIn: builtIn !== undefined,
      chainId: chainIdOf(name),
      settings: merged as NetworkSettings,
      faults,
      leftOut: {
        ...leftOutOf(name, settings, builtIn),
        ...(noZeta && { [name === set?.zeta.name ? "ZetaRouter" : "ZetaReceiver"]: noZeta }),
      },
    };
    if (!(config?.live ?? !["localhost", "hardhat"].includes(name))) return network;

    if (!config?.url) {
      network.urlVariable = variableOf({ name }, "RPC_URL");
      const urls = readVariable(env, network.urlVariable, RPC_URLS);
      network.url = urls instanceof VariableError ? urls : urls[0];
      if (Array.isArray(urls) && urls.length > 1) settings.fallbackUrls ??= urls.slice(1);
    }
    if (config?.accounts !== undefined || (builtIns.has(name) && !builtIn)) return network;
    const keys = keysOf(builtIns.get(hub)?.set ?? { name: hub }, env);
    // With no key at all, the node at an address that the config gives may be the one that signs.
    const isUnset = keys.every((key) => key instanceof VariableError && key.unset);
    return config?.url && isUnset ? network : { ...network, keys };
  });
}

/** Whether the config has a network of its own by a built-in name, which takes nothing from ours. */
function standsAlone(
  name: string,
  builtIns: Map<string, BuiltIn>,
  given: Partial<Record<string, GivenNetwork>>,
): boolean {
  const config = given[name];
  if (config === undefined) return false;
  const { set, chainId } = builtIns.get(name) as BuiltIn;
  if (config.live === false || (config.chainId ?? chainId) !== chainId) return true;
  if (config.processorEndpoint !== undefined) return config.chainId !== undefined && isWhole(config.processorEndpoint);
  // It never asked to join a hub that is the project's own.
  return name !== set.hub.name && standsAlone(set.hub.name, builtIns, given);
}

/** Fills in what follows from the rest, and takes out what is off or rests on a faulty variable. */
function complete(settings: Tree, hubChanges: Tree, hubChainId: number | undefined): LiveNetwork["faults"] {
  if (hubChanges.layerZero === false) delete settings.layerZero;
  if (hubChanges.zeta === false && !hubChanges.zetaChain) Object.assign(settings, { zeta: false, zetaChain: false });
  prune(settings);
  const faults = { governance: faultsIn(settings.governance), layerZero: faultsIn(settings.layerZero) };
  if (faults.governance.length > 0) delete settings.governance;
  const { hub, governance, layerZero, zetaChain } = settings;
  if (hub !== undefined && zetaChain === undefined) faults.governance = [];

  if (isTree(governance)) {
    governance.upgradeDelay ??= DEFAULT_UPGRADE_DELAY;
    const holders = treeOf(governance.holders);
    for (const role of Object.keys(ROLES) as Role[]) {
      if (hub !== undefined && !ROUTER_ROLES.includes(role)) holders[role] ??= holders.admin;
    }
  }
  if (isTree(zetaChain)) {
    if (hub !== undefined) zetaChain.hubChainId ??= hubChainId;
    if (hasOnly(zetaChain.bitcoin, ["chainId"])) delete zetaChain.bitcoin;
  }
  if (isTree(layerZero) && layerZero.sendLibrary !== undefined) {
    if (hasOnly(layerZero.read, ["channelId", "library"])) delete layerZero.read;
    layerZero.reader ??= layerZero.read !== undefined;
    layerZero.contracts = merge(contractsOf(layerZero), layerZero.contracts);
  }
  if (faults.layerZero.length > 0) {
    const { eid, endpoint, reader } = treeOf(layerZero);
    settings.layerZero = { eid, endpoint, reader };
  }
  return faults;
}

/** Whether a part has no more than the keys that a built-in network brings, so that nobody has switched it on. */
const hasOnly = (part: unknown, known: string[]): boolean =>
  isTree(part) && Object.keys(part).every((key) => known.includes(key));

/** The settings that `false` takes away. Anywhere else it is a value, or a fault that validation names. */
const OPTIONAL = ["hub", "layerZero", "zeta", "zetaChain", "governance", "services", "read", "bitcoin", "solana"];

function prune(tree: Tree): void {
  for (const [key, value] of Object.entries(tree)) {
    if (value === undefined || (value === false && OPTIONAL.includes(key))) delete tree[key];
    else if (isTree(value) && key !== "dvns") prune(value);
  }
}

const faultsIn = (value: unknown): VariableError[] =>
  value instanceof VariableError ? [value] : Object.values(treeOf(value)).flatMap(faultsIn);

function contractsOf({ sendLibrary, receiveLibrary, executor, dvns, read }: Tree): Tree {
  const contracts: Tree = { "send library": sendLibrary, "receive library": receiveLibrary, executor };
  for (const [operator, address] of Object.entries(treeOf(dvns))) contracts[`${operator} DVN`] = address;
  const { library, dvns: readers } = treeOf(read);
  if (library !== undefined) contracts["read library"] = library;
  if (!Array.isArray(readers)) return contracts;
  for (const [i, address] of readers.entries()) contracts[`read DVN ${i + 1}`] = address;
  return contracts;
}

function leftOutOf(name: string, { hub, layerZero }: Tree, builtIn?: BuiltIn): LiveNetwork["leftOut"] {
  if (hub === undefined || treeOf(layerZero).reader !== false) return {};
  const remedy =
    builtIn?.set.remote.name === name
      ? `Set ${readDvnsVariable({ name })} to two or more DVNs that can read`
      : `Set networks.${name}.processorEndpoint.layerZero.read`;
  return {
    SolvencyReader: new UserError(
      `The solvency read is off on network ${name}.`,
      `${remedy}, then run deploy and wire.`,
    ),
  };
}
