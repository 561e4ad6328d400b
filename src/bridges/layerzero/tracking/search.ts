import { firstBlockAt, firstBlockWhere } from "../../../chain/blocks";
import { answerOf, unlessPruned } from "../../../chain/failures";
import { MAX_LAG } from "../../../chain/horizon";
import { LAG_TRIES, despiteLag } from "../../../chain/lag";
import { timeOf } from "../../common/node";
import { type ChainEvent, type LayerZeroChain, type Scan, scan } from "./chains";
import type { Message } from "./messages";

/** How far two chains' clocks differ, in seconds: as a rule, and at most. */
const CLOCK_MARGIN = { likely: 60, widest: 3_600 };
/** The queries that a likely place is worth. */
const LIKELY_PAGES = 12;
/** The queries that a mere hint is worth. */
export const HINT_PAGES = 100;

/** Some events of a contract, by default the endpoint. */
export interface Wanted extends Pick<Scan, "names" | "contract"> {
  matches: (event: ChainEvent) => boolean;
}

/** Looks for a message's events on its destination, up to block `head`, in the likely places first. */
export class Search {
  private readonly starts = new Map<number, Promise<number | undefined>>();

  constructor(
    readonly chain: LayerZeroChain,
    private readonly message: Message,
    readonly head: number,
  ) {}

  /**
   * The event that made `holds` true, which it is at `head`. It is `undefined` only if the node lacks history.
   * @param after A block that the event cannot precede.
   */
  async cause(
    wanted: Wanted,
    holds: (blockTag: number) => Promise<boolean>,
    after?: number,
  ): Promise<ChainEvent | undefined> {
    const likely = after ?? (await this.blockBeforeSending(CLOCK_MARGIN.likely));
    const soon =
      likely === undefined ? undefined : await this.first(wanted, { fromBlock: likely, pages: LIKELY_PAGES });
    if (soon !== undefined) return soon;

    // This is the event's own block if the node has the state from before it, and else the oldest whose state it has.
    const isKnown = async (block: number): Promise<boolean> => (await unlessPruned(answerOf(holds(block)))) ?? false;
    const toBlock = await firstBlockWhere(isKnown, after ?? 0, this.head);
    const back = { fromBlock: after ?? 0, toBlock, newestFirst: true };
    const tries = toBlock > this.head - MAX_LAG ? LAG_TRIES : 1;
    const pinned = await despiteLag(this.chain.provider, () => this.first(wanted, { ...back, pages: 1 }), { tries });
    if (pinned !== undefined) return pinned;

    if (after === undefined && this.message.sent === undefined) {
      return this.first(wanted, { ...back, fromBlock: this.chain.startBlock });
    }
    const fromBlock = after ?? (await this.blockBeforeSending(CLOCK_MARGIN.widest)) ?? likely;
    return fromBlock === undefined ? undefined : this.first(wanted, { fromBlock, toBlock });
  }

  /** The newest among the last blocks, or else the first from a block on, if one is known. None proves nothing. */
  async hint(wanted: Wanted, fromBlock: number | undefined): Promise<ChainEvent | undefined> {
    const newest = await this.first(wanted, { fromBlock: fromBlock ?? 0, newestFirst: true, pages: LIKELY_PAGES });
    return newest ?? (fromBlock === undefined ? undefined : this.first(wanted, { fromBlock, pages: HINT_PAGES }));
  }

  private async first({ matches, ...events }: Wanted, range: Omit<Scan, "names">): Promise<ChainEvent | undefined> {
    for await (const event of scan(this.chain, { ...events, toBlock: this.head, ...range })) {
      if (matches(event)) return event;
    }
    return undefined;
  }

  /** The block of some seconds before the message was sent, if both chains' nodes reach back that far. */
  private blockBeforeSending(seconds: number): Promise<number | undefined> {
    const { provider } = this.chain;
    const { sent } = this.message;
    const find = async (): Promise<number | undefined> => {
      const sentAt = sent && (await timeOf(sent.provider, sent.blockNumber));
      if (sentAt === undefined) return undefined;
      const block = await firstBlockAt(provider, sentAt - seconds);
      return block === 0 || (await timeOf(provider, block - 1)) !== undefined ? block : undefined;
    };
    if (!this.starts.has(seconds)) this.starts.set(seconds, find());
    return this.starts.get(seconds) as Promise<number | undefined>;
  }
}
