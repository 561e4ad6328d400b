import { MaxUint256 } from "ethers";
import { ETH } from "../../../src/protocol/types";

/** The custom error that the model expects. */
export class Refusal {
  constructor(
    readonly name: string,
    readonly args: unknown[],
  ) {}
}

export function need(condition: unknown, error: string, ...args: unknown[]) {
  if (!condition) throw new Refusal(error, args);
}

/** Amounts by a key of several parts, zero until set. */
export class Amounts extends Map<string, bigint> {
  of(...key: unknown[]) {
    return this.get(key.join()) ?? 0n;
  }

  add(amount: bigint, ...key: unknown[]) {
    this.set(key.join(), this.of(...key) + amount);
  }
}

export const TAX = 100n;

/** Who holds what, and how each token behaves. All state is in maps of immutable values, so that it is cheap to copy. */
export class AssetsModel {
  held = new Amounts();
  allowances = new Amounts();
  permitNonces = new Amounts();
  /** What a token's tax destroyed. */
  burnt = new Amounts();
  /** What reached the endpoint's balance, or left it, outside the books: gifts, less seizures and recoveries. */
  unbooked = new Amounts();
  /** The one fault that an odd token has now, if any. */
  faults = new Map<string, { kind: string; account?: string }>();

  constructor(readonly cast) {}

  /** Runs `change` as a transaction, and returns the refusal that undid it, if any. */
  attempt(change: () => void): Refusal | undefined {
    const saved = Object.entries(this)
      .filter(([, value]) => value instanceof Map)
      .map(([name, map]) => [name, new map.constructor(map)]);
    try {
      change();
    } catch (refusal) {
      if (!(refusal instanceof Refusal)) throw refusal;
      Object.assign(this, Object.fromEntries(saved));
      return refusal;
    }
  }

  readable(token) {
    return this.faults.get(token)?.kind !== "unreadable";
  }

  allow(token, owner, amount) {
    this.allowances.set([token, owner].join(), amount);
  }

  move(token, from, to, amount) {
    this.held.add(-amount, token, from);
    this.held.add(amount, token, to);
  }

  /** A payment to or from the endpoint, which the endpoint makes. */
  transfer(token, from, to, amount) {
    const { endpoint, wallet } = this.cast;
    if (token === ETH) {
      need(to !== wallet, "EthTransferFailed", to, amount);
      return this.move(ETH, from, to, amount);
    }

    const fault = this.faults.get(token);
    need(fault?.kind !== "returns false", "SafeERC20FailedOperation", token);
    const allowance = this.allowances.of(token, from);
    if (from !== endpoint && allowance !== MaxUint256) {
      need(allowance >= amount, "ERC20InsufficientAllowance", endpoint, allowance, amount);
      this.allow(token, from, allowance - amount);
    }
    need(fault?.kind !== "paused" && fault?.account !== from && fault?.account !== to, "Refused");

    const tax = fault?.kind === "taxed" ? (amount * TAX) / 10_000n : 0n;
    for (const part of [tax, amount - tax]) {
      need(this.held.of(token, from) >= part, "ERC20InsufficientBalance", from, this.held.of(token, from), part);
      this.held.add(-part, token, from);
    }
    this.burnt.add(tax, token);
    this.held.add(amount - tax, token, to);
  }
}
