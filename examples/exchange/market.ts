// What anyone can read: the pair and its units, the book, the fills, and whether it is time to leave.
import {
  EndpointClient,
  type TokenInfo,
  UserError,
  codeInWords,
  formatAmount,
  parseAmount,
} from "processor-endpoint/client";
import { type Address, createPublicClient, getAddress, http } from "viem";
import { DEPTH, type News, type Order, type Side, decodeConfig, decodeDepth, decodeNotice } from "./book";

/** The JSON in index.html. */
export interface Settings {
  /** The endpoint's, as in its deployment file. */
  address: string;
  chainId: string;
  startBlock: number;
  applicationId: string;
  rpc: string;
  service: string;
  /** Accounts that a local node signs for, to try the page with no wallet. */
  traders?: Address[];
}

export interface Fill extends News {
  time: number;
  taker: Address;
}

const DAY = 86_400;

export const formatTime = (seconds: bigint | number): string => new Date(Number(seconds) * 1000).toLocaleTimeString();

export class Market {
  private constructor(
    readonly settings: Settings,
    readonly client: EndpointClient,
    readonly id: bigint,
    readonly base: TokenInfo,
    readonly quote: TokenInfo,
    readonly lot: bigint,
  ) {}

  /** The pair and the lot come from the application's registration. */
  static async open(settings: Settings): Promise<Market> {
    const { address, chainId, startBlock, applicationId, rpc, service } = settings;
    const node = createPublicClient({ transport: http(rpc) });
    const client = new EndpointClient({ address, chainId: BigInt(chainId), startBlock }, node, { service });
    const id = BigInt(applicationId);
    const { manifest, unknown } = await client.describe(id, {});
    if (!manifest || manifest.config.length !== 2 + 2 * 56) {
      throw unknown ?? new UserError(`Application ${id} is not an order book.`, "Check the page's settings.");
    }
    const pair = decodeConfig(manifest.config);
    const [base, quote] = await Promise.all([pair.base, pair.quote].map((token) => client.tokens.info(token)));
    if (pair.lot === 0n || 10n ** BigInt(base.decimals) % pair.lot !== 0n) {
      throw new UserError(`One ${base.symbol} is not a whole number of lots, so this page cannot show exact prices.`);
    }
    return new Market(settings, client, id, base, quote, pair.lot);
  }

  private get lotsInToken(): bigint {
    return 10n ** BigInt(this.base.decimals) / this.lot;
  }

  size = (lots: bigint): string => formatAmount(lots * this.lot, this.base);

  /** People count a price for one whole token, and the book for one lot. */
  price = (price: bigint): string => formatAmount(price * this.lotsInToken, this.quote);

  /** It never rounds. */
  parseOrder(side: Side, size: string, price: string): Order {
    const [amount, each] = [parseAmount(size, this.base), parseAmount(price, this.quote)];
    if (amount % this.lot !== 0n) throw new UserError(`The size must be a multiple of ${this.size(1n)}.`);
    if (each % this.lotsInToken !== 0n) throw new UserError(`The price must be a multiple of ${this.price(1n)}.`);
    const order = { side, price: each / this.lotsInToken, lots: amount / this.lot };
    if (order.lots >= 2n ** 64n || order.price * order.lots >= 2n ** 128n)
      throw new UserError("The order is too large.");
    return order;
  }

  /** The most that an order pays, which is what it locks while it is open. */
  cost({ side, price, lots }: Order): { token: TokenInfo; amount: bigint } {
    return side === "buy" ? { token: this.quote, amount: price * lots } : { token: this.base, amount: this.lot * lots };
  }

  async depth(): Promise<ReturnType<typeof decodeDepth>> {
    return decodeDepth((await this.client.query(this.id, DEPTH)).result);
  }

  /** Those of the last day, and then each as it is settled. The feed outlasts a service that is down. */
  async *fills(signal: AbortSignal): AsyncGenerator<Fill> {
    const since = Math.floor(Date.now() / 1000) - DAY;
    for await (const { notices, time, sender } of this.client.events(this.id, { since, signal })) {
      yield* notices.map((notice) => ({ ...decodeNotice(notice), time, taker: getAddress(sender as string) }));
    }
  }

  async isFrozen(): Promise<boolean> {
    return (await this.client.application(this.id)).frozen;
  }

  /** By the chain's word, so the operator cannot hide new code. */
  async code(): Promise<ReturnType<typeof codeInWords>> {
    const status = await this.client.code(this.id);
    return status ? codeInWords(status) : { terms: "Its code can never change.", warnings: [] };
  }
}
