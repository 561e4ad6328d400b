import type { TokenAmount } from "../../client/claims";
import { coinOf, isSameCoin } from "./assets";
import type { Pools } from "./pools";
import type { RegisteredZrc20 } from "./registry";
import type { GasFee } from "./route";

/**
 * A gas fee is counted in the asset that buys it. A swap between two forms of one coin costs what goes in less what comes
 * out, which is negative if the pools favour it. Any other swap costs what it loses against the pools' prices.
 */
export interface Cost extends TokenAmount {
  kind: "hubGas" | "swap" | "requestFee" | "homeGas";
}

/** The part of a command that pays a gas fee out of some funds, and swaps the rest. */
export interface Conversion {
  from: RegisteredZrc20;
  to: RegisteredZrc20;
  fee: GasFee;
}

export interface Converted {
  amountOut: bigint;
  costs: Cost[];
  /** The swap's cost, as a share of what was swapped. */
  swapCostBps: bigint;
}

export const BPS = 10_000n;

export const raised = (amount: bigint, bps: bigint): bigint => (amount * (BPS + bps) + BPS - 1n) / BPS;
export const lowered = (amount: bigint, bps: bigint): bigint => (amount * (BPS - bps)) / BPS;
export const larger = (a: bigint, b: bigint): bigint => (a > b ? a : b);

/** The least funds that come to `amountOut`. It leaves the pools as they are. */
export function fundsFor(pools: Pools, { from, to, fee }: Conversion, amountOut: bigint): bigint {
  const trial = pools.copy();
  if (to.address === fee.coin.address) return trial.buy(from, to, amountOut + fee.amount);
  return trial.buy(from, fee.coin, fee.amount) + trial.buy(from, to, amountOut);
}

/** Does to the pools what `ZetaApp._convert` does. The funds must be at least `fundsFor` one base unit. */
export function convert(pools: Pools, { from, to, fee }: Conversion, funds: bigint, kind: Cost["kind"]): Converted {
  const oneSwap = to.address === fee.coin.address;
  const gas: Cost = oneSwap
    ? { kind, token: coinOf(to), amount: fee.amount }
    : { kind, token: coinOf(from), amount: pools.buy(from, fee.coin, fee.amount) };
  const sold = oneSwap ? funds : funds - gas.amount;
  const worth = isSameCoin(from, to)
    ? (sold * 10n ** BigInt(to.decimals)) / 10n ** BigInt(from.decimals)
    : pools.worth(from, to, sold);
  const bought = pools.sell(from, to, sold);

  const swap: Cost = { kind: "swap", token: coinOf(to), amount: worth - bought };
  return {
    amountOut: oneSwap ? bought - fee.amount : bought,
    costs: from.address === to.address ? [gas] : [gas, swap],
    swapCostBps: (swap.amount * BPS) / larger(worth, 1n),
  };
}
