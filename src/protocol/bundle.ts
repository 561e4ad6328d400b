// A bundle's payload and its result, version 1. docs/formats.md gives the layouts.
import { UserError } from "../errors";
import { digitsOf, hexReader } from "./bytes";
import { type SignedMessage, TAG_DIGITS } from "./message";
import { HOST_MAGIC } from "./result";
import { MAX_PAYLOAD_SIZE } from "./types";

/**
 * A message as a bundle holds it. The signature has 64 bytes, as in EIP-2098. Any signature leads to some address, so
 * the `tag` of the sender is what tells a message that was altered, or signed for another place.
 */
export interface BundledMessage extends SignedMessage {
  tag: string;
  /** If it travels sealed. Until it is opened, all its other fields are blank. */
  sealed?: string;
}

/** Only the first two use the nonce. `noRoom`: the update was full, and another bundle may bring the message again. */
export const FATES = ["completed", "failed", "badSignature", "expired", "outOfTurn", "noRoom"] as const;
export type Fate = (typeof FATES)[number];

export interface MessageOutcome {
  fate: Fate;
  /** What a request would log: the answer of a completed message, or the reason of a failed one. */
  result: string;
  /** How many of the bundle's withdrawals are its own. They are in the order of the messages. */
  withdrawals: number;
}

const HEADER = "0xf0";
/** "BUN" and the version. */
const RESULT_MAGIC = `${HOST_MAGIC}42554e01`;
/** Set in a fate's byte if a count of withdrawals and a result follow. */
const DETAILED = 0x80;
/** In place of the sizes, it starts a sealed message. */
const SEALED = 0xff;
const SIGNATURE_SIZE = 64;
const MAX_INTEGER_SIZE = 8;
const HALF_ORDER = "7fffffffffffffffffffffffffffffff5d576e7357a4501ddfe92f46681b20a0";

/** The room for messages in a bundle, and the largest payload that is sure to fit there. */
export const BUNDLE_ROOM = MAX_PAYLOAD_SIZE - 1;
export const MAX_MESSAGE_PAYLOAD = BUNDLE_ROOM - (TAG_DIGITS / 2 + SIGNATURE_SIZE + 1 + 2 * MAX_INTEGER_SIZE + 2);
export const MAX_SEALED_MESSAGE = BUNDLE_ROOM - 3;

const sizeOf = (value: bigint): number => (value === 0n ? 0 : Math.ceil(value.toString(16).length / 2));
const shortest = (value: bigint): string => (value === 0n ? "" : digitsOf(value, sizeOf(value)));
const sized = (hex: string): string => digitsOf(hex.length / 2 - 1, 2) + hex.slice(2);

export const isBundle = (payload: string): boolean => payload.slice(0, HEADER.length).toLowerCase() === HEADER;

/** A signature of 64 or 65 bytes in the short form, or `undefined` if it is neither, or is the twin with a high s. */
export function shortSignature(signature: string): string | undefined {
  const [, r, high, v] = /^0x([0-9a-f]{64})([0-9a-f]{64})(00|01|1b|1c)?$/.exec(signature.toLowerCase()) ?? [];
  if (r === undefined) return undefined;
  const first = parseInt(high[0], 16);
  const s = v === undefined ? (first & 7).toString(16) + high.slice(1) : high;
  if (s > HALF_ORDER) return undefined;
  return `0x${r}${v === "01" || v === "1c" ? (first | 8).toString(16) + high.slice(1) : high}`;
}

export function unopened(applicationId: bigint, sealed: string): BundledMessage {
  return { applicationId, tag: "", signature: "0x", nonce: 0n, deadline: 0n, payload: "0x", sealed };
}

/** What one message takes of a bundle, in hex with no prefix. */
export function encodeBundled({ tag, signature, nonce, deadline, payload, sealed }: BundledMessage): string {
  if (sealed !== undefined) return digitsOf(SEALED, 1) + sized(sealed).toLowerCase();
  const short = signature.length === 2 + 2 * SIGNATURE_SIZE ? signature : shortSignature(signature);
  if (short === undefined) throw new UserError("A message's signature is malformed.", "Sign it again.");
  if ([nonce, deadline].some((value) => value !== BigInt.asUintN(8 * MAX_INTEGER_SIZE, value))) {
    throw new UserError("A message's nonce or deadline does not fit 64 bits.", "Sign it again.");
  }
  const sizes = digitsOf((sizeOf(nonce) << 4) | sizeOf(deadline), 1);
  return (sizes + tag + short.slice(2) + shortest(nonce) + shortest(deadline) + sized(payload)).toLowerCase();
}

export const encodeBundle = (messages: readonly BundledMessage[]): string => bundleOf(messages.map(encodeBundled));

export function bundleOf(encoded: readonly string[]): string {
  const records = encoded.join("");
  if (records.length > 0 && records.length / 2 <= BUNDLE_ROOM) return HEADER + records;
  throw new UserError(`These messages take ${records.length / 2} bytes.`, `A bundle holds 1 to ${BUNDLE_ROOM}.`);
}

/** Throws the reason for which a malformed bundle fails. */
export function decodeBundle(applicationId: bigint, bundle: string): BundledMessage[] {
  const messages: BundledMessage[] = [];
  const unreadable = (fault: string): Error => new UserError(`unreadable bundle: message ${messages.length} ${fault}`);
  const { take, isDone } = hexReader(bundle, HEADER.length, () => unreadable("is cut short"));
  const integer = (size: number): bigint => {
    if (size > MAX_INTEGER_SIZE) throw unreadable("has a number of over 8 bytes");
    return size === 0 ? 0n : BigInt(take(size));
  };
  do {
    const sizes = Number(take(1));
    if (sizes === SEALED) {
      messages.push(unopened(applicationId, take(Number(take(2)))));
      continue;
    }
    const [tag, signature] = [take(TAG_DIGITS / 2).slice(2), take(SIGNATURE_SIZE)];
    const [nonce, deadline] = [integer(sizes >> 4), integer(sizes & 0xf)];
    messages.push({ applicationId, tag, signature, nonce, deadline, payload: take(Number(take(2))) });
  } while (!isDone());
  return messages;
}

export function encodeOutcomes(outcomes: readonly MessageOutcome[]): string {
  const records = outcomes.map(({ fate, result, withdrawals }) =>
    result === "0x" && withdrawals === 0
      ? digitsOf(FATES.indexOf(fate), 1)
      : digitsOf(FATES.indexOf(fate) | DETAILED, 1) + digitsOf(withdrawals, 1) + sized(result),
  );
  return RESULT_MAGIC + records.join("");
}

/** @returns `undefined` if it is not the result of a bundle. */
export function decodeOutcomes(logged: string): MessageOutcome[] | undefined {
  if (!logged.startsWith(RESULT_MAGIC)) return undefined;
  const outcomes: MessageOutcome[] = [];
  const { take, isDone } = hexReader(logged, RESULT_MAGIC.length, () => new RangeError());
  try {
    while (!isDone()) {
      const byte = Number(take(1));
      const fate = FATES.at(byte & ~DETAILED);
      if (fate === undefined) return undefined;
      const withdrawals = byte & DETAILED ? Number(take(1)) : 0;
      outcomes.push({ fate, withdrawals, result: byte & DETAILED ? take(Number(take(2))) : "0x" });
    }
  } catch {
    return undefined;
  }
  return outcomes;
}
