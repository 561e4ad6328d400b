import { DEFAULT_UPGRADE_DELAY, type Governance, ROLES, type Role, soleGovernance } from "../deploy/roles";
import type { NetworkSettings } from "../deploy/settings";
import { UserError } from "../../errors";
import { type Env, VariableError, readVariable, variable } from "../../input/env";
import { type Keys, keysOf } from "./keys";
import { ADDRESS, DELAY, RPC_URLS } from "./kinds";
import { graphChain, readDvnsVariable } from "./layerzero";
import { type ConnectedChain, type LiveSet, variableOf } from "./sets";

/** A live network as the environment configures it. A fault is kept for the task that needs that variable. */
export interface LiveNetwork {
  name: string;
  chainId: number;
  urlVariable: string;
  url: string | VariableError;
  keys: Keys;
  settings: NetworkSettings;
  /** What is wrong with the variables behind `settings`. */
  faults: VariableError[];
  /** The contracts that are left out, and how to get each. */
  leftOut: Partial<Record<string, UserError>>;
}

type Part = Pick<LiveNetwork, "settings" | "faults"> & Partial<Pick<LiveNetwork, "leftOut">>;

/** The router has no use for the other roles, so they go to its admin. */
const ROUTER_ROLES: Role[] = ["admin", "upgrader", "pauser", "wiring"];

/** The hub, the remote chain and ZetaChain, in that order. */
export function liveNetworks(set: LiveSet, env: Env): LiveNetwork[] {
  const keys = keysOf(set, env);
  const network = ({ name, chainId }: { name: string; chainId: number }, ...parts: Part[]): LiveNetwork => {
    const urlVariable = variableOf({ name }, "RPC_URL");
    const settings: NetworkSettings = name === set.hub.name ? {} : { hub: set.hub.name };
    const urls = readVariable(env, urlVariable, RPC_URLS);
    if (!(urls instanceof VariableError) && urls.length > 1) settings.fallbackUrls = urls.slice(1);
    const service = name === set.hub.name ? variable(env, variableOf({ name }, "SERVICE_URL")) : undefined;
    if (service !== undefined) settings.services = { 1: service };
    for (const part of parts) Object.assign(settings, part.settings);
    const faults = parts.flatMap((part) => part.faults);
    const leftOut = Object.fromEntries(parts.flatMap((part) => Object.entries(part.leftOut ?? {})));
    return {
      name,
      chainId,
      urlVariable,
      url: urls instanceof VariableError ? urls : urls[0],
      keys,
      settings,
      faults,
      leftOut,
    };
  };
  return [
    network(set.hub, governance(set, set.hub, Object.keys(ROLES) as Role[], env), bridges(set, set.hub, env)),
    network(set.remote, bridges(set, set.remote, env)),
    network(set.zeta, governance(set, set.zeta, ROUTER_ROLES, env), zetaChain(set, env)),
  ];
}

function governance(set: LiveSet, chain: { name: string }, roles: Role[], env: Env): Part {
  const holders = roles.map((role) => readVariable(env, variableOf(chain, role), ADDRESS));
  const delay = readVariable(env, variableOf(set, "UPGRADE_DELAY"), DELAY);
  const upgradeDelay = delay instanceof VariableError && delay.unset ? DEFAULT_UPGRADE_DELAY : delay;
  const faults = [...holders, upgradeDelay].filter((value) => value instanceof VariableError);
  if (faults.length > 0) return { settings: {}, faults };

  const named = Object.fromEntries(roles.map((role, i) => [role, holders[i] as string]));
  const chosen: Governance = {
    holders: { ...soleGovernance(named.admin).holders, ...named },
    upgradeDelay: upgradeDelay as number,
  };
  return { settings: { governance: chosen }, faults };
}

function bridges(set: LiveSet, chain: ConnectedChain, env: Env): Part {
  const { eid, owner, delegate, sendLibrary, receiveLibrary, executor, dvns, read, faults } = graphChain(
    set,
    chain,
    env,
  );
  const contracts: Record<string, string> = {
    "send library": sendLibrary,
    "receive library": receiveLibrary,
    executor,
  };
  for (const [operator, address] of Object.entries(dvns)) contracts[`${operator} DVN`] = address;
  if (read) contracts["read library"] = read.library;
  for (const [i, address] of read?.dvns.entries() ?? []) contracts[`read DVN ${i + 1}`] = address;

  const wired = faults.length === 0 ? { owner, delegate, contracts } : {};
  const settings: NetworkSettings = {
    layerZero: { eid, endpoint: chain.endpoint, reader: read !== undefined, ...wired },
    zeta: { network: set.zeta.name, gateway: chain.zetaGateway },
  };
  if (read || chain !== set.remote) return { settings, faults };
  const SolvencyReader = new UserError(
    `The solvency read is off on network ${chain.name}.`,
    `Set ${readDvnsVariable(chain)} to two or more DVNs that can read, then run deploy and wire.`,
  );
  return { settings, faults, leftOut: { SolvencyReader } };
}

function zetaChain({ hub, zeta }: LiveSet, env: Env): Part {
  const { gateway, systemContract, uniswapRouter } = zeta;
  // ZetaChain can move to a new address, and what is paid to an old one is lost. So none is taken from a package.
  const depositAddress = variable(env, variableOf(zeta, "BITCOIN_DEPOSIT_ADDRESS"));
  const bitcoin = depositAddress === undefined ? undefined : { chainId: zeta.bitcoinChainId, depositAddress };
  const solana = { chainId: zeta.solanaChainId };
  return {
    settings: { zetaChain: { gateway, systemContract, uniswapRouter, hubChainId: hub.chainId, bitcoin, solana } },
    faults: [],
  };
}
