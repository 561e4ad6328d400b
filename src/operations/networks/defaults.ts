import { ROLES, type Role } from "../deploy/roles";
import { type Env, type Kind, VariableError, readVariable, variable } from "../../input/env";
import { ADDRESS, BLOCKS, DELAY, DVN_LIST } from "./kinds";
import type { Tree } from "./merge";
import { type ConnectedChain, type LiveSet, variableOf } from "./sets";

export const DEFAULT_CONFIRMATIONS = 20;

/** The router has no use for the other roles, so they go to its admin. */
export const ROUTER_ROLES: Role[] = ["admin", "upgrader", "pauser", "wiring"];

/** A built-in network. In `settings`, a variable's fault stands for its value, until the user's config replaces it. */
export interface BuiltIn {
  set: LiveSet;
  chainId: number;
  settings: Tree;
}

interface LayerZeroDefaults extends Tree {
  dvns: Record<string, string | VariableError>;
  confirmations?: number | VariableError;
  owner: string | VariableError;
  delegate: string | VariableError;
  read: { channelId: number; library: string; dvns?: string[] | VariableError };
}

export const readDvnsVariable = (chain: { name: string }): string => variableOf(chain, "READ_DVNS");

function optional<T>(env: Env, name: string, kind: Kind<T>): T | VariableError | undefined {
  return variable(env, name) === undefined ? undefined : readVariable(env, name, kind);
}

/** The hub, the remote chain and ZetaChain, by name. */
export function builtInsOf(set: LiveSet, env: Env): [string, BuiltIn][] {
  const { hub, remote, zeta } = set;
  const governance = (chain: { name: string }, roles: string[]): Tree => ({
    holders: Object.fromEntries(roles.map((role) => [role, readVariable(env, variableOf(chain, role), ADDRESS)])),
    upgradeDelay: optional(env, variableOf(set, "UPGRADE_DELAY"), DELAY),
  });
  const bridges = (chain: ConnectedChain): Tree => ({
    layerZero: layerZeroDefaults(set, chain, env),
    zeta: { network: zeta.name, gateway: chain.zetaGateway },
  });
  const service = variable(env, variableOf(hub, "SERVICE_URL"));
  // ZetaChain can move to a new address, and what is paid to an old one is lost. So none is taken from a package.
  const depositAddress = variable(env, variableOf(zeta, "BITCOIN_DEPOSIT_ADDRESS"));
  const zetaChain = {
    gateway: zeta.gateway,
    systemContract: zeta.systemContract,
    uniswapRouter: zeta.uniswapRouter,
    bitcoin: { chainId: zeta.bitcoinChainId, depositAddress },
    solana: { chainId: zeta.solanaChainId },
  };
  const entry = ({ name, chainId }: { name: string; chainId: number }, settings: Tree): [string, BuiltIn] => [
    name,
    { set, chainId, settings },
  ];
  return [
    entry(hub, {
      services: service && { 1: service },
      governance: governance(hub, Object.keys(ROLES)),
      ...bridges(hub),
    }),
    entry(remote, { hub: hub.name, ...bridges(remote) }),
    entry(zeta, { hub: hub.name, governance: governance(zeta, ROUTER_ROLES), zetaChain }),
  ];
}

export function layerZeroDefaults(set: LiveSet, chain: ConnectedChain, env: Env): LayerZeroDefaults {
  const { eid, endpoint, sendLibrary, receiveLibrary, executor } = chain;
  const address = (suffix: string): string | VariableError => readVariable(env, variableOf(chain, suffix), ADDRESS);
  const readers = chain === set.remote ? optional(env, readDvnsVariable(chain), DVN_LIST) : undefined;
  return {
    ...{ eid, endpoint, sendLibrary, receiveLibrary, executor },
    owner: address("OAPP_OWNER"),
    delegate: address("OAPP_DELEGATE"),
    dvns: Object.keys(chain.dvns).length < 2 ? { ...chain.dvns, second: address("SECOND_DVN") } : chain.dvns,
    confirmations: optional(env, variableOf(chain, "LAYERZERO_CONFIRMATIONS"), BLOCKS),
    read: { channelId: chain.readChannel, library: chain.readLibrary, dvns: readers },
  };
}
