// The feed as server-sent events.
import { once } from "node:events";
import type { ServerResponse } from "node:http";
import { sleep } from "../../chain/waiting";
import type { FeedQuery, RawEvent } from "../../protocol/feed";
import { Refusal } from "./refusal";

export interface Streamed {
  page: (query: FeedQuery) => Promise<{ events: RawEvent[]; cursor: string; isEnd: boolean }>;
  /** It changes whenever there may be a new event. */
  news: () => unknown;
}

const MAX_STREAMS = 256;
/** Between two looks for news, and two lines on a quiet stream, which the server would otherwise drop. */
const [LOOK_MS, HEARTBEAT_MS] = [100, 5_000];

/** A stream holds one page at most, and gets the next only once its reader has taken that. */
export class Streams {
  private open = 0;

  constructor(private readonly served: Streamed) {}

  /** A refusal of the first page is thrown. A later one ends the stream, as an event called `refusal`. */
  async start(response: ServerResponse, query: FeedQuery): Promise<void> {
    if (query.before) throw new Refusal("malformed", "A stream takes no before.");
    if (this.open >= MAX_STREAMS) throw new Refusal("busy", "The server has too many streams.", 30);
    const closed = new AbortController();
    this.open++;
    closed.signal.addEventListener("abort", () => this.open--);
    // An answer that waits behind another on its connection is never told that this has closed. Its request is.
    for (const each of [response, response.req]) each.once("close", () => closed.abort());
    const seen = this.served.news();
    const first = await this.served.page(query);
    response.writeHead(200, {
      "content-type": "text/event-stream",
      "cache-control": "no-store",
      "x-accel-buffering": "no",
    });
    this.pump(response, query, first, seen, closed.signal).catch((error: unknown) => {
      const {
        code,
        message: cause,
        remedy,
      } = error instanceof Refusal ? error : new Refusal("busy", "The stream failed.");
      response.end(`event: refusal\ndata: ${JSON.stringify({ error: { code, cause, remedy } })}\n\n`);
    });
  }

  private async pump(
    response: ServerResponse,
    query: FeedQuery,
    page: Awaited<ReturnType<Streamed["page"]>>,
    seen: unknown,
    signal: AbortSignal,
  ): Promise<never> {
    const { news } = this.served;
    for (;;) {
      const text = page.events.map((event) => `id: ${event.cursor}\ndata: ${JSON.stringify(event)}\n\n`).join("");
      if (!response.write(text || ":\n\n")) await once(response, "drain", { signal });
      const quietUntil = performance.now() + HEARTBEAT_MS;
      while (page.isEnd && news() === seen && performance.now() < quietUntil) await sleep(LOOK_MS, signal);
      signal.throwIfAborted();
      const { cursor } = page;
      seen = news();
      page = await this.served.page({ ...query, after: cursor }).catch((error: unknown) => {
        if (!(error instanceof Refusal && error.code === "busy")) throw error;
        return { events: [], cursor, isEnd: true };
      });
    }
  }
}
