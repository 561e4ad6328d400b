import { UserError } from "../../errors";
import { type Denomination, parseAmount } from "../amounts";
import { printable } from "../text";
import { isScientific, isSymbol } from "./cells";
import { AmbiguousAmount, shown } from "./problems";
import { CURRENCIES } from "./words";

export type DecimalMark = "." | ",";

const MARKS = [".", ","] as const;
const NAMES = { ".": "point", ",": "comma" };
const LONGEST = 120;

/** Digits in threes with one separator throughout, or as in India: 1,23,456. */
const WHOLE = /^(?:\d*|[1-9]\d{0,2}([.,\s'\u2019_])\d{3}(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3})$/;
/** A number, with whatever stands before and after it. */
const PARTS = /^(\D*?)([.,]?\d(?:[\d.,\s'\u2019_]*[\d.,])?)(\D*)$/;

/** The cell without the token's own symbol. */
function bare(cell: string, symbol: string): string {
  const { length } = symbol.trim();
  // A symbol such as 1INCH must not take a digit from the amount.
  const cutsNumber = (at: number): boolean => /\d\d/.test(cell.slice(at - 1, at + 1));
  if (!/[\p{L}\p{S}]/u.test(symbol)) return cell;
  if (isSymbol(cell.slice(0, length), symbol) && !cutsNumber(length)) return cell.slice(length).trim();
  const end = cell.length - length;
  return isSymbol(cell.slice(end), symbol) && !cutsNumber(end) ? cell.slice(0, end).trim() : cell;
}

export const isCurrency = (text: string): boolean => /\p{Sc}/u.test(text) || CURRENCIES.has(text.trim().toLowerCase());

/** Whether a cell tries to be an amount, however badly. A date or "Invoice 12" does not. */
export function looksLikeAmount(cell: string, symbol: string): boolean {
  if (cell.length > LONGEST || !/\d/.test(cell)) return false;
  const text = bare(cell, symbol);
  const [, before, digits, after] = PARTS.exec(text) ?? [];
  if (digits === undefined) return isScientific(text);
  const isDate = /^\d\d?\.\d\d?\.\d{2,4}$/.test(digits);
  return !isDate && [before, after].every((side) => /^[\s()+\u2212-]*$/.test(side) || isCurrency(side));
}

/** The number with a point and no separators, if it can be read with that decimal mark. */
function reading(number: string, mark: DecimalMark): string | undefined {
  const [whole, fraction = "", ...more] = number.replace(/^\+/, "").split(mark);
  const isSound = more.length === 0 && WHOLE.test(whole) && /^\d*$/.test(fraction) && whole + fraction !== "";
  return isSound ? `${whole.replace(/\D/g, "")}${fraction && "."}${fraction}` : undefined;
}

/**
 * Reads a file's amounts. One such as 1,234 has two readings, and only the other amounts can settle which: not the
 * separator of the cells, which goes with either mark, nor the token's decimals, which a wrong amount can exceed.
 */
export class AmountReader {
  /** For each decimal mark, the first amount that can be read with no other. */
  private readonly witnesses = new Map<DecimalMark, string>();
  /** Whether such an amount has the other mark between its thousands. */
  private readonly showsThousands: boolean = false;

  constructor(
    cells: string[],
    private readonly token: Denomination,
    private readonly given?: DecimalMark,
  ) {
    for (const cell of cells.filter(({ length }) => length <= LONGEST)) {
      const number = bare(cell, token.symbol);
      const [mark, ...others] = MARKS.filter((each) => reading(number, each) !== undefined);
      if (mark === undefined || others.length > 0 || number.endsWith(mark)) continue;
      if (!this.witnesses.has(mark)) this.witnesses.set(mark, cell);
      this.showsThousands ||= number.includes(mark === "." ? "," : ".");
    }
  }

  read(cell: string): bigint {
    const { symbol, decimals } = this.token;
    const number = cell.length > LONGEST ? "" : bare(cell, symbol);
    const [point, comma] = MARKS.map((mark) => reading(number, mark));
    if (point === undefined && comma === undefined) throw this.unreadable(cell, number);
    const mark = point === comma ? "." : this.markFor(cell, number);
    const plain = reading(number, mark);
    if (plain !== undefined) return parseAmount(plain, { symbol: printable(symbol), decimals });

    const why = this.given === undefined ? `of ${shown(this.witnesses.get(mark) ?? "")}` : "that was asked for";
    throw new UserError(
      `The amount ${shown(cell)} does not go with the decimal ${NAMES[mark]} ${why}.`,
      "Write all the amounts with the same decimal mark.",
    );
  }

  /** For a number that does not read the same with both. */
  private markFor(cell: string, number: string): DecimalMark {
    if (this.given !== undefined) return this.given;
    const mark = [...this.witnesses.keys()].at(0);
    const possible = MARKS.filter((each) => reading(number, each) !== undefined);
    if (possible.length === 1) return mark ?? possible[0];
    // The reading that pays a thousand times more needs more proof: 2.5 alone does not make a thousand of 1,234.
    if (mark !== undefined && this.witnesses.size === 1 && (number.includes(mark) || this.showsThousands)) return mark;
    const large = Number(number.replace(/\D/g, ""));
    throw new AmbiguousAmount(`The amount ${shown(cell)} is ambiguous: it may be ${large / 1000} or ${large}.`);
  }

  private unreadable(cell: string, number: string): UserError {
    const [, before = "", digits, after = ""] = PARTS.exec(number) ?? [];
    const amount = `The amount ${shown(cell)}`;
    if (/[(\u2212\u2013-]/.test(before) || after.trim() === "-") {
      return new UserError(`${amount} is negative.`, "Give one above zero.");
    }
    if (isScientific(number)) {
      return new UserError(
        `${amount} is in scientific notation, which a spreadsheet may have rounded.`,
        "Format the column of amounts to show every digit.",
      );
    }
    if (digits !== undefined && [before, after].some(isCurrency)) {
      const symbol = printable(this.token.symbol);
      return new UserError(`${amount} names another currency than ${symbol}.`, `Give each amount in ${symbol}.`);
    }
    return new UserError(`${amount} is not a number.`, "Write each amount in whole tokens, such as 1234.5.");
  }
}
