// A page of one account's history, in a feed that is written directly.
import { statSync } from "node:fs";
import { join } from "node:path";
import { Feed } from "../../../src/processor/feed/feed";
import { pageOf } from "../../../src/processor/feed/page";
import type { Row } from "../../../src/processor/feed/row";
import { word } from "../../../src/protocol/bytes";
import { ETH, Outcome } from "../../../src/protocol/types";
import { STRICT } from "./engine";
import { accountAt, addresses } from "./workload";

export interface HistoryFigures {
  /** The median. */
  pageMs: number;
  /** In bytes: what is alive on the heap, and the file. */
  heap: number;
  disk: number;
  /** From opening the file to the first page. */
  restartMs: number;
}

const [ACCOUNTS, PER_UPDATE, PAGE, PAGES] = [10_000, 200, 50, 2_001];
/** The account that is read has this many events, spread evenly over the history. */
const OWN = 100;

export async function measureHistory(events: number, directory: string): Promise<HistoryFigures> {
  const [accounts, account] = [addresses(ACCOUNTS), accountAt(-2)];
  const open = (): Feed => new Feed(directory, { identity: "benchmark", logger: STRICT });
  const head = events / PER_UPDATE;
  let feed = open();
  for (let first = 0; first < head; first++) {
    const rows = Array.from({ length: PER_UPDATE }, (_, i): Row => {
      const number = first * PER_UPDATE + i;
      const [from, other] = [accounts[(number * 7_919) % ACCOUNTS], accounts[(number * 104_729 + 1) % ACCOUNTS]];
      const to = number % (events / OWN) === 0 ? account : other;
      const [amount, balance] = ["1000000000000000", "999000000000000000"];
      return [
        `0x${word(number)}`,
        from,
        Outcome.Completed,
        [
          [from, ETH, `-${amount}`, balance],
          [to, ETH, amount, balance],
        ],
      ];
    });
    const hash = `0x${word(first)}`;
    feed.add({ first, head: first + 1, blockNumber: first, time: first, blockHash: hash, transactionHash: hash }, rows);
    feed.flush(first + 1, first);
  }

  const pageAfter = (after?: string): string => {
    const page = feed.read(head, (view) =>
      pageOf(view, { account, after, limit: PAGE }, { head, blockNumber: head, maxBytes: Infinity }),
    );
    if (page?.events.length !== PAGE) throw new Error("A page is short.");
    return page.cursor;
  };
  const middle = pageAfter();
  const times = Array.from({ length: PAGES }, () => {
    const start = performance.now();
    pageAfter(middle);
    return performance.now() - start;
  }).sort((a, b) => a - b);
  gc?.();
  const { heapUsed: heap } = process.memoryUsage();

  await feed.close();
  const start = performance.now();
  feed = open();
  pageAfter();
  const restartMs = performance.now() - start;
  return { pageMs: times[PAGES >> 1], heap, disk: statSync(join(directory, "feed.mdb")).size, restartMs };
}
