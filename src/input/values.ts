import { UserError } from "../errors";
import { quoted } from "./text";

const SECONDS = { d: 86_400, h: 3_600, m: 60, s: 1 };
const MAX_DURATION = 2 ** 32 - 1;

/** Parses a text that may have been left out. */
export function ifGiven<T, Rest extends unknown[]>(
  text: string | undefined,
  parse: (text: string, ...rest: Rest) => T,
  ...rest: Rest
): T | undefined {
  return text === undefined ? undefined : parse(text, ...rest);
}

/** One of some lower-case words, typed in any case. `what` names it in the error. */
export function parseChoice<Word extends string>(text: string, what: string, choices: Record<Word, unknown>): Word {
  const word = text.trim().toLowerCase();
  if (Object.hasOwn(choices, word)) return word as Word;
  throw new UserError(`There is no ${what} ${quoted(text)}.`, `Give one of: ${Object.keys(choices).join(", ")}.`);
}

/** A whole number, by default from 1 up. `what` names it in the error, and `others` are the other forms that it has. */
export function parseCount(text: string, what: string, { least = 1, most = Infinity, others = "" } = {}): number {
  const count = /^\d+(_\d+)*$/.test(text.trim()) ? Number(text.replaceAll("_", "")) : NaN;
  if (count >= least && count <= most && Number.isSafeInteger(count)) return count;
  const range = `from ${least} ${most === Infinity ? "up" : `to ${most}`}`;
  throw new UserError(`${quoted(text)} is not a valid ${what}.`, `Give a whole number ${range}${others}.`);
}

export const parsePort = (text: string): number => parseCount(text, "port", { least: 0, most: 65_535 });

/** `8548`, `0.0.0.0:8548` or `[::1]:8548`. */
export function parseListenAddress(text: string): { host?: string; port: number } {
  const [, host, port = text] = /^\[?(.*?)\]?:([^:]*)$/.exec(text.trim()) ?? [];
  return { host: host || undefined, port: parsePort(port) };
}

export const parseApplicationId = (text: string): bigint => BigInt(parseCount(text, "application id"));

/** Hex bytes, with or without `0x`. Returns them in lower case, with it. */
export function parseHex(text: string, what: string): string {
  const digits = text.trim().replace(/^0x/i, "");
  if (/^[0-9a-f]*$/i.test(digits) && digits.length % 2 === 0) return `0x${digits.toLowerCase()}`;
  throw new UserError(`The ${what} is not hex.`, "Give two hex digits for each byte, such as 0x01ff.");
}

/** 32 bytes in hex. */
export function parseHash(text: string, what: string, remedy = "Copy all of it."): string {
  const hash = parseHex(text, what);
  if (hash.length === 66) return hash;
  throw new UserError(`A ${what} has 32 bytes, not ${hash.length / 2 - 1}.`, remedy);
}

/** A secret or a viewing key as people save it, in lower case. It throws nothing that could quote the text. */
export function keyIn(text: string): string | undefined {
  const digits = /^(?:0x)?([0-9a-f]{64})$/i.exec(text.trim())?.[1];
  return digits && `0x${digits.toLowerCase()}`;
}

export const parseRequestId = (text: string): string =>
  parseHash(text, "request id", "The status task lists open requests.");

/** Seconds, from `90`, `90s`, `10m`, `12h` or `7d`. */
export function parseDuration(text: string): number {
  const [, count = "0", unit] = /^(\d+)\s*([dhms])?$/.exec(text.trim().toLowerCase()) ?? [];
  const seconds = Number(count) * SECONDS[(unit ?? "s") as keyof typeof SECONDS];
  if (seconds >= 1 && seconds <= MAX_DURATION) return seconds;
  throw new UserError(`${quoted(text)} is not a duration.`, "Give one above zero, such as 90s, 10m, 12h or 7d.");
}

/** In the largest unit that is exact, as `parseDuration` reads it. */
export function formatDuration(seconds: bigint | number): string {
  const [unit, size] = Object.entries(SECONDS).find(([, size]) => Number(seconds) % size === 0) ?? ["s", 1];
  return `${Number(seconds) / size}${unit}`;
}

/** A block's timestamp in ISO 8601. */
export function formatTime(timestamp: bigint | number): string {
  const date = new Date(Number(timestamp) * 1000);
  return Number.isNaN(date.getTime()) ? `timestamp ${timestamp}` : date.toISOString().replace(".000", "");
}

export const isWebAddress = (text: string): boolean => /^https?:\/\//i.test(text) && URL.canParse(text);
