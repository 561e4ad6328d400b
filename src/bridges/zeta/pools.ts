import { Contract, type Provider, ZeroAddress } from "ethers";
import type { TokenInfo } from "../../client/tokens";
import { UserError } from "../../errors";

interface Reserves {
  token: bigint;
  zeta: bigint;
}

const UNISWAP_ABI = [
  "function factory() view returns (address)",
  "function WETH() view returns (address)",
  "function getPair(address, address) view returns (address)",
  "function getReserves() view returns (uint112, uint112, uint32)",
];

/** Uniswap V2 keeps 0.3% of what goes into a pool. */
const [KEPT, WHOLE] = [997n, 1000n];

const amountOut = (amount: bigint, reserveIn: bigint, reserveOut: bigint): bigint =>
  (amount * KEPT * reserveOut) / (reserveIn * WHOLE + amount * KEPT);

/**
 * A copy of ZetaChain's Uniswap V2 pools, on which swaps run as contracts/gateways/zeta/Swaps.sol runs them.
 * Uniswap's own quotes would not do: a command's swaps share pools, so each moves the price of the next.
 */
export class Pools {
  private constructor(private readonly reserves: Map<string, Reserves>) {}

  /** Reads each token's pool against wrapped ZETA. A missing pool is an error only once a swap needs it. */
  static async read(provider: Provider, router: string, tokens: readonly TokenInfo[]): Promise<Pools> {
    const at = (address: string): Contract => new Contract(address, UNISWAP_ABI, provider);
    const [factory, zeta] = (await Promise.all([at(router).factory(), at(router).WETH()])) as [string, string];
    const reserves = new Map<string, Reserves>();
    const read = async (address: string): Promise<void> => {
      const pair = (await at(factory).getPair(address, zeta)) as string;
      if (pair === ZeroAddress) return;
      const [first, second] = (await at(pair).getReserves()) as [bigint, bigint];
      const sorted = BigInt(address) < BigInt(zeta);
      if (first > 0n) reserves.set(address, sorted ? { token: first, zeta: second } : { token: second, zeta: first });
    };
    await Promise.all([...new Set(tokens.map(({ address }) => address))].map(read));
    return new Pools(reserves);
  }

  copy(): Pools {
    return new Pools(new Map(this.reserves));
  }

  /** What an amount is worth at the pools' prices, before any fee or price impact. */
  worth(from: TokenInfo, to: TokenInfo, amount: bigint): bigint {
    if (from.address === to.address) return amount;
    const [first, second] = [this.poolOf(from), this.poolOf(to)];
    return (amount * first.zeta * second.token) / (first.token * second.zeta);
  }

  /** Sells exactly `amount`, and returns what it buys. */
  sell(from: TokenInfo, to: TokenInfo, amount: bigint): bigint {
    if (from.address === to.address || amount === 0n) return amount;
    const [first, second] = [this.poolOf(from), this.poolOf(to)];
    const zeta = amountOut(amount, first.token, first.zeta);
    const bought = amountOut(zeta, second.zeta, second.token);
    this.move(from, to, amount, zeta, bought);
    return bought;
  }

  /** Buys exactly `amount`, and returns what it costs. */
  buy(from: TokenInfo, to: TokenInfo, amount: bigint): bigint {
    if (from.address === to.address || amount === 0n) return amount;
    const [first, second] = [this.poolOf(from), this.poolOf(to)];
    const zeta = amountIn(to, amount, second.zeta, second.token);
    const cost = amountIn(from, zeta, first.token, first.zeta);
    this.move(from, to, cost, zeta, amount);
    return cost;
  }

  private move(from: TokenInfo, to: TokenInfo, sold: bigint, zeta: bigint, bought: bigint): void {
    const [first, second] = [this.poolOf(from), this.poolOf(to)];
    this.reserves.set(from.address, { token: first.token + sold, zeta: first.zeta - zeta });
    this.reserves.set(to.address, { token: second.token - bought, zeta: second.zeta + zeta });
  }

  private poolOf({ address, symbol }: TokenInfo): Reserves {
    const pool = this.reserves.get(address);
    if (pool !== undefined) return pool;
    throw new UserError(`${symbol} has no Uniswap pool on ZetaChain, so it cannot be swapped.`, "Use another asset.");
  }
}

function amountIn({ symbol }: TokenInfo, amount: bigint, reserveIn: bigint, reserveOut: bigint): bigint {
  if (amount < reserveOut) return (reserveIn * amount * WHOLE) / ((reserveOut - amount) * KEPT) + 1n;
  throw new UserError(`The Uniswap pool of ${symbol} on ZetaChain is too small for this swap.`, "Use another asset.");
}
