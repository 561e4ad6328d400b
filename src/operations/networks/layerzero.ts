import { UserError } from "../../errors";
import { type Env, type Kind, VariableError, readVariable } from "../../input/env";
import type { GraphChain, GraphOft, GraphSet } from "../wiring/layerzero/graph";
import { ADDRESS, BLOCKS, DVN_LIST } from "./kinds";
import { type ConnectedChain, type LiveSet, type PoolSymbol, variableOf } from "./sets";

const DEFAULT_CONFIRMATIONS = 20;
const DAY = 24 * 60 * 60;

export const readDvnsVariable = (chain: ConnectedChain): string => variableOf(chain, "READ_DVNS");

/**
 * One chain's LayerZero settings, and what is wrong with their variables. A fault stands in the settings as text that
 * names its variable, so that `wire` refuses this chain and can still wire another set.
 */
export function graphChain(set: LiveSet, chain: ConnectedChain, env: Env): GraphChain & { faults: VariableError[] } {
  const faults: VariableError[] = [];
  const read = <T>(name: string, kind: Kind<T>, fallback?: T): T | string => {
    const value = readVariable(env, name, kind);
    if (!(value instanceof VariableError)) return value;
    if (value.unset && fallback !== undefined) return fallback;
    faults.push(value);
    return `${value.unset ? "unset" : "malformed"} ${name}`;
  };
  const { eid, sendLibrary, receiveLibrary, executor } = chain;
  const owner = read(variableOf(chain, "OAPP_OWNER"), ADDRESS);
  const delegate = read(variableOf(chain, "OAPP_DELEGATE"), ADDRESS);
  const dvns = { ...chain.dvns };
  if (Object.keys(dvns).length < 2) dvns.second = read(variableOf(chain, "SECOND_DVN"), ADDRESS);
  const blocks = read(variableOf(chain, "LAYERZERO_CONFIRMATIONS"), BLOCKS, DEFAULT_CONFIRMATIONS);
  // A number has no room for the fault's text, so the DVNs carry it.
  if (typeof blocks === "string") dvns.confirmations = blocks;
  const confirmations = typeof blocks === "string" ? DEFAULT_CONFIRMATIONS : blocks;

  const readers = chain === set.remote ? [read(readDvnsVariable(chain), DVN_LIST, [])].flat() : [];
  const channel = { channelId: chain.readChannel, library: chain.readLibrary, dvns: readers };
  const reading = readers.length > 0 ? { read: channel } : {};
  return { eid, sendLibrary, receiveLibrary, executor, dvns, confirmations, owner, delegate, ...reading, faults };
}

/** A live set as `layerZeroGraph` takes it. It lists no OFT. */
export function liveGraphSet(set: LiveSet, env: Env = process.env): GraphSet {
  return { hub: graphChain(set, set.hub, env), remotes: [graphChain(set, set.remote, env)] };
}

/**
 * A set's Stargate pools, as its `ofts`. They are not trusted, so they can only make plain deposits.
 * @param dailyLimits The pools to list, each with the most that it may deposit in a day, in base units.
 */
export function stargateOfts(set: LiveSet, dailyLimits: Partial<Record<PoolSymbol, bigint>>): GraphOft[] {
  return Object.entries(dailyLimits).map(([symbol, limit]) => {
    const [address] = [set.hub, set.remote].map(({ name, stargate }) => {
      const found = stargate?.[symbol as PoolSymbol];
      if (found !== undefined) return found.pool;
      throw new UserError(
        `No Stargate pool of ${symbol} is known on ${name}.`,
        "Leave it out of the LayerZero config.",
      );
    });
    return { hub: { address }, trusted: false, limit, window: DAY };
  });
}
