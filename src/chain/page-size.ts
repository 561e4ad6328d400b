/** The widths that providers tend to allow a log query, in blocks. */
const USUAL = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1_000, 2_000, 3_000, 5_000, 10_000, 50_000, 100_000, 1_000_000];
const WIDEST = USUAL[USUAL.length - 1];
/** What to try after a first refusal that names no limit. Few providers allow less. */
export const MODEST_PAGE = 500;
/** Refusals that may go into finding the limit. After those, there is at most one for each `PAGES_PER_PROBE`. */
const FREE_REFUSALS = 2;
const PAGES_PER_PROBE = 32;
/** A page this close to a refused one is not worth widening. */
const CLOSE_ENOUGH = 1.02;

/**
 * Learns how many blocks a provider serves in one log query, and wastes few queries on that. A limit on results looks
 * the same as one on blocks, but holds only where logs are dense, so a wider page is tried now and then.
 */
export class PageSize {
  /** The width to ask for next. */
  blocks = WIDEST;
  /** The widest page that was served. */
  served = 0;
  private refused = Infinity;
  private refusals = 0;
  private pagesUntilProbe = 0;

  passed(blocks: number): void {
    this.served = Math.max(this.served, blocks);
    if (blocks >= this.refused) this.refused = Infinity;
    // A short page says nothing about a wider one.
    if (blocks < this.blocks || --this.pagesUntilProbe > 0) return;
    const usual = USUAL.find((width) => width > blocks) ?? WIDEST;
    const between = Math.floor((blocks + this.refused) / 2);
    this.blocks = usual >= this.refused && between > blocks * CLOSE_ENOUGH ? between : usual;
  }

  /** @param reason The provider's words, which often name its limit. */
  failed(blocks: number, reason: string): void {
    if (blocks <= this.served) this.served = 0;
    this.refused = blocks;
    const named = limitIn(reason, blocks);
    const narrower = USUAL.filter((width) => width < blocks && (width <= MODEST_PAGE || this.refusals > 0)).at(-1) ?? 1;
    this.blocks = named ?? Math.max(this.served, narrower);
    if (++this.refusals >= FREE_REFUSALS || named !== undefined) this.pagesUntilProbe = PAGES_PER_PROBE;
  }
}

/** Only a guess: a wrong one is refused in its turn, or widened later. */
function limitIn(reason: string, refused: number): number | undefined {
  if (!/block|range/i.test(reason) || /results|bytes/i.test(reason)) return undefined;
  const numbers = [...reason.matchAll(/(?<![\w-])(\d[\d,]*)(k?)\b/gi)].map(
    ([, digits, thousands]) => Number(digits.replaceAll(",", "")) * (thousands ? 1_000 : 1),
  );
  return numbers.filter((limit) => limit > 0 && limit < refused - 1).at(-1);
}
