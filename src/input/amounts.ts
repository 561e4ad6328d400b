import { MaxUint256, formatUnits } from "ethers";
import { UserError } from "../errors";
import { quoted } from "./text";

export interface Denomination {
  symbol: string;
  decimals: number;
}

const NUMBER =
  /^\+?(?<whole>\d+(?:_\d+)*|[1-9]\d{0,2}(?:,\d{3})+|[1-9]\d{0,2}(?:\s\d{3})+)?(?:\.(?<fraction>\d+(?:_\d+)*)?)?(?:e(?<exponent>[+-]?\d{1,3}))?$/i;
/** Half the world reads this comma as a decimal point. */
const LONE_COMMA = /^\+?(\d+),(\d+)$/;

export const isAll = (text: string): boolean => text.trim().toLowerCase() === "all";

/** Turns whole tokens, as people type them, into base units. It never rounds. */
export function parseAmount(text: string, { symbol, decimals }: Denomination, { allowZero = false } = {}): bigint {
  const typed = text.trim();
  if (/^[-\u2212]/.test(typed)) throw new UserError(`The amount ${quoted(typed)} is negative.`, "Give one above zero.");
  const comma = LONE_COMMA.exec(typed.replace(/e[+-]?\d+$/i, ""));
  if (comma !== null) {
    const [, before, after] = comma;
    throw new UserError(`The amount ${quoted(typed)} is ambiguous.`, `Write ${before}${after} or ${before}.${after}.`);
  }

  const { whole = "", fraction = "", exponent = "0" } = NUMBER.exec(typed)?.groups ?? {};
  const digits = (whole + fraction).replace(/\D/g, "");
  if (digits === "") {
    throw new UserError(`${quoted(typed)} is not an amount.`, "Write it in whole tokens, such as 1.5, 1_000 or 1e3.");
  }

  const shift = decimals + Number(exponent) - fraction.replaceAll("_", "").length;
  const scale = 10n ** BigInt(Math.abs(shift));
  if (shift < 0 && BigInt(digits) % scale !== 0n) {
    throw new UserError(
      `The amount ${quoted(typed)} has more decimals than ${symbol}, which has ${decimals}.`,
      "Round it yourself.",
    );
  }
  const amount = shift < 0 ? BigInt(digits) / scale : BigInt(digits) * scale;
  if (amount === 0n && !allowZero) throw new UserError("The amount is zero.", "Give one above zero.");
  if (amount > MaxUint256) throw new UserError(`The amount ${quoted(typed)} is too large.`, "Give it in whole tokens.");
  return amount;
}

export const parseAmountOrAll = (text: string, denomination: Denomination): bigint | "all" =>
  isAll(text) ? "all" : parseAmount(text, denomination);

/** Base units as whole tokens, exactly: `1.5`, `100`. */
export function wholeTokens(amount: bigint, { decimals }: Denomination): string {
  return formatUnits(amount, decimals).replace(/\.0$/, "");
}

/** Base units as whole tokens with their symbol: `1.5 ETH`. */
export function formatAmount(amount: bigint, denomination: Denomination): string {
  return `${wholeTokens(amount, denomination)} ${denomination.symbol}`;
}

/** The same, for an amount that names its token. */
export const show = ({ token, amount }: { token: Denomination; amount: bigint }): string => formatAmount(amount, token);
