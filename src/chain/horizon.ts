import type { PerformActionRequest } from "ethers";

/** How far behind the others one of a provider's backends may be, in blocks. */
export const MAX_LAG = 128;
/** For how long after a recent block was relied on `latest` must mean that block or a later one. */
const RELIANCE_MS = 60_000;

/** The node has not reached a block that it, or another, has shown before. */
export class Behind extends Error {}

/** The highest block that a provider has shown, by which an answer from a backend that lags is known. */
export class Horizon {
  block = 0;
  private reliedAt = -Infinity;

  /** Whether a recent receipt or log was read, on which the next reads may build. */
  get isRelied(): boolean {
    return Date.now() - this.reliedAt < RELIANCE_MS;
  }

  rely(): void {
    this.reliedAt = Date.now();
  }

  forget(): void {
    [this.block, this.reliedAt] = [0, -Infinity];
  }

  /** Whether a block is too old for any backend to be behind it. */
  hasPassed(blockNumber: number): boolean {
    return blockNumber < this.block - MAX_LAG;
  }

  /** Asks a node, throws `Behind` if its answer is from before the horizon, and moves the horizon if it is from beyond. */
  async watch(request: PerformActionRequest, ask: () => Promise<unknown>): Promise<unknown> {
    const [known, { method }] = [this.block, request];
    const result = await ask();
    const tag = "blockTag" in request ? request.blockTag : undefined;

    if (method === "getBlockNumber" || (method === "getBlock" && tag === "latest")) {
      const head = Number(method === "getBlock" ? (result as { number: string } | null)?.number : result);
      if (!(head >= known)) throw new Behind(`it is at block ${head}, and block ${known} was seen before`);
      this.block = Math.max(this.block, head);
    } else if (method === "getBlock") {
      const shouldHave = Number(tag) <= known && !this.hasPassed(Number(tag));
      if (result === null && shouldHave) throw new Behind(`it does not have block ${Number(tag)}`);
    } else if (result === null && (tag !== undefined || method === "getLogs")) {
      throw new Behind("it gave no answer for a block");
    } else if (method === "getLogs" || method === "getTransactionReceipt") {
      const newest = ([result].flat().at(-1) as { blockNumber?: string } | null | undefined)?.blockNumber;
      if (!newest || this.hasPassed(Number(newest))) return result;
      this.block = Math.max(this.block, Number(newest));
      this.rely();
    }
    return result;
  }
}
