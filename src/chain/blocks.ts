import type { Log, Provider } from "ethers";
import { unlessPruned } from "./failures";

/**
 * The first block from `low` to `high` for which `holds`, which must then hold for all later ones. It is `high + 1` if
 * there is none. The search starts at the top, since what is looked for is mostly recent, and old blocks may be pruned.
 */
export async function firstBlockWhere(
  holds: (blockNumber: number) => Promise<boolean>,
  low: number,
  high: number,
): Promise<number> {
  for (let stride = 1; low <= high; stride *= 16) {
    const probe = Math.max(high - stride + 1, Math.floor((low + high) / 2));
    if (await holds(probe)) high = probe - 1;
    else low = probe + 1;
  }
  return low;
}

/** The first block that the node has from a time on, or the latest block if there is none yet. */
export async function firstBlockAt(provider: Provider, time: number): Promise<number> {
  const latest = await provider.getBlockNumber();
  const isLate = async (blockNumber: number): Promise<boolean> =>
    ((await unlessPruned(provider.getBlock(blockNumber)))?.timestamp ?? -Infinity) >= time;
  return Math.min(await firstBlockWhere(isLate, 0, latest), latest);
}

/** A block's hash, or `undefined` if the node does not have the block. */
export async function blockHashOf(provider: Provider, blockNumber: number): Promise<string | undefined> {
  return (await unlessPruned(provider.getBlock(blockNumber)))?.hash ?? undefined;
}

const BLOCKS_AT_ONCE = 8;

/** By number, the time of each block that holds one of some logs, unless the node has lost it. Newer nodes give it with a log. */
export async function timesOf(
  provider: Provider,
  logs: (Log & { blockTimestamp?: number })[],
): Promise<Map<number, number | undefined>> {
  const times = new Map(logs.map(({ blockNumber, blockTimestamp }) => [blockNumber, blockTimestamp]));
  const unknown = [...times].flatMap(([blockNumber, time]) => (time === undefined ? blockNumber : []));
  const ask = async (number: number): Promise<unknown> =>
    times.set(number, (await unlessPruned(provider.getBlock(number)))?.timestamp);
  while (unknown.length > 0) await Promise.all(unknown.splice(0, BLOCKS_AT_ONCE).map(ask));
  return times;
}
