import type { Log, Provider, TopicFilter } from "ethers";
import { innermostMessage } from "./failures";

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

const RATE_LIMIT = /\b429\b|too many requests|rate.?limit|maximum retry limit/i;

/** What has been learnt of a provider's limits. Pass the same one to each `logPages`, and it is learnt only once. */
export class PageSize {
  blocks = FIRST_SPAN;
  private streak = 0;

  passed(blocks: number): void {
    // A short page says nothing about a wider one.
    if (blocks === this.blocks && ++this.streak % WIDEN_AFTER === 0) this.blocks = Math.min(2 * blocks, MAX_SPAN);
  }

  failed(blocks: number): void {
    this.blocks = Math.ceil(blocks / 2);
    this.streak = 0;
  }
}

/**
 * Yields a range's logs in order, a page at a time. Providers limit a query's blocks and results, each with an error of
 * its own wording, so a failure halves the page, unless it is a rate limit or a single block fails too. Those are thrown.
 */
export async function* logPages(
  provider: Pick<Provider, "getLogs">,
  query: LogQuery,
  size = new PageSize(),
): AsyncGenerator<LogPage> {
  for (let fromBlock = query.fromBlock; fromBlock <= query.toBlock;) {
    let toBlock = Math.min(query.toBlock, fromBlock + size.blocks - 1);
    const blocks = toBlock - fromBlock + 1;
    let logs: Log[];
    try {
      logs = await provider.getLogs({ ...query, fromBlock, toBlock });
      size.passed(blocks);
    } catch (error) {
      if (blocks === 1 || RATE_LIMIT.test(innermostMessage(error))) throw error;
      toBlock = fromBlock;
      logs = await provider.getLogs({ ...query, fromBlock, toBlock });
      size.failed(blocks);
    }
    yield { logs, toBlock };
    fromBlock = toBlock + 1;
  }
}

/** All of a range's logs, for queries that are known to match few. */
export async function allLogs(provider: Pick<Provider, "getLogs">, query: LogQuery): Promise<Log[]> {
  const pages: Log[][] = [];
  for await (const { logs } of logPages(provider, query)) pages.push(logs);
  return pages.flat();
}
