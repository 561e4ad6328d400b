import { getBytes } from "ethers";

// Controls, line separators, and invisible characters such as those that reverse the direction of text.
const UNPRINTABLE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;

/** Makes text from the chain, or from a keyboard, safe to show on one line of a terminal. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, "\ufffd");
}

/** Reads bytes that are meant to be UTF-8, and may be anything. */
export function printableBytes(hex: string): string {
  return printable(new TextDecoder().decode(getBytes(hex)));
}

export const quoted = (text: string): string => `"${printable(text)}"`;
