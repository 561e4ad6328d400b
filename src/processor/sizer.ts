import type { Plan } from "./plan";

/** For how many times as many requests a node's refusal is remembered. */
const MEMORY = 20;

/** How many requests and messages an update may run. Gas and bytes bound it too, by the host's own reckoning. */
export class Sizer {
  private cut = { items: Infinity, until: 0 };

  /** For an update that starts at this place in the queue. */
  limitAt(head: number): number {
    return head < this.cut.until ? this.cut.items : Infinity;
  }

  /**
   * Halves what a plan ran, for the requests that it held, which closes in on one that is at fault.
   * @param isNodesLimit The requests behind will meet it too.
   * @returns False if it ran only one.
   */
  shrink({ update, items }: Plan, isNodesLimit = false): boolean {
    const total = items.reduce((sum, count) => sum + count);
    if (total < 2) return false;
    // A bundle is cut only once it is alone, and that is no reason to cut those behind it.
    const isAlone = items.length === 1;
    this.cut = {
      items: Math.max(Math.ceil(total / 2), isAlone ? 1 : items[0]),
      until: Number(update.firstIndex) + items.length * (isNodesLimit && !isAlone ? MEMORY : 1),
    };
    return true;
  }
}
