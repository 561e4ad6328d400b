import { Contract, Interface, type Log, type TopicFilter } from "ethers";
import { firstBlockWhere } from "../../../chain/blocks";
import { LogCursor, type LogFilter, allLogs } from "../../../chain/logs";
import { MAX_LAG } from "../../../chain/horizon";
import { Transport } from "../../../chain/transport";
import { ETH } from "../../../protocol/types";
import { lacksHistory, timeOf } from "../../common/node";
import { type Parsed, type Payment, type TrackedChain, parseLogs, topicOf } from "./chains";
import { CoinSearch } from "./coins";
import { type Mark, inOrder } from "./match";

const custodyInterface = new Interface(["event Withdrawn(address indexed to, address indexed token, uint256 amount)"]);
const GATEWAY_ABI = ["function custody() view returns (address)", "function tssAddress() view returns (address)"];

/** A chain with fewer blocks is a local one. It is read whole, since its clock can jump by days. */
const SHORT_CHAIN = 10_000;

interface Query extends LogFilter {
  address: string;
  fromBlock: number;
  /** The first block that has not been read. */
  next: number;
  logs: Log[];
}

/** A chain up to block `head`. It asks its node for nothing twice. */
export class History {
  private readonly times = new Map<number, number | undefined>();
  private readonly queries = new Map<string, Query>();
  private readonly coins = new Map<string, CoinSearch>();
  private readonly cursor: LogCursor;

  private constructor(
    readonly chain: TrackedChain,
    private head: number,
    /** A block from which all may be read, whatever the clocks say. */
    private readonly start: number | undefined,
  ) {
    this.cursor = new LogCursor(chain.provider, Math.max(head + 1 - MAX_LAG, start ?? 0));
  }

  /** @param start For a fresh transfer, a block from just before it. */
  static async open(chain: TrackedChain, start?: number): Promise<History> {
    const provider = Transport.over(chain.provider, chain.chainId);
    const head = await provider.getBlockNumber();
    if (start === undefined && head < SHORT_CHAIN && (await timeOf(provider, 1)) !== undefined) start = 0;
    return new History({ ...chain, provider }, head, start);
  }

  /** Whether a payment in the gas coin may have been missed. */
  get isCutShort(): boolean {
    return [...this.coins.values()].some(({ isCutShort }) => isCutShort);
  }

  /** All that can matter, if that is known without a clock. */
  whole(): Span | undefined {
    return this.start === undefined ? undefined : new Span(this, this.start, this.head);
  }

  /** The blocks from one time to another. */
  async between(from: number, until: number): Promise<Span> {
    const fromBlock = await this.blockAt(from);
    // The search takes a block that the node lacks for an early one.
    if (fromBlock > 0) await this.timeOf(fromBlock - 1);
    return new Span(this, fromBlock, (await this.blockAt(until + 1)) - 1);
  }

  now(): Promise<number> {
    return this.timeOf(this.head);
  }

  async timeOf(block: number): Promise<number> {
    const time = await this.timeIfKept(Math.min(block, this.head));
    if (time === undefined) throw lacksHistory(`it does not have block ${block} of network ${this.chain.name}.`);
    return time;
  }

  /** The first block that the node has from a time on. */
  blockAt(time: number): Promise<number> {
    return firstBlockWhere(async (block) => ((await this.timeIfKept(block)) ?? -Infinity) >= time, 0, this.head);
  }

  async logs(address: string, topics: TopicFilter, fromBlock: number, toBlock: number): Promise<Log[]> {
    const key = JSON.stringify([address, topics, fromBlock]);
    const query = this.queries.get(key) ?? { address, topics, fromBlock, next: fromBlock, logs: [] };
    this.queries.set(key, query);
    const logs = await allLogs(this.chain.provider, { address, topics, fromBlock: query.next, toBlock });
    logs.forEach((log) => add(query, log));
    query.next = Math.max(query.next, toBlock + 1);
    return query.logs.filter(({ blockNumber }) => blockNumber <= toBlock);
  }

