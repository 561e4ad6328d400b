import { UserError } from "../errors";
import { quoted } from "./text";

const SECONDS = { d: 86_400, h: 3_600, m: 60, s: 1 };
const MAX_DURATION = 2 ** 32 - 1;

/** A whole number from 1 up. `what` names it in the error. */
export function parseCount(text: string, what: string): number {
  const count = /^\d+(_\d+)*$/.test(text.trim()) ? Number(text.replaceAll("_", "")) : 0;
  if (count >= 1 && Number.isSafeInteger(count)) return count;
  throw new UserError(`${quoted(text)} is not a valid ${what}.`, "Give a whole number from 1 up.");
}

export const parseApplicationId = (text: string): bigint => BigInt(parseCount(text, "application id"));

/** Hex bytes, with or without `0x`. Returns them in lower case, with it. */
export function parseHex(text: string, what: string): string {
  const digits = text.trim().replace(/^0x/i, "");
  if (/^[0-9a-f]*$/i.test(digits) && digits.length % 2 === 0) return `0x${digits.toLowerCase()}`;
  throw new UserError(`The ${what} is not hex.`, "Give two hex digits for each byte, such as 0x01ff.");
}

export function parseRequestId(text: string): string {
  const id = parseHex(text, "request id");
  if (id.length === 66) return id;
  throw new UserError(`A request id has 32 bytes, not ${id.length / 2 - 1}.`, "The status task lists open requests.");
}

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
export function formatTime(timestamp: bigint): string {
  const date = new Date(Number(timestamp) * 1000);
  return Number.isNaN(date.getTime()) ? `timestamp ${timestamp}` : date.toISOString().replace(".000", "");
}
