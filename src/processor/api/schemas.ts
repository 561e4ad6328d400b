// The JSON of the servers, for their checks and for their OpenAPI description alike.
import { z } from "zod";
import { QUERY_LIMITS } from "../../host/query";
import { MAX_MESSAGE_PAYLOAD, MAX_SEALED_MESSAGE } from "../../protocol/bundle";
import { MAX_PAYLOAD_SIZE } from "../../protocol/types";
import { FEED_LIMITS } from "../../protocol/feed";

const integer = (bits: number): z.ZodType<bigint, string> =>
  z
    .string("must be a whole number in a string")
    .regex(/^\d{1,78}$/, "must be decimal digits")
    .transform(BigInt)
    .refine((value) => value < 2n ** BigInt(bits), `must fit ${bits} bits`);

export const bytes = (most: number): z.ZodString =>
  z
    .string("must be hex in a string")
    .max(2 + 2 * most, `must have at most ${most} bytes`)
    .regex(/^0x([0-9a-fA-F]{2})*$/, "must be 0x and whole bytes in hex")
    .toLowerCase();

const fixed = (size: number): z.ZodString =>
  z
    .string("must be hex in a string")
    .regex(new RegExp(`^0x[0-9a-fA-F]{${2 * size}}$`), `must be 0x and ${size} bytes in hex`)
    .toLowerCase();

export const [address, hash] = [fixed(20), fixed(32)];
export const [uint64, uint256] = [integer(64), integer(256)];

export const message = z.object({
  applicationId: uint64,
  nonce: uint64,
  deadline: uint64.describe("In seconds since 1970"),
  payload: bytes(MAX_MESSAGE_PAYLOAD),
  signature: bytes(65).describe("Of the other four fields, as the EIP-712 struct Message in the endpoint's domain"),
});

export const sealedMessage = z.object({
  sealed: bytes(MAX_SEALED_MESSAGE).describe("A message that is sealed to a confidential application"),
});

const sealedAnswer = (what: string): z.ZodOptional<z.ZodString> =>
  z.string().optional().describe(`In hex, sealed to the account's viewing key: ${what}`);

export const deposit = z.object({
  request: z.object({
    sender: address,
    applicationId: uint64,
    tokenAddress: address,
    assetAmount: uint256,
    maxFeeValue: uint256,
    payload: bytes(MAX_PAYLOAD_SIZE),
    nonce: uint256,
    deadline: uint256,
  }),
  signature: bytes(1_024),
  permit: z.object({ deadline: uint256, v: z.int().min(0).max(255), r: hash, s: hash }),
});

export const termsAnswer = z.object({
  chainId: uint256,
  endpoint: address,
  applicationId: uint64,
  time: uint64.describe("The chain's time, as the relay reckons it"),
  maxLifetime: uint64.describe("How many seconds past that a deadline may be"),
  deposits: z.boolean(),
  joinsPerDay: z.int().describe("How many joins a day it takes from accounts that hold nothing"),
  claims: z.boolean().describe("Whether it pays out what its messages withdraw"),
});

const openAccount = z.object({
  nonce: uint64.describe("Of its next message"),
  balances: z.array(z.object({ tokenAddress: address, amount: uint256 })),
  pending: z.array(hash).describe("The ids of its messages that the relay holds"),
});

export const accountAnswer = openAccount.partial().extend({
  sealed: sealedAnswer("JSON with the nonce and the balances. A confidential application gives no other field"),
});

const told = z.object({
  result: z.string().optional().describe("In hex. In a confidential application it is sealed, and so is each notice"),
  notices: z.array(z.object({ account: address, data: z.string() })).optional(),
  reason: z.string().optional().describe("Why it fails. In a confidential application it is sealed, in hex"),
});

export const takenAnswer = told.extend({
  id: hash,
  provisional: z
    .boolean()
    .describe("Whether the result is only what the relay expects. The chain may settle it otherwise"),
});

export const messageAnswer = told.extend({
  id: hash,
  sender: address.optional().describe("Unless the message is sealed"),
  message: z.union([message, sealedMessage]),
  state: z.enum(["queued", "completed", "failed", "cancelled"]),
  requestId: hash.optional().describe("The bundle that ran it, or a queued one that holds it"),
});

const cursor = z.string("must be a cursor").max(200, "is too long for a cursor");
const whole = (what: string, least: number, most: number): z.ZodType<number> =>
  z.coerce.number(what).int(what).min(least, what).max(most, what);

export const feedQuery = z.object({
  after: cursor.optional().describe("A cursor. By default the page starts with the oldest event"),
  before: cursor.optional().describe("A cursor, or end. The page is then the last one before it"),
  account: address.optional().describe("Only what it sent, or what changed its balance, notified it or paid it"),
  since: whole("must be a time in seconds since 1970", 0, 2 ** 40).optional(),
  limit: whole(`must be from 1 to ${FEED_LIMITS.most}`, 1, FEED_LIMITS.most)
    .optional()
    .describe(`By default ${FEED_LIMITS.usual}`),
});

export const query = z.object({
  payload: bytes(QUERY_LIMITS.payloadBytes),
  account: address.optional().describe("Who asks. In a public application nothing checks it"),
  pending: z
    .boolean("must be true or false")
    .optional()
    .describe("Whether to run on the state that the processor expects"),
});

export const sealedQuestion = z.object({
  sealed: bytes(2 * QUERY_LIMITS.payloadBytes + 2_048).describe(
    "The other fields and a viewing key, sealed to a confidential application",
  ),
});

export const sealedReply = z.object({ sealed: sealedAnswer("the answer's JSON, or a refusal's") });

export const refusalAnswer = (codes: string[]): z.ZodObject =>
  z.object({
    error: z.object({
      code: z.enum(codes),
      cause: z.string(),
      remedy: z.string(),
      sealed: sealedAnswer(
        "with the code sealed, JSON with the true code and cause, and any retryAfter or nonce. With wouldFail, a deposit's reason",
      ),
    }),
  });

export type Told = z.output<typeof told>;
export type TakenAnswer = z.output<typeof takenAnswer>;
export type TermsAnswer = z.output<typeof termsAnswer>;
export type AccountAnswer = z.output<typeof accountAnswer>;
export type MessageAnswer = z.output<typeof messageAnswer>;
