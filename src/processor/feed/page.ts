import { FEED_LIMITS, type FeedQuery, type RawEvent } from "../../protocol/feed";
import { DamageError } from "../records";
import { cursorOf, locate } from "./cursor";
import type { FeedView } from "./feed";
import { eventOf } from "./row";
import type { Chunk, Update } from "./tables";

export interface PageTerms {
  /** The confirmed replica's. The file may be ahead of it. */
  head: number;
  blockNumber: number;
  /** Of JSON. A page has at least one event all the same. */
  maxBytes: number;
  /** What the reader may see of an event. */
  shown?: (event: RawEvent) => RawEvent;
}

export function pageOf(
  view: FeedView,
  { after, before, account, since, limit = FEED_LIMITS.usual }: FeedQuery,
  { maxBytes, shown = (event) => event, ...now }: PageTerms,
): { events: RawEvent[]; cursor: string; isEnd: boolean; knownFromBlock?: number } {
  const { tables, header, accounts } = view;
  const count = tables.update(now.head)?.start ?? header.count;
  const from = Math.max(after ? locate(view, after, now) + 1 : 0, since ? firstAt(view, since) : 0);
  const to = before && before !== "end" ? locate(view, before, now) : count;
  const reverse = Boolean(before);

  const events: RawEvent[] = [];
  let [bytes, isEnd] = [0, true];
  let [chunk, update]: [Chunk?, Update?] = [];
  for (const number of account
    ? accounts.numbersOf(tables, header, account, from, to, reverse)
    : range(from, to, reverse)) {
    isEnd = events.length < limit;
    if (!isEnd) break;
    if (!chunk?.rows[number - chunk.start]) chunk = tables.chunkOf(number);
    if (update?.first !== chunk.first) update = tables.update(chunk.first);
    if (update === undefined) throw new DamageError(`The update of event ${number} is missing.`);
    const { time, blockNumber, transactionHash } = update;
    const cursor = cursorOf(tables, update, number);
    const event = shown(eventOf(chunk.rows[number - chunk.start], { cursor, time, blockNumber, transactionHash }));
    isEnd = (bytes += Buffer.byteLength(JSON.stringify(event)) + 1) <= maxBytes || events.length === 0;
    if (!isEnd) break;
    events.push(event);
  }
  if (reverse) events.reverse();
  const knownFromBlock = header.first > 0 ? header.firstBlock : undefined;
  return { events, cursor: events.at(-1)?.cursor ?? after ?? "", isEnd, knownFromBlock };
}

/** The number of the first event from a time on. */
function firstAt({ tables, header }: FeedView, time: number): number {
  let [low, high] = [header.first, header.head];
  while (low < high) {
    const update = tables.updateOf(Math.floor((low + high) / 2)) as Update;
    if (update.time < time) low = update.head;
    else high = update.first;
  }
  return tables.update(low)?.start ?? header.count;
}

function* range(from: number, to: number, reverse: boolean): Generator<number> {
  for (let i = from; i < to; i++) yield reverse ? to - 1 - (i - from) : i;
}
