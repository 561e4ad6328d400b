import type { Provider } from "ethers";
import { firstBlockAt } from "../chain/blocks";
import { faultOf, innermostMessage } from "../chain/failures";
import { UserError } from "../errors";
import { parseCount, parseDuration } from "../input/values";

/**
 * What must follow an event before it is acted on: some blocks, a time, both, or the chain's own verdict.
 * After `mostSeconds` the blocks are no longer waited for, since some chains make one only for a transaction.
 */
export type Confirmations = number | { blocks?: number; seconds?: number; mostSeconds?: number } | "safe" | "finalized";

/** The time counts on a chain of quick blocks, and the blocks on one of slow ones. */
export const LIVE_CONFIRMATIONS = { blocks: 3, seconds: 10, mostSeconds: 60 };
/** In milliseconds. */
const SLOWEST = { block: 12_000, finality: 1_800_000 };
const MAX_CONFIRMATIONS = 10_000;

export function parseConfirmations(text: string): Confirmations {
  const word = text.trim().toLowerCase();
  if (word === "safe" || word === "finalized") return word;
  if (/^\d+\s*[smhd]$/.test(word)) return { seconds: parseDuration(word) };
  const others = ", a time such as 30s, safe or finalized";
  return parseCount(text, "number of confirmations", { least: 0, most: MAX_CONFIRMATIONS, others });
}

/** Tells which blocks have their confirmations. */
export class ConfirmedBlocks {
  private readonly blocks: number;
  private readonly waitMs: number;
  private readonly mostMs: number;
  /** When each head was seen, oldest first. The first is as old as any wait. This spares a search at every look. */
  private readonly sightings: { blockNumber: number; at: number }[] = [];

  constructor(
    private readonly provider: Provider,
    private readonly wanted: Confirmations,
  ) {
    const isTag = wanted === "safe" || wanted === "finalized";
    const {
      blocks = 0,
      seconds = 0,
      mostSeconds = Infinity,
    } = isTag ? {} : typeof wanted === "object" ? wanted : { blocks: wanted };
    if (!Number.isInteger(blocks) || blocks < 0 || !(seconds >= 0 && mostSeconds >= seconds)) {
      throw new UserError(
        `The processor's confirmations is ${JSON.stringify(wanted)}.`,
        'Give a whole number of blocks from 0 up, { seconds }, "safe" or "finalized".',
      );
    }
    [this.blocks, this.waitMs, this.mostMs] = [blocks, 1000 * seconds, 1000 * mostSeconds];
  }

  /** About the longest that a confirmation takes, on any chain that is well. */
  get usualMs(): number {
    if (typeof this.wanted === "string") return SLOWEST.finality;
    return Math.min(Math.max(this.waitMs, this.blocks * SLOWEST.block), this.mostMs);
  }

  /** The newest confirmed block, given the node's latest. */
  async newest(latest: number): Promise<number> {
    if (typeof this.wanted === "string") return Math.min(await this.tagged(this.wanted), latest);
    if (this.waitMs === 0 && this.mostMs === Infinity) return latest - this.blocks;
    await this.sight(latest);
    return Math.min(Math.max(latest - this.blocks, this.aged(this.mostMs)), this.aged(this.waitMs), latest);
  }

  private async tagged(tag: string): Promise<number> {
    const block = await this.provider.getBlock(tag).catch((error: unknown) => {
      if (!["refused", "unknown"].includes(faultOf(error)) || !/invalid|support/i.test(innermostMessage(error)))
        throw error;
      throw new UserError(`This node does not know which block is ${tag}.`, "Wait for a time instead, such as 30s.");
    });
    // A young chain has none yet.
    return block?.number ?? 0;
  }

  private async sight(latest: number): Promise<void> {
    const { provider, sightings, waitMs, mostMs } = this;
    const now = Date.now();
    if (sightings.length === 0) {
      const time = (await provider.getBlock(latest))?.timestamp ?? 0;
      sightings.push({ blockNumber: (await firstBlockAt(provider, time - waitMs / 1000)) - 1, at: now - waitMs });
    }
    if (latest > sightings[sightings.length - 1].blockNumber) sightings.push({ blockNumber: latest, at: now });
    while (sightings.length > 1 && sightings[1].at <= now - (mostMs === Infinity ? waitMs : mostMs)) sightings.shift();
  }

  /** The newest block that was seen this long ago. */
  private aged(ms: number): number {
    const since = Date.now() - ms;
    return this.sightings.reduce((newest, { blockNumber, at }) => (at <= since ? blockNumber : newest), -1);
  }
}
