import { poll } from "../chain/waiting";
import {
  type FeedPage,
  type FeedQuery,
  type QueryAnswer,
  type Session,
  feedPage,
  queryAnswer,
  sessionsAnswer,
} from "../protocol/feed";
import type { Snapshot } from "../protocol/snapshot";
import { parse } from "./api/json";
import { Refusal } from "./api/refusal";
import * as schemas from "./api/schemas";
import { Loop, type LoopParts } from "./loop";
import { type AskedQuery, answerTo, eventsOf, sessionsOf } from "./reads";
import { type Confirmed, type PendingState, snapshotOf } from "./snapshots";

const READING = { timeoutMs: 2_000, pollMs: 5 };

/** A loop whose confirmed state can be read, by a program or by a service. */
export abstract class ServedLoop<Done extends object, Parts extends LoopParts> extends Loop<Done, Parts> {
  /** For a service: the replica and its block, unless it has read on since the contract last agreed with it. */
  get confirmed(): Confirmed | undefined {
    const { follower, deployment, applicationId, feed } = this.parts;
    const [{ checkpoint, replica }, time] = [follower, BigInt(Math.floor(this.now() / 1000))];
    return (
      checkpoint && { ...checkpoint, replica, deployment, applicationId, feed, time, pending: () => this.pending() }
    );
  }

  /** The same for readers. A replica that has just come from the store knows no tokens, and a reorg may have undone it. */
  get readable(): Confirmed | undefined {
    return this.parts.follower.replica.tokens.length > 0 ? this.confirmed : undefined;
  }

  /** What changes whenever a snapshot's content does. It is `undefined` while there is no snapshot to be had. */
  get version(): string | undefined {
    const { replica } = this.confirmed ?? {};
    return replica && [replica.state.root, replica.head, replica.tail, replica.parked.size].join();
  }

  /** All that is public of the application, as of the last block at which the contract agreed with it. */
  snapshot(): Snapshot | undefined {
    return this.confirmed && snapshotOf(this.confirmed);
  }

  /** A large report, sealed to its authority, by the hash that its result has. */
  report(hash: string): Promise<Uint8Array | undefined> {
    return this.parts.reports.read(hash);
  }

  /** A page of the feed. In a confidential application it is all in plaintext, for whoever has the secret. */
  async events(query: FeedQuery = {}): Promise<FeedPage> {
    return feedPage.parse(
      await this.when("readable", (confirmed) => eventsOf(confirmed, parse(schemas.feedQuery, query))),
    );
  }

  /** Asks the application a question. */
  async query(query: AskedQuery): Promise<QueryAnswer> {
    return queryAnswer.parse(
      await this.when("readable", (confirmed) => answerTo(confirmed, parse(schemas.query, query))),
    );
  }

  /** The keys that an account has granted. */
  async sessions(account: string): Promise<Session[]> {
    const owner = parse(schemas.address, account);
    return sessionsAnswer.parse(await this.when("readable", (confirmed) => sessionsOf(confirmed, owner))).sessions;
  }

  /** For a service. It waits a little for a loop that is in the middle of reading blocks, and then refuses. */
  async when<T>(state: "confirmed" | "readable", read: (confirmed: Confirmed) => T | undefined): Promise<T> {
    const found = await poll(() => Promise.resolve(this[state] && read(this[state])), READING);
    if (found === undefined) throw new Refusal("busy", "The processor is still reading the chain.", 5);
    return found;
  }

  protected pending(): PendingState | undefined {
    throw new Refusal("noRelay", "Only a processor has a pending state.");
  }
}
