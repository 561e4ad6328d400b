import type { Log, Provider, TopicFilter } from "ethers";
import { blockHashOf, firstBlockWhere } from "./blocks";
import { faultOf, innermostMessage, unlessPruned } from "./failures";
import { MAX_LAG } from "./horizon";
import { Transport } from "./transport";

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

/** Follows a chain from a block on. A look costs the same however many came before it. */
export class LogCursor {
  private readonly transport: Transport;
  private next: number;

  constructor(
    provider: Provider,
    private readonly fromBlock: number,
  ) {
    this.transport = Transport.over(provider);
    this.next = fromBlock;
  }

  /**
   * Yields the logs since the last look, up to a block or the latest. Some come again: a lagging backend leaves the
   * newest out with no error, so each block is read once more when it is `MAX_LAG` deep.
   */
  async *read(filter: LogFilter, toBlock?: number): AsyncGenerator<Log> {
    const { transport, next } = this;
    toBlock ??= await transport.getBlockNumber();
    const newest = next - Math.min(MAX_LAG, Math.floor(transport.pageSize.blocks / 2));
    // The first range is empty unless the provider's pages are too narrow to hold the whole lag.
    for (const [low, high] of [
      [next - MAX_LAG, Math.min(toBlock - MAX_LAG, newest - 1)],
      [newest, toBlock],
    ]) {
      const query = { ...filter, fromBlock: Math.max(low, this.fromBlock), toBlock: high };
      for await (const { logs } of logPages(transport, query)) yield* logs;
    }
    this.next = toBlock + 1;
  }
}
