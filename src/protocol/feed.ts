// What a service answers to those who read an application. docs/developers/reading.md describes it.
import { z } from "zod";
import { count, hex, integer } from "./json";

const signed = z
  .string()
  .regex(/^-?\d{1,78}$/)
  .transform(BigInt);
const cursor = z.string().regex(/^[\w-]{0,200}$/, "is not a cursor");
const [address, hash, bytes] = [hex(20), hex(32), hex()];

export const feedEvent = z.object({
  cursor,
  id: hash.describe("Of the request or the message"),
  requestId: hash.optional().describe("Of a message's bundle"),
  sender: address.optional().describe("In a confidential application, only a ledger tells it to others"),
  sessionKey: address.optional().describe("Set if this key signed it in the sender's name"),
  state: z.enum(["completed", "failed", "parked", "cancelled"]),
  time: count.describe("Of the update's block, in seconds since 1970"),
  blockNumber: count,
  transactionHash: hash,
  deposit: z.object({ tokenAddress: address, amount: integer }).optional().describe("It counts only if completed"),
  result: bytes.optional(),
  reason: z.string().optional(),
  notices: z.array(z.object({ account: address, data: bytes })),
  withdrawals: z.array(z.object({ tokenAddress: address, receiver: address, amount: integer })),
  payments: z
    .array(z.object({ to: address, tokenAddress: address, amount: integer, memo: z.string().optional() }))
    .optional()
    .describe("Each row of a ledger's batch, or its transfer with a memo. `changes` has their sum"),
  changes: z.array(
    z.object({
      account: address,
      tokenAddress: address,
      amount: signed,
      balance: integer.optional().describe("After the change. In a confidential application, only one's own"),
    }),
  ),
});

/** Which application an answer is about, and the newest block that the service has confirmed. */
const place = z.object({ chainId: integer, endpoint: address, applicationId: integer, blockNumber: count });

export const feedPage = place.extend({
  events: z.array(feedEvent).describe("Oldest first"),
  cursor: cursor.describe("The `after` of the next page"),
  isEnd: z.boolean().describe("Whether there are no more as yet: later ones, or with `before` earlier ones"),
  knownFromBlock: count.optional().describe("Set if the service lacks the events before this block"),
  balances: z
    .array(z.object({ tokenAddress: address, amount: integer }))
    .optional()
    .describe("The account's at `blockNumber`, if one is named"),
});

export const queryAnswer = place.extend({
  result: bytes,
  provisional: z.boolean().describe("Whether it ran on the pending state"),
});

export const sessionsAnswer = place.extend({
  sessions: z
    .array(
      z.object({
        key: address,
        state: z.enum(["active", "expired", "revoked"]),
        until: integer.describe("The last time at which it acts, in seconds since 1970, or 0 if it is revoked"),
        limits: z.array(z.object({ tokenAddress: address, amount: integer })).describe("What it may still debit"),
        prefixes: z.array(bytes).describe("What its payloads must start with. With none, a ledger takes any"),
      }),
    )
    .describe("Oldest first. One that has ended is listed until its room is needed"),
});

export const entryAnswer = place.extend({ value: bytes.describe("Empty if nothing is stored under the key") });

export type FeedEvent = z.output<typeof feedEvent>;
export type FeedPage = z.output<typeof feedPage>;
export type Session = z.output<typeof sessionsAnswer>["sessions"][number];
export type QueryAnswer = z.output<typeof queryAnswer>;
/** As it travels, with integers in strings. */
export type RawEvent = z.input<typeof feedEvent>;
export type RawPlace = z.input<typeof place>;

/** The events in a page. */
export const FEED_LIMITS = { usual: 100, most: 1_000 };

/** Which events. */
export interface FeedQuery {
  /** A cursor. By default the feed starts with its oldest event. */
  after?: string;
  /** A cursor, or `end`. The page is then the last one before it. */
  before?: string;
  /** Only those that it sent, or that changed its balance, notified it or paid it a withdrawal. */
  account?: string;
  /** In seconds since 1970. */
  since?: number;
  /** By default 100, and at most 1,000. A page of large events has fewer. */
  limit?: number;
}
