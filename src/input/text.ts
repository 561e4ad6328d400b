import { getBytes, hexlify, toUtf8Bytes } from "ethers";
import { isSealed } from "../protocol/sealed/answer";

// Controls, line separators, and invisible characters such as those that reverse the direction of text.
// A joiner between two characters outside ASCII stays, since emoji and some scripts need it.
const UNPRINTABLE = /(?!(?<=\P{ASCII})\p{Join_Control}\P{ASCII})[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;

/** Makes text from the chain, or from a keyboard, safe to show on one line of a terminal. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, "\ufffd");
}

/** Reads bytes that are meant to be UTF-8, and may be anything. */
export function printableBytes(hex: string): string {
  return printable(new TextDecoder().decode(getBytes(hex)));
}

/** The text that some bytes are, if all of it is safe to print. */
export function textIn(data: string): string | undefined {
  const text = printableBytes(data);
  return text !== "" && !text.includes("\ufffd") && hexlify(toUtf8Bytes(text)) === data ? text : undefined;
}

/** Why a request failed, from what it logged. */
export const printableReason = (logged: string): string => (isSealed(logged) ? "sealed" : printableBytes(logged));

/** Integers become decimal strings. */
export const toJsonText = (value: object): string =>
  JSON.stringify(value, (_, field: unknown) => (typeof field === "bigint" ? String(field) : field));

export const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;

export const quoted = (text: string): string => `"${printable(text)}"`;

/** Reads text saved as UTF-8 or UTF-16, with or without a byte-order mark. The text must start with ASCII. */
export function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  let encoding = "utf-8";
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) encoding = "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) encoding = "utf-16be";
  return new TextDecoder(encoding).decode(bytes);
}
