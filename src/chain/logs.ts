import type { Log, Provider, TopicFilter } from "ethers";

export interface LogQuery {
  address: string | string[];
  topics: TopicFilter;
  fromBlock: number;
  toBlock: number;
}

export interface LogPage {
  logs: Log[];
  /** The last block that the page covers. */
  toBlock: number;
}

const FIRST_SPAN = 10_000;
const MAX_SPAN = 1_000_000;
/** Pages that must succeed in a row before a wider one is tried. */
const WIDEN_AFTER = 4;

/**
 * Yields a range's logs in order, a page at a time. Providers limit a query's blocks and results, each with an error of
 * its own wording, so any failure halves the page. Only the failure of a single block is thrown.
 */
export async function* logPages(provider: Pick<Provider, "getLogs">, query: LogQuery): AsyncGenerator<LogPage> {
  let span = FIRST_SPAN;
  let streak = 0;
  for (let fromBlock = query.fromBlock; fromBlock <= query.toBlock;) {
    const toBlock = Math.min(query.toBlock, fromBlock + span - 1);
    let logs: Log[];
    try {
      logs = await provider.getLogs({ ...query, fromBlock, toBlock });
    } catch (error) {
      if (toBlock === fromBlock) throw error;
      span = Math.ceil((toBlock - fromBlock + 1) / 2);
      streak = 0;
      continue;
    }
    yield { logs, toBlock };
    fromBlock = toBlock + 1;
    if (++streak % WIDEN_AFTER === 0) span = Math.min(2 * span, MAX_SPAN);
  }
}

/** All of a range's logs, for queries that are known to match few. */
export async function allLogs(provider: Pick<Provider, "getLogs">, query: LogQuery): Promise<Log[]> {
  const pages: Log[][] = [];
  for await (const { logs } of logPages(provider, query)) pages.push(logs);
  return pages.flat();
}
