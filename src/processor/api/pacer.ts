import { setTimeout as sleep, setImmediate as nextTurn } from "node:timers/promises";
import { Refusal } from "./refusal";

/** The calls that may wait, and for how many ms. */
const [MAX_WAITING, PATIENCE_MS] = [256, 5_000];
/** The ms of work that may be done at once after a quiet time. */
const BURST_MS = 100;
const RETRY_MS = 5;

/** Gives one kind of reading its share of the thread, a call at a time, so that no flood of it starves the rest. */
export class Pacer {
  private waiting = 0;
  private last: Promise<unknown> = Promise.resolve();
  /** When the work so far will have been paid for. */
  private freeAt = -Infinity;

  constructor(private readonly share: () => number) {}

  /** @param work Gives `undefined` while the server is in the middle of reading the chain, and is then tried again. */
  async run<T>(work: () => T | undefined): Promise<T> {
    if (this.waiting >= MAX_WAITING) throw new Refusal("busy", "The server has too many readers.", 1);
    const giveUpAt = performance.now() + PATIENCE_MS;
    this.waiting++;
    const turn = this.last.then(() => this.take(work, giveUpAt)).finally(() => this.waiting--);
    this.last = turn.catch(() => undefined);
    return turn;
  }

  private async take<T>(work: () => T | undefined, giveUpAt: number): Promise<T> {
    await nextTurn();
    if (this.freeAt > giveUpAt) throw new Refusal("busy", "The server has too many readers.", 1);
    const rest = this.freeAt - performance.now();
    if (rest > 0) await sleep(rest);
    for (; ; await sleep(RETRY_MS)) {
      const [start, share] = [performance.now(), this.share()];
      try {
        const answer = work();
        if (answer !== undefined) return answer;
      } finally {
        // By then the caller has written the answer out, which costs about as much as making it.
        process.nextTick(() => {
          this.freeAt = Math.max(this.freeAt, start - BURST_MS / share) + (performance.now() - start) / share;
        });
      }
      if (start > giveUpAt) throw new Refusal("busy", "The server is still reading the chain.", 5);
    }
  }
}
