// The JSON of the servers, for their checks and for their OpenAPI description alike.
import { z } from "zod";
import { MAX_MESSAGE_PAYLOAD, MAX_SEALED_MESSAGE } from "../../protocol/bundle";
import { MAX_PAYLOAD_SIZE } from "../../protocol/types";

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
});

const openAccount = z.object({
  nonce: uint64.describe("Of its next message"),
  balances: z.array(z.object({ tokenAddress: address, amount: uint256 })),
  pending: z.array(hash).describe("The ids of its messages that the relay holds"),
});

export const accountAnswer = openAccount.partial().extend({
  sealed: sealedAnswer("JSON with the nonce and the balances. A confidential application gives no other field"),
});

export const messageAnswer = z.object({
  id: hash,
  sender: address.optional().describe("Unless the message is sealed"),
  message: z.union([message, sealedMessage]),
  state: z.enum(["queued", "completed", "failed", "cancelled"]),
  requestId: hash.optional().describe("The bundle that ran it, or a queued one that holds it"),
});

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

export type TermsAnswer = z.output<typeof termsAnswer>;
export type AccountAnswer = z.output<typeof accountAnswer>;
export type MessageAnswer = z.output<typeof messageAnswer>;
