import { Contract, Interface, type Log, type Provider, type TopicFilter, toBeHex } from "ethers";
import { firstBlockAt } from "../../../chain/blocks";
import { allLogs } from "../../../chain/logs";
import { ETH } from "../../../protocol/types";
import type { Mark } from "./match";

/** ZetaChain, or an EVM chain that is connected to it. */
export interface TrackedChain {
  /** Its network's name. */
  name: string;
  chainId: bigint;
  provider: Provider;
  /** ZetaChain's gateway there. */
  gateway: string;
}

/** What ZetaChain has paid to an address on a connected chain. */
export interface Payment extends Mark {
  amount: bigint;
}

export interface Parsed<Args> {
  log: Log;
  name: string;
  args: Args;
}

const custodyInterface = new Interface(["event Withdrawn(address indexed to, address indexed token, uint256 amount)"]);
const GATEWAY_ABI = ["function custody() view returns (address)", "function tssAddress() view returns (address)"];

/** How far two chains' clocks may differ, in seconds. */
const CLOCK_MARGIN = 24 * 60 * 60;
/** A payment in a gas coin leaves no log. It is looked for in this many blocks before and after the likely one. */
const BLOCKS_READ = { before: 200, after: 1_000 };

/** Several hours of ZetaChain's blocks. */
const BLOCKS_UNDER_WAY = 5_000;

export const topicOf = (address: string): string => toBeHex(address, 32);

/** The logs of one contract that are among the named events. */
export function parseLogs<Args>(
  logs: readonly Log[],
  address: string,
  abi: Interface,
  names: string[],
): Parsed<Args>[] {
  return logs.flatMap((log) => {
    const event = log.address.toLowerCase() === address.toLowerCase() ? abi.parseLog(log) : null;
    return event && names.includes(event.name) ? [{ log, name: event.name, args: event.args.toObject() as Args }] : [];
  });
}

/** Reads a chain's past, from the block before which nothing of interest can have happened. */
export class History {
  private readonly coinPayments = new Map<number, (Payment & { to: string | null })[]>();

  private constructor(
    readonly chain: TrackedChain,
    private readonly fromBlock: number,
    /** Whether that block is from just before the transfer, so that every later one may be read. */
    private readonly recent: boolean,
  ) {}

  static fromBlock(chain: TrackedChain, block: number): History {
    return new History(chain, block, true);
  }

  static async fromTime(chain: TrackedChain, time: number): Promise<History> {
    return new History(chain, await firstBlockAt(chain.provider, time - CLOCK_MARGIN), false);
  }

  /** The same history with more of its past, for what was already under way when it starts. */
  reachingBack(): History {
    return new History(this.chain, Math.max(0, this.fromBlock - BLOCKS_UNDER_WAY), this.recent);
  }

  async events<Args>(
    address: string,
    abi: Interface,
    names: string[],
    topics: TopicFilter = [],
  ): Promise<Parsed<Args>[]> {
    const { provider } = this.chain;
    const signatures = names.map((name) => abi.getEvent(name)?.topicHash as string);
    const range = { fromBlock: this.fromBlock, toBlock: await provider.getBlockNumber() };
    return parseLogs(
      await allLogs(provider, { address, topics: [signatures, ...topics], ...range }),
      address,
      abi,
      names,
    );
  }

  /** The blocks in which to look for a payment that was due at a time. */
  async blocksAround(time: number): Promise<[from: number, to: number]> {
    if (this.recent) return [this.fromBlock, Infinity];
    const likely = await firstBlockAt(this.chain.provider, time);
    return [Math.max(0, likely - BLOCKS_READ.before), likely + BLOCKS_READ.after];
  }

  blocksAfter({ blockNumber }: Mark): [from: number, to: number] {
    return [blockNumber, this.recent ? Infinity : blockNumber + BLOCKS_READ.after];
  }

  /** What ZetaChain has paid without a call. Only for the gas coin is the search held to `blocks`. */
  async payments(to: string, token: string, blocks: [from: number, to: number][]): Promise<Payment[]> {
    const { provider } = this.chain;
    const gateway = new Contract(this.chain.gateway, GATEWAY_ABI, provider);
    if (token !== ETH) {
      const custody = (await gateway.custody()) as string;
      const paid = await this.events<Payment>(custody, custodyInterface, ["Withdrawn"], [topicOf(to), topicOf(token)]);
      return paid.map(({ log, args }) => ({ ...log, amount: args.amount }));
    }
    const [tss, latest] = [(await gateway.tssAddress()) as string, await provider.getBlockNumber()];
    const found = new Set<Payment>();
    for (const [first, last] of blocks) {
      for (let number = first; number <= Math.min(last, latest); number++) {
        const paid = await this.paymentsIn(number, tss);
        paid.filter((each) => each.to?.toLowerCase() === to.toLowerCase()).forEach((each) => found.add(each));
      }
    }
    return [...found];
  }

  private async paymentsIn(blockNumber: number, tss: string): Promise<(Payment & { to: string | null })[]> {
    const known = this.coinPayments.get(blockNumber);
    if (known !== undefined) return known;
    const block = await this.chain.provider.getBlock(blockNumber, true);
    if (block === null) return [];
    const paid = [];
    for (const { from, to, hash, index, value } of block.prefetchedTransactions) {
      if (from !== tss || (await this.chain.provider.getTransactionReceipt(hash))?.status !== 1) continue;
      paid.push({ to, amount: value, blockNumber, index, transactionHash: hash });
    }
    this.coinPayments.set(blockNumber, paid);
    return paid;
  }
}
