// An account's statement for a period, from a feed that need not be honest.
import { getAddress } from "ethers";
import { UserError, coded } from "../../errors";
import type { Period } from "../../input/dates";
import { formatTime } from "../../input/values";
import { FEED_LIMITS, type FeedEvent, type FeedPage, type FeedQuery } from "../../protocol/feed";
import type { HubConnection } from "../hub";
import type { TokenInfo } from "../tokens";
import { type HistoryLine, linesOf } from "./lines";

export interface HistoryTerms extends Period {
  account: string;
}

export interface AccountHistory extends HistoryTerms {
  /** The newest block that the feed had. */
  blockNumber: number;
  /** Set if the feed began after the period's start. `since` is then later than was asked, and `opening` is as of it. */
  knownFromBlock?: number;
  /** Each token that the account has held from `since` on. `present` is its balance at `blockNumber`. */
  assets: { token: TokenInfo; opening: bigint; closing: bigint; present: bigint }[];
  /** Oldest first. */
  lines: HistoryLine[];
}

/** The most that a feed can make it read, and keep. `text` is in characters. */
export const HISTORY_LIMITS = { pages: 20_000, lines: 500_000, text: 50_000_000 };

export const untrue = (detail: string): UserError =>
  new UserError(
    `The service's figures do not add up: ${detail}.`,
    coded("feedUntrue", "Ask another service, or replay the application yourself."),
  );

const tooLong = (what: string): UserError =>
  new UserError(
    `The history has too many ${what}.`,
    coded("historyTooLong", "Ask for a shorter period, or a later one."),
  );

/** It reads on to the feed's end whatever the period, since the opening balances are worked back from the present ones. */
export async function historyOf(
  hub: HubConnection,
  pages: (query: FeedQuery) => Promise<FeedPage>,
  terms: HistoryTerms,
): Promise<AccountHistory> {
  const account = getAddress(terms.account);
  const ask = (after?: string): Promise<FeedPage> =>
    pages({ account, after, since: terms.since, limit: FEED_LIMITS.most });
  let page = await ask();
  const start = await startOf(hub, terms, page.knownFromBlock);
  const books = new Books({ ...terms, ...start, account }, await hub.listedTokens());

  for (const cursors = new Set<string>(); ; page = await ask(page.cursor)) {
    for (const event of page.events) books.add(event, page.blockNumber);
    if (page.isEnd)
      return { account, until: terms.until, ...start, blockNumber: page.blockNumber, ...books.close(page) };
    if (page.events.length === 0 || cursors.has(page.cursor)) throw untrue("its pages lead nowhere");
    if (cursors.add(page.cursor).size >= HISTORY_LIMITS.pages) throw tooLong("pages");
  }
}

/** Moves the period's start to the first second of which the feed has every event. */
async function startOf(
  hub: HubConnection,
  { since, until = Infinity }: HistoryTerms,
  knownFromBlock?: number,
): Promise<Pick<AccountHistory, "since" | "knownFromBlock">> {
  if (!knownFromBlock) return { since };
  const lacked = await hub.provider.getBlock(knownFromBlock - 1);
  if (lacked && lacked.timestamp < (since ?? 0)) return { since };
  if (lacked && lacked.timestamp < until) return { since: lacked.timestamp + 1, knownFromBlock };
  const when = lacked ? `, and so all up to ${formatTime(lacked.timestamp)}` : ", whose time the node does not know";
  throw new UserError(
    `The service lacks the events before block ${knownFromBlock}${when}.`,
    coded("periodUnknown", "Ask a service that has the whole feed."),
  );
}

/** What is known of one token while the events are read. The sums count from the first of them. */
interface Tally {
  token: TokenInfo;
  /** The balance before the first event, once some event or page has told it. */
  first?: bigint;
  toOpening: bigint;
  toClosing: bigint;
  toPresent: bigint;
  lowest: bigint;
}

/** Adds an account's events up, and keeps the lines of the period. */
class Books {
  private readonly tallies = new Map<string, Tally>();
  private readonly lines: HistoryLine[] = [];
  private last = { time: 0, blockNumber: 0 };
  private text = 0;

  constructor(
    private readonly terms: HistoryTerms,
    listed: TokenInfo[],
  ) {
    const zero = { toOpening: 0n, toClosing: 0n, toPresent: 0n, lowest: 0n };
    const first = terms.since ? undefined : 0n;
    for (const token of listed) this.tallies.set(token.address.toLowerCase(), { token, first, ...zero });
  }

  add(event: FeedEvent, newestBlock: number): void {
    const { account, since = 0, until = Infinity } = this.terms;
    const { time, blockNumber } = event;
    if (time < this.last.time || blockNumber < this.last.blockNumber || blockNumber > newestBlock)
      throw untrue(`event ${event.id} is out of order`);
    this.last = event;

    for (const line of linesOf(event, account, (address) => this.tallyOf(address).token)) {
      if (line.token) {
        const [tally, { amount = 0n }] = [this.tallyOf(line.token.address), line];
        tally.toPresent += amount;
        if (time < since) tally.toOpening += amount;
        if (time <= until) tally.toClosing += amount;
        if (tally.toPresent < tally.lowest) tally.lowest = tally.toPresent;
        if (line.balance !== undefined) agree(tally, line.balance, `after event ${event.id}`);
        // `close` adds the first balance, which may not be known yet.
        line.balance = tally.toPresent;
      }
      if (time < since || time > until) continue;
      if (this.lines.push(line) > HISTORY_LIMITS.lines) throw tooLong("lines");
      if ((this.text += line.text?.length ?? 0) > HISTORY_LIMITS.text) throw tooLong("long notices");
    }
  }

  close({ balances, blockNumber }: FeedPage): Pick<AccountHistory, "assets" | "lines"> {
    if (balances === undefined) throw untrue("it gave no balances");
    const present = new Map(balances.map(({ tokenAddress, amount }) => [this.tallyOf(tokenAddress), amount]));
    for (const tally of this.tallies.values()) agree(tally, present.get(tally) ?? 0n, `at block ${blockNumber}`);

    const moved = new Set<TokenInfo>();
    for (const line of this.lines) {
      if (line.token === undefined || line.balance === undefined) continue;
      line.balance += this.tallyOf(line.token.address).first ?? 0n;
      moved.add(line.token);
    }
    const assets = [...this.tallies.values()]
      .map(({ token, first = 0n, toOpening, toClosing, toPresent }) => ({
        token,
        opening: first + toOpening,
        closing: first + toClosing,
        present: first + toPresent,
      }))
      .filter(({ token, opening, present }) => moved.has(token) || opening > 0n || present > 0n);
    return { assets, lines: this.lines };
  }

  /** Only a token that was once listed can be in an application, so no other is looked up. */
  private tallyOf(address: string): Tally {
    const tally = this.tallies.get(address.toLowerCase());
    if (tally === undefined) throw untrue(`the endpoint has never listed the token ${address}`);
    return tally;
  }
}

/** Refuses a balance that does not follow from the earlier ones and the changes since. */
function agree(tally: Tally, balance: bigint, when: string): void {
  tally.first ??= balance - tally.toPresent;
  if (tally.first + tally.toPresent !== balance || tally.first + tally.lowest < 0n)
    throw untrue(`the balance of ${tally.token.symbol} ${when} does not follow from the changes`);
}
