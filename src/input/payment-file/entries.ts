// Which of the rows below the header are payments, which are notes, and which is the total.
import { UserError } from "../../errors";
import { type Denomination, formatAmount } from "../amounts";
import { printable } from "../text";
import { isSymbol, namesPayee, visible } from "./cells";
import type { Layout } from "./layout";
import { isCurrency, looksLikeAmount } from "./numbers";
import { shown } from "./problems";
import type { Row } from "./rows";
import { saysTotal } from "./words";

/** A row below the header, with its two main cells. */
export interface Entry extends Row {
  to: string;
  amount: string;
}

/** Sets apart the rows that pay nobody, such as a heading or a signature, and drops a header that is repeated. */
export function sortRows({ header, body, ...columns }: Layout, symbol: string): { entries: Entry[]; notes: number[] } {
  const [entries, notes]: [Entry[], number[]] = [[], []];
  const names = header?.cells.join("\n");
  for (const row of body.filter(({ cells }) => cells.join("\n") !== names)) {
    const [to, amount] = [columns.address, columns.amount].map((index) => visible(row.cells[index] ?? ""));
    // A currency under the header's "Amount" is no mere note.
    const isNote =
      (to === "" || amount === "") && !row.cells.some(namesPayee) && (isSymbol(amount, symbol) || !isCurrency(amount));
    if (isNote && ![to, amount].some((cell) => looksLikeAmount(cell, symbol))) notes.push(row.number);
    else entries.push({ ...row, to, amount });
  }
  return { entries, notes };
}

export const isLabelledTotal = ({ cells }: Entry, symbol: string): boolean =>
  !cells.some(namesPayee) && cells.some((cell) => saysTotal(cell, symbol));

/** Whether the last row says that it is the total, or has only numbers, below at least two payments. */
export function mayBeTotal(entries: Entry[], layout: Layout, symbol: string): boolean {
  const last = entries[entries.length - 1];
  if (isLabelledTotal(last, symbol)) return true;
  const isBare = (cell: string, i: number): boolean =>
    cell === "" || isSymbol(cell, symbol) || (i !== layout.memo && looksLikeAmount(cell, symbol));
  return entries.length > 2 && last.to === "" && last.cells.every(isBare);
}

/** Returns any warning. */
export function checkTotal(last: Entry, stated: bigint, total: bigint, token: Denomination): string[] {
  const isLabelled = isLabelledTotal(last, token.symbol);
  if (stated === total) return isLabelled ? [] : [`Row ${last.number} has no address, and is taken for the total.`];
  const [says, sum] = [stated, total].map((amount) => printable(formatAmount(amount, token)));
  throw new UserError(
    isLabelled
      ? `Row ${last.number}: The total is ${says}, but the payments add up to ${sum}.`
      : `Row ${last.number}: It has an amount and no address, and is not the total, which is ${sum}.`,
    "Look for a row that is missing, hidden or rounded, or mend the last row.",
  );
}

/** Whether every memo could be the end of the amount before it, cut off by a comma. */
export const memosMayBeCents = (entries: Entry[], { amount, memo }: Layout): boolean =>
  memo === amount + 1 && entries.every(({ cells }) => /^\d+,\d{1,3}$/.test(`${cells[amount]},${cells[memo]}`));

/** Refuses a row that a separator outside quotes has cut in the wrong place. */
export function checkShape({ cells, amount }: Entry, { header, ...layout }: Layout, commas?: "even" | "uneven"): void {
  const remedy = "Put quotation marks around a cell that holds the separator, and give every row as many cells.";
  const beyond = cells.slice(header?.cells.length ?? cells.length);
  const next = cells[layout.amount + 1] ?? "";
  const rest = beyond.length > 0 ? /^\d+(?:\.\d+)?$/ : /^\d{1,3}(?:\.\d+)?$/;
  const isCut =
    commas === "even" && layout.memo === layout.amount + 1 && /^\d{1,3},\d{3}\.\d+$/.test(`${amount},${next}`);
  if (isCut || (commas === "uneven" && /\d$/.test(amount) && rest.test(next))) {
    throw new UserError(`A comma may have cut the amount ${shown(`${amount},${next}`)} in two.`, remedy);
  }
  if (beyond.some((cell) => cell !== "")) throw new UserError("It has more cells than the header.", remedy);
}
