import type { Log, Provider, TopicFilter } from "ethers";
import { blockHashOf, firstBlockWhere } from "./blocks";
import { faultOf, innermostMessage, unlessPruned } from "./failures";
import { MAX_LAG, Transport } from "./transport";

export interface LogFilter {
  address: string | string[];
  topics: TopicFilter;
}

export interface LogQuery extends LogFilter {
  fromBlock: number;
  toBlock: number;
}

/** The logs of some blocks, oldest first. */
export interface LogPage {
  logs: Log[];
  fromBlock: number;
  toBlock: number;
}

export interface PagingOptions {
  newestFirst?: boolean;
  /** Leaves out what the node has pruned, as some nodes do silently. The caller must check the result anyway. */
  skipPruned?: boolean;
}

/** Blocks whose scan is worth a question beforehand. */
const LONG_SCAN = 50_000;

/** Yields a range's logs a page at a time, each as wide as the provider allows. */
export async function* logPages(
  provider: Provider,
  query: LogQuery,
  { newestFirst, skipPruned }: PagingOptions = {},
): AsyncGenerator<LogPage> {
  const transport = Transport.over(provider);
  const size = transport.pageSize;
  const read = (fromBlock: number, toBlock: number): Promise<Log[]> =>
    transport.getLogs({ ...query, fromBlock, toBlock });

  let low = query.fromBlock;
  // Some nodes answer for pruned logs with an empty list, page after page. That they have no such block gives them away.
  const hasBlock = async (block: number): Promise<boolean> => (await blockHashOf(transport, block)) !== undefined;
  if (skipPruned && query.toBlock - low > LONG_SCAN && !(await hasBlock(Math.max(low, 1)))) {
    low = await firstBlockWhere(hasBlock, low, query.toBlock);
  }

  for (let high = query.toBlock; low <= high;) {
    const blocks = Math.min(size.blocks, high - low + 1);
    const fromBlock = newestFirst ? high - blocks + 1 : low;
    const toBlock = fromBlock + blocks - 1;
    let logs: Log[];
    try {
      logs = await read(fromBlock, toBlock);
      size.passed(blocks);
    } catch (error) {
      const fault = faultOf(error);
      if (fault === "pruned" && skipPruned) {
        const isKept = async (block: number): Promise<boolean> =>
          (await unlessPruned(read(block, block))) !== undefined;
        // If this happens again, the node prunes as we read.
        const margin = low > query.fromBlock ? MAX_LAG : 0;
        low = (await firstBlockWhere(isKept, fromBlock + 1, high)) + margin;
      } else if (blocks > 1 && ["tooBig", "unknown", "down"].includes(fault)) {
        size.failed(blocks, innermostMessage(error));
      } else throw error;
      continue;
    }
    yield { logs, fromBlock, toBlock };
    if (newestFirst) high = fromBlock - 1;
    else low = toBlock + 1;
  }
}

/** All of a range's logs, for queries that are known to match few. */
export async function allLogs(provider: Provider, query: LogQuery, options?: PagingOptions): Promise<Log[]> {
  const pages: Log[][] = [];
  for await (const { logs } of logPages(provider, query, options)) pages.push(logs);
  return pages.flat();
}

/** Follows a filter from a block on. Each look asks only for the newest blocks. */
export class LogCursor {
  private logs: Log[] = [];
  private next: number;

  constructor(
    private readonly provider: Provider,
    private readonly filter: LogFilter,
    private readonly fromBlock: number,
  ) {
    this.next = fromBlock;
  }

  /** Every log up to a block, by default the latest. */
  async read(toBlock?: number): Promise<Log[]> {
    toBlock ??= await this.provider.getBlockNumber();
    // The last blocks are read again: a lagging backend leaves them out with no error, and a reorg replaces them.
    const overlap = Math.min(MAX_LAG, Math.ceil(Transport.over(this.provider).pageSize.blocks / 2));
    const fromBlock = Math.max(this.fromBlock, this.next - overlap);
    const fresh = await allLogs(this.provider, { ...this.filter, fromBlock, toBlock });
    this.logs = [...this.logs.filter(({ blockNumber }) => blockNumber < fromBlock), ...fresh];
    this.next = toBlock + 1;
    return this.logs;
  }
}
