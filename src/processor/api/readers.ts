import type { FeedQuery } from "../../protocol/feed";
import { type AskedQuery, answerTo, eventsOf, placeOf, sessionsOf } from "../reads";
import type { Confirmed } from "../snapshots";
import { Pacer } from "./pacer";
import { Refusal } from "./refusal";
import { sealedEvents, sealedQuery, sealedSessions } from "./sealed-reads";
import { Streams } from "./stream";

/** What a service reads. */
export interface Source {
  confirmed?: Confirmed;
  /** The share of the thread that the feed may take, and likewise queries. */
  readShare: number;
}

/** A service's readers. The feed and queries each have a share of their own, so neither can starve the other. */
export class Readers {
  readonly streams = new Streams({ page: (query) => this.streamed(query), news: () => this.news() });
  private readonly pacers = { feed: new Pacer(() => this.share()), queries: new Pacer(() => this.share()) };
  private head?: number;

  constructor(private readonly source: () => Source | undefined) {}

  events(query: FeedQuery): Promise<NonNullable<ReturnType<typeof eventsOf>>> {
    return this.read("feed", (confirmed) => eventsOf(requirePublic(confirmed), query));
  }

  sealedEvents(sealed: string): Promise<object> {
    return this.read("feed", (confirmed) => sealedEvents(confirmed, sealed));
  }

  query(query: AskedQuery | { sealed: string }): Promise<object> {
    return this.read("queries", (confirmed) =>
      "sealed" in query ? sealedQuery(confirmed, query.sealed) : answerTo(requirePublic(confirmed), query),
    );
  }

  sessions(asked: { account: string } | { sealed: string }): Promise<object> {
    return this.read("queries", (confirmed) =>
      "sealed" in asked ? sealedSessions(confirmed, asked.sealed) : sessionsOf(requirePublic(confirmed), asked.account),
    );
  }

  entry(key: string): Promise<object> {
    return this.read("queries", (confirmed) => {
      const leaf = requirePublic(confirmed).replica.state.get(key);
      return { ...placeOf(confirmed), value: leaf?.kind === "entry" ? leaf.value : "0x" };
    });
  }

  /** A stream has no field in which to say that it lacks the first events. */
  private async streamed(query: FeedQuery): ReturnType<Readers["events"]> {
    const page = await this.events(query);
    if (page.knownFromBlock === undefined || query.after || query.since !== undefined) return page;
    throw new Refusal("cursorTooOld", `This server lacks the events before block ${page.knownFromBlock}.`);
  }

  private async read<T>(kind: keyof Readers["pacers"], work: (confirmed: Confirmed) => T | undefined): Promise<T> {
    if (this.source() === undefined) throw new Refusal("busy", "The server is starting.", 5);
    return this.pacers[kind].run(() => {
      const confirmed = this.source()?.confirmed;
      // Until its registration is confirmed, nothing tells whether the application is confidential.
      return confirmed?.replica.isRegistered ? work(confirmed) : undefined;
    });
  }

  private news(): number | undefined {
    return (this.head = this.source()?.confirmed?.replica.head ?? this.head);
  }

  private share(): number {
    return this.source()?.readShare ?? 1;
  }
}

function requirePublic(confirmed: Confirmed): Confirmed {
  if (confirmed.replica.program.vault === undefined) return confirmed;
  throw new Refusal("confidential", "The application is confidential, so it tells nothing in the open.");
}