  async coinPayments(to: string, fromBlock: number, toBlock: number): Promise<Payment[]> {
    const key = `${to} ${fromBlock}`;
    const search =
      this.coins.get(key) ?? new CoinSearch(this.chain.provider, await this.addressOf("tssAddress"), to, fromBlock);
    this.coins.set(key, search);
    await search.extend(toBlock);
    return search.found.filter(({ blockNumber }) => blockNumber <= toBlock);
  }

  addressOf(getter: "custody" | "tssAddress"): Promise<string> {
    return new Contract(this.chain.gateway, GATEWAY_ABI, this.chain.provider)[getter]() as Promise<string>;
  }

  /** Moves on to the latest block, with one log query for all that was asked so far. It tells whether there is news. */
  async advance(): Promise<boolean> {
    const head = Math.max(await this.chain.provider.getBlockNumber(), this.head);
    const queries = [...this.queries.values()];
    let hasNews = false;
    if (queries.length > 0) {
      const address = [...new Set(queries.map((query) => query.address))];
      const topics = [[...new Set(queries.flatMap((query) => query.topics[0] ?? []))]];
      for await (const log of this.cursor.read({ address, topics }, head)) {
        for (const query of queries) hasNews = (fits(query, log) && add(query, log)) || hasNews;
      }
      for (const query of queries) if (query.next > this.head) query.next = Math.max(query.next, head + 1);
    }
    for (const search of this.coins.values()) {
      const known = search.found.length;
      await search.extend(head, true);
      hasNews ||= search.found.length > known;
    }
    this.head = head;
    return hasNews;
  }

  private async timeIfKept(block: number): Promise<number | undefined> {
    if (!this.times.has(block)) this.times.set(block, await timeOf(this.chain.provider, block));
    return this.times.get(block);
  }
}

function fits({ address, topics, fromBlock }: Query, log: Log): boolean {
  const hasTopics = topics.every((topic, i) => topic === null || [topic].flat().includes(log.topics[i]));
  return hasTopics && log.blockNumber >= fromBlock && log.address.toLowerCase() === address.toLowerCase();
}

/** Keeps a log, unless it is known. It replaces those of a block from which a reorg has moved its transaction. */
function add(query: Query, log: Log): boolean {
  if (query.logs.some(({ blockHash, index }) => blockHash === log.blockHash && index === log.index)) return false;
  const isMoved = (old: Log): boolean => old.transactionHash === log.transactionHash && old.blockHash !== log.blockHash;
  query.logs = [...query.logs.filter((old) => !isMoved(old)), log];
  return true;
}

/** Some blocks of a chain. */
export class Span {
  constructor(
    readonly history: History,
    private readonly fromBlock: number,
    private readonly toBlock: number,
  ) {}

  since({ blockNumber }: Mark): Span {
    return new Span(this.history, blockNumber, this.toBlock);
  }

  async reachingBack(seconds: number): Promise<Span> {
    const { history } = this;
    return new Span(history, await history.blockAt((await history.timeOf(this.fromBlock)) - seconds), this.toBlock);
  }

  async events<Args>(address: string, abi: Interface, names: string[], topics: TopicFilter): Promise<Parsed<Args>[]> {
    const signatures = names.map((name) => abi.getEvent(name)?.topicHash as string);
    const logs = await this.history.logs(address, [signatures, ...topics], this.fromBlock, this.toBlock);
    return parseLogs(logs, address, abi, names);
  }

  /** What ZetaChain has paid without a call. */
  async payments(to: string, token: string): Promise<Payment[]> {
    if (token === ETH) return this.history.coinPayments(to.toLowerCase(), this.fromBlock, this.toBlock);
    const custody = await this.history.addressOf("custody");
    const paid = await this.events<Payment>(custody, custodyInterface, ["Withdrawn"], [topicOf(to), topicOf(token)]);
    return inOrder(paid.map(({ log, args }) => ({ ...log, amount: args.amount })));
  }
}
