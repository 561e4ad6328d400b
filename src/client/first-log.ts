import type { Log } from "ethers";
import { logPages } from "../chain/logs";
import type { HubConnection } from "./hub";

/** What a search is worth if the task can go on without its answer. */
export const FEW_PAGES = 3;

/** A contract's first matching log since the endpoint's creation, if the node has it within `maxPages`. */
export async function firstLog(
  { provider, deployment }: HubConnection,
  address: string,
  topics: string[],
  maxPages: number,
): Promise<Log | undefined> {
  const query = { address, topics, fromBlock: deployment.startBlock, toBlock: await provider.getBlockNumber() };
  let pages = 0;
  for await (const { logs } of logPages(provider, query, { skipPruned: true })) {
    if (logs.length > 0 || ++pages >= maxPages) return logs.at(0);
  }
  return undefined;
}
