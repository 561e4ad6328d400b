import type { Block, Provider } from "ethers";

/** The number of the first block at or after a time, or of the latest block if there is none yet. */
export async function firstBlockAt(provider: Provider, time: number): Promise<number> {
  let [low, high] = [0, await provider.getBlockNumber()];
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (((await provider.getBlock(middle)) as Block).timestamp < time) low = middle + 1;
    else high = middle;
  }
  return low;
}
