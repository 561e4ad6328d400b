import { type Log, type TopicFilter, zeroPadValue } from "ethers";
import { answerOf, unlessPruned } from "../../chain/failures";
import { type LagOptions, despiteLag } from "../../chain/lag";
import { type LogPage, logPages } from "../../chain/logs";
import type { Transport } from "../../chain/transport";
import { UserError, coded } from "../../errors";
import { applicationTopics } from "../../protocol/events";
import type { EndpointDeployment } from "../../protocol/types";
import type { ProcessorEndpoint } from "../../typechain";

/** Told how many blocks of logs have been read, out of how many. */
export type Progress = (done: number, total: number) => void;

export interface Hub {
  provider: Transport;
  endpoint: ProcessorEndpoint;
  deployment: EndpointDeployment;
  history: History;
}

/** By default all of the endpoint's logs that the node still has, oldest first. */
export interface Scan {
  /** Another contract on the hub. */
  address?: string;
  fromBlock?: number;
  toBlock?: number;
  /** The pages come in that order. The logs in each stay oldest first. */
  newestFirst?: boolean;
  maxPages?: number;
  showsProgress?: boolean;
}

/** What a search is worth if the task can go on without its answer. */
export const FEW_PAGES = 3;
/** Blocks whose state every node keeps, and that cover what a backend lags by. */
export const RECENT_BLOCKS = 64;

/** The contract shows that there is more than the node's logs tell of. */
export class HistoryError extends UserError {
  override readonly name = "HistoryError";

  /**
   * @param lacking What completes "It has no logs of …".
   * @param mayHideFunds False if the contract shows that no balance or deposit is among what is missing.
   */
  constructor(
    lacking: string,
    readonly mayHideFunds = true,
    /** What to do, if a snapshot would not help. */
    advice?: string,
  ) {
    const remedy = `${advice ?? "Give a recent snapshot, or use an RPC address that keeps all logs."} The start block must lie before the endpoint's creation.`;
    super(
      `The node lacks history: it has no logs of ${lacking}.`,
      advice ? coded("logsMissing", remedy, { advice }) : coded("snapshotNeeded", remedy),
    );
  }
}

/** The topics of one account's requests to an application. */
export const sentBy = (applicationId: bigint, account: string): TopicFilter => [
  ...applicationTopics(["RequestSubmitted"], applicationId),
  null,
  zeroPadValue(account, 32),
];

/** The client's one way to the hub's logs, of which a node may have pruned the oldest and not yet have the newest. */
export class History {
  constructor(
    private readonly hub: Omit<Hub, "history">,
    private readonly onProgress?: Progress,
  ) {}

  async *pages(topics: TopicFilter, scan: Scan = {}): AsyncGenerator<LogPage, void> {
    const { provider, deployment } = this.hub;
    const { address = deployment.address, fromBlock = deployment.startBlock, newestFirst } = scan;
    const toBlock = scan.toBlock ?? (await provider.getBlockNumber());
    const query = { address, topics, fromBlock: Math.max(fromBlock, 0), toBlock };
    let [pages, blocks] = [0, 0];
    for await (const page of logPages(provider, query, { newestFirst, skipPruned: true })) {
      yield page;
      blocks += page.toBlock - page.fromBlock + 1;
      if (scan.showsProgress) this.onProgress?.(blocks, toBlock - query.fromBlock + 1);
      if (++pages >= (scan.maxPages ?? Infinity)) return;
    }
  }

  /** The logs of the first page that has any, or that has what is `wanted`. */
  async find(topics: TopicFilter, scan?: Scan, wanted: (log: Log) => boolean = () => true): Promise<Log[] | undefined> {
    for await (const { logs } of this.pages(topics, scan)) if (logs.some(wanted)) return logs;
    return undefined;
  }

  /** For a scan that is known to match few. */
  async all(topics: TopicFilter, scan?: Omit<Scan, "newestFirst">): Promise<Log[]> {
    const pages: Log[][] = [];
    for await (const { logs } of this.pages(topics, scan)) pages.push(logs);
    return pages.flat();
  }

  /** Tries a search on each node, since one may lack logs that the next has. It then goes round again while they `mayLag`. */
  insist<T>(search: () => Promise<T | undefined>, mayLag: LagOptions["mayLag"] = () => false): Promise<T | undefined> {
    const { provider } = this.hub;
    const onAnyNode = async (): Promise<T | undefined> => {
      for (let nodes = provider.nodes.length; nodes > 0; nodes--, provider.fallOver()) {
        const found = await search();
        if (found !== undefined) return found;
      }
      return undefined;
    };
    return despiteLag(provider, onAnyNode, { mayLag });
  }

  /** The same for a search that throws a `HistoryError` if it comes up short. */
  async whole<T>(search: () => Promise<T>, mayLag: LagOptions["mayLag"] = () => true): Promise<T> {
    let missing!: HistoryError;
    const attempt = async (): Promise<{ value: T } | undefined> => {
      try {
        return { value: await search() };
      } catch (error) {
        if (!(error instanceof HistoryError)) throw error;
        return void (missing = error);
      }
    };
    const found = await this.insist(attempt, mayLag);
    if (found === undefined) throw missing;
    return found.value;
  }

  /** Where an application's queue stood at a block, unless the node has thrown that state away. */
  async queueAt(id: bigint, blockTag: number): Promise<{ head: bigint; tail: bigint } | undefined> {
    if (blockTag < 0) return { head: 0n, tail: 0n };
    return unlessPruned(answerOf(this.hub.endpoint.getApplication(id, { blockTag })));
  }

  /** Whether the node's logs go back to the endpoint's creation, which lists ETH. Only then does finding none mean much. */
  async isWhole(): Promise<boolean> {
    const listed = this.hub.endpoint.interface.getEvent("TokenListed").topicHash;
    return ((await this.find([])) ?? []).some(({ topics }) => topics[0] === listed && BigInt(topics[1]) === 0n);
  }
}
