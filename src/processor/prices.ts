import type { Provider } from "ethers";

/** What a transaction offers for its gas. A chain with no base fee takes no tip. */
export interface Price {
  most: bigint;
  tip?: bigint;
}

/** Each attempt offers a quarter more than the last. Eight of them end at under five times the market price. */
export const ATTEMPTS = 8;

export async function marketPrice(provider: Provider): Promise<Price> {
  const { maxFeePerGas: most, maxPriorityFeePerGas: tip, gasPrice } = await provider.getFeeData();
  return most === null || tip === null ? { most: gasPrice ?? 0n } : { most, tip };
}

/** @param last What the transaction offered before. A node takes a replacement only for a tenth more of both parts. */
export function offerOf(market: Price, attempt: number, last?: Price): Price {
  const raised = (price: bigint, times: number): bigint =>
    (price * 5n ** BigInt(times)) / 4n ** BigInt(times) + BigInt(times);
  const offer = (price: bigint, before = 0n): bigint => {
    const [wanted, least] = [raised(price, Math.min(attempt, ATTEMPTS - 1)), last ? before + before / 8n + 1n : 0n];
    return wanted > least ? wanted : least;
  };
  const most = offer(market.most, last?.most);
  if (last !== undefined && most > raised(market.most, ATTEMPTS - 1)) return last;
  return { most, tip: market.tip === undefined ? undefined : offer(market.tip, last?.tip) };
}

export const fieldsOf = ({ most, tip }: Price): object =>
  tip === undefined ? { gasPrice: most } : { maxFeePerGas: most, maxPriorityFeePerGas: tip };
