// An account's newest events, from the service's feed. All of it is the service's word.
import { type HistoryLine, linesOf } from "../../src/client/statement";
import type { FeedEvent, FeedPage } from "../../src/protocol/feed";
import { type Session, tokenFinder } from "./session";

export interface Payment extends Pick<FeedEvent, "id" | "cursor" | "state" | "time"> {
  lines: HistoryLine[];
}

export interface Payments extends Pick<FeedPage, "blockNumber" | "balances" | "knownFromBlock"> {
  /** Newest first. */
  list: Payment[];
  hasOlder: boolean;
}

/** In events. */
const PAGE = 10;

export class PaymentReader {
  private wanted = PAGE;
  private last?: Payments;

  constructor(
    private readonly session: Session,
    private readonly account: string,
  ) {}

  /** The next read goes further back. */
  extend(): void {
    this.wanted = (this.last?.list.length ?? 0) + PAGE;
  }

  /** It starts at the feed's end each time, so that what a reorg has removed drops out. */
  async read(): Promise<Payments> {
    const { account, last, wanted } = this;
    const { hub, applicationId } = this.session;
    const pageBefore = (before: string): Promise<FeedPage> =>
      hub.eventPage(applicationId, { account, before, limit: PAGE });
    const [newest, tokenOf] = await Promise.all([pageBefore("end"), tokenFinder(this.session)]);
    const { blockNumber, balances, knownFromBlock } = newest;
    const known = last?.knownFromBlock === knownFromBlock ? (last?.list ?? []) : [];
    const paymentsIn = ({ events }: FeedPage): Payment[] =>
      events.map((event) => ({ ...event, lines: linesOf(event, account, tokenOf) })).reverse();

    let [list, hasOlder] = [paymentsIn(newest), !newest.isEnd];
    for (let oldest; hasOlder && list.length < wanted && (oldest = list.at(-1)?.cursor);) {
      // A cursor binds all that came before it, so those need not be read again.
      const older = known.slice(known.map(({ cursor }) => cursor).lastIndexOf(oldest) + 1 || known.length);
      const page = older.length > 0 ? undefined : await pageBefore(oldest);
      list = list.concat(page ? paymentsIn(page) : older);
      hasOlder = page ? !page.isEnd && page.events.length > 0 : last?.hasOlder === true;
    }
    hasOlder ||= list.length > wanted;
    return (this.last = { list: list.slice(0, wanted), hasOlder, blockNumber, balances, knownFromBlock });
  }
}
