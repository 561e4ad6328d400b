import { UserError } from "../../errors";
import { type Env, VariableError } from "../../input/env";
import type { GraphChain, GraphOft, GraphSet } from "../wiring/layerzero/graph";
import { DEFAULT_CONFIRMATIONS, layerZeroDefaults } from "./defaults";
import type { ConnectedChain, LiveSet, PoolSymbol } from "./sets";

const DAY = 24 * 60 * 60;

/**
 * A live set as `layerZeroGraph` takes it, from its variables alone. It lists no OFT. A fault stands in it as text that
 * names its variable, so that `wire` refuses this set and can still wire another.
 */
export function liveGraphSet(set: LiveSet, env: Env = process.env): GraphSet {
  const text = (value: string | VariableError): string =>
    value instanceof VariableError ? `${value.unset ? "unset" : "malformed"} ${value.variable}` : value;
  const graphChain = (chain: ConnectedChain): GraphChain => {
    const { eid, sendLibrary, receiveLibrary, executor } = chain;
    const {
      owner,
      delegate,
      confirmations: blocks = DEFAULT_CONFIRMATIONS,
      read,
      ...rest
    } = layerZeroDefaults(set, chain, env);
    const dvns = Object.fromEntries(Object.entries(rest.dvns).map(([operator, dvn]) => [operator, text(dvn)]));
    // A number has no room for the fault's text, so the DVNs carry it.
    if (blocks instanceof VariableError) dvns.confirmations = text(blocks);
    const confirmations = blocks instanceof VariableError ? DEFAULT_CONFIRMATIONS : blocks;
    const reading = read.dvns && { read: { ...read, dvns: [read.dvns].flat().map(text) } };
    const holders = { owner: text(owner), delegate: text(delegate) };
    return { eid, sendLibrary, receiveLibrary, executor, dvns, confirmations, ...holders, ...reading };
  };
  return { hub: graphChain(set.hub), remotes: [graphChain(set.remote)] };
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
