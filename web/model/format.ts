import type { TokenAmount } from "../../src/client";
import { wholeTokens } from "../../src/input/amounts";
import { ETH } from "../../src/protocol/types";

const DIGITS = 6;
const UNITS = { day: 86_400, hour: 3_600, minute: 60, second: 1 };

export const shortened = (hex: string): string => `${hex.slice(0, 6)}…${hex.slice(-4)}`;

/** Half the world reads a comma as a decimal point. */
const grouped = (digits: string): string => digits.replace(/\B(?=(\d{3})+$)/g, "\u202f");

export const totalOf = (all: { amount?: bigint }[]): bigint => all.reduce((sum, { amount = 0n }) => sum + amount, 0n);

/** For a table. It is cut and never rounded up, and the reviews give all digits. */
export function figure({ token, amount }: TokenAmount): string {
  const [whole, fraction = ""] = wholeTokens(amount, token).split(".");
  const shown = fraction.length > DIGITS ? `${fraction.slice(0, DIGITS)}…` : fraction;
  return grouped(whole) + (shown && `.${shown}`);
}

/** A figure with its unit, which is the base unit where the figure would be all zeros. */
export function legible({ token, amount }: TokenAmount): string {
  const shown = figure({ token, amount });
  if (!/^0\.0+…$/.test(shown)) return `${shown} ${token.symbol}`;
  return `${grouped(String(amount))} ${token.address === ETH ? "wei" : `base units of ${token.symbol}`}`;
}

export const timeOf = (milliseconds: number): string => new Date(milliseconds).toLocaleTimeString("en-GB");

/** In the reader's own time zone. */
export function dateOf(timestamp: bigint | number): string {
  const date = new Date(Number(timestamp) * 1000);
  if (Number.isNaN(date.getTime())) return `timestamp ${timestamp}`;
  const parts = { year: "numeric", month: "short", day: "numeric", hour: "2-digit", minute: "2-digit" } as const;
  return date.toLocaleString("en-GB", { ...parts, timeZoneName: "short" });
}

/** In its largest unit and the next: "7 days", "3 hours 20 minutes". */
export function spanOf(seconds: bigint | number): string {
  let rest = Math.max(Number(seconds), 0);
  const parts = Object.entries(UNITS).map(([unit, size]) => {
    const count = Math.floor(rest / size);
    rest %= size;
    return count === 0 ? "" : `${count} ${unit}${count === 1 ? "" : "s"}`;
  });
  const first = parts.findIndex(Boolean);
  return first < 0
    ? "no time"
    : parts
        .slice(first, first + 2)
        .join(" ")
        .trim();
}
