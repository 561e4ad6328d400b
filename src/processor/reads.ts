// What a confirmed replica answers to its readers. Each answer is plain JSON, and is made without an `await`.
import type { z } from "zod";
import { QueryError, runQuery } from "../host/query";
import { balancesOf } from "../host/host-leaves";
import { grantsOf } from "../host/sessions";
import { printable } from "../input/text";
import type { FeedQuery, RawEvent, RawPlace, feedPage, queryAnswer, sessionsAnswer } from "../protocol/feed";
import { ETH } from "../protocol/types";
import { Refusal } from "./api/refusal";
import { pageOf } from "./feed/page";
import type { Confirmed } from "./snapshots";

export interface AskedQuery {
  payload: string;
  /** Who asks. By default address zero. */
  account?: string;
  /** Whether it runs on the state that a processor expects, after all that it knows of. */
  pending?: boolean;
}

const MAX_PAGE_BYTES = 128 * 1024;

export const placeOf = ({ deployment, applicationId, blockNumber }: Confirmed): RawPlace => ({
  chainId: String(deployment.chainId),
  endpoint: deployment.address.toLowerCase(),
  applicationId: String(applicationId),
  blockNumber,
});

/** It gives `undefined` while the feed is behind the replica. */
export function eventsOf(
  confirmed: Confirmed,
  query: FeedQuery,
  shown?: (event: RawEvent) => RawEvent,
  maxBytes = MAX_PAGE_BYTES,
): z.input<typeof feedPage> | undefined {
  const { feed, replica, blockNumber } = confirmed;
  if (feed === undefined) throw new Refusal("noFeed", "This server keeps no feed.");
  const { head, state, tokens } = replica;
  const balances = query.account
    ? balancesOf(query.account, state, tokens).map(({ tokenAddress, amount }) => ({
        tokenAddress,
        amount: String(amount),
      }))
    : undefined;
  const room = maxBytes - JSON.stringify(balances ?? []).length;
  const page = feed.read(head, (view) => pageOf(view, query, { head, blockNumber, maxBytes: room, shown }));
  return page && { ...placeOf(confirmed), ...page, balances };
}

export function sessionsOf(confirmed: Confirmed, account: string): z.input<typeof sessionsAnswer> {
  const sessions = grantsOf(account, confirmed.replica.state).map(({ key, until, limits, prefixes }) => ({
    key,
    state: until === 0n ? ("revoked" as const) : until < confirmed.time ? ("expired" as const) : ("active" as const),
    until: String(until),
    limits: limits.map(({ tokenAddress, amount }) => ({ tokenAddress, amount: String(amount) })),
    prefixes,
  }));
  return { ...placeOf(confirmed), sessions };
}

/** It gives `undefined` while the pending state is wanted and is not known. */
export function answerTo(confirmed: Confirmed, query: AskedQuery): z.input<typeof queryAnswer> | undefined {
  const { payload, account: sender = ETH, pending = false } = query;
  const { replica, time } = confirmed;
  const { state, owner, environment } = (pending ? confirmed.pending() : undefined) ?? {};
  if (pending && state === undefined) return undefined;
  try {
    // A request that still waits may take new code back.
    const [oldest] = pending ? [] : replica.queued();
    const question = {
      sender,
      payload,
      time,
      codeTime: oldest?.submittedAt,
      owner: (owner ?? replica.owner).toLowerCase(),
    };
    const result = runQuery(question, state ?? replica.state, environment ?? replica.environment(new Set()));
    return { ...placeOf(confirmed), result, provisional: pending };
  } catch (error) {
    if (!(error instanceof QueryError)) throw error;
    throw new Refusal("queryFailed", `The query failed: ${printable(error.message)}.`);
  }
}
