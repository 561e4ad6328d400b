/** Turns fast-check's stream of integers into choices, so that each step can depend on the state that it meets. */
export class Dice {
  constructor(private readonly stream: Iterator<number>) {}

  below(limit: number): number {
    return this.stream.next().value % limit;
  }

  oneIn(odds: number) {
    return this.below(odds) === 0;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)];
  }

  /** `usual`, except that once in `odds` it is one of `others`. */
  mostly<T>(usual: T, odds: number, others: readonly T[]): T {
    return this.oneIn(odds) ? this.pick(others) : usual;
  }

  /** From zero to `limit`, with both ends likely. */
  upTo(limit: bigint) {
    return this.mostly((limit * BigInt(this.below(1_000_003))) / 1_000_003n, 4, [0n, limit, limit]);
  }
}

export const sum = (amounts: bigint[]) => amounts.reduce((total, amount) => total + amount, 0n);
