// Reads a file of payments, as docs/users/payment-files.md describes it.
import { UserError } from "../../errors";
import type { Denomination } from "../amounts";
import { printable } from "../text";
import { isSymbol, memoIn, payeeIn, refuseKey, visible } from "./cells";
import { type Entry, checkShape, checkTotal, isLabelledTotal, mayBeTotal, memosMayBeCents, sortRows } from "./entries";
import { type Layout, findLayout } from "./layout";
import { AmountReader, type DecimalMark, isCurrency } from "./numbers";
import { Problems, firstFew, shown } from "./problems";
import { readSheet } from "./rows";

export type { DecimalMark } from "./numbers";
export { MAX_PAYMENT_FILE_BYTES } from "./rows";
export const MAX_FILE_PAYMENTS = 20_000;
/** Room for a title, a header, notes and a total. */
const MAX_OTHER_ROWS = 1_000;

export interface FilePayment {
  /** The row's number in a spreadsheet. */
  row: number;
  to: string;
  amount: bigint;
  memo?: string;
}

export interface PaymentFile {
  /** In the file's order. */
  payments: FilePayment[];
  total: bigint;
  warnings: string[];
}

/** With its address, a token may be named by that in a column of tokens. */
type Token = Denomination & { address?: string };

/** Reads what a spreadsheet saves as text. It refuses the whole file if any row is unclear. */
export function readPaymentFile(
  bytes: Uint8Array,
  token: Token,
  { decimalMark }: { decimalMark?: DecimalMark } = {},
): PaymentFile {
  if (![undefined, ".", ","].includes(decimalMark)) {
    throw new UserError(`${shown(String(decimalMark))} is not a decimal mark.`, 'Give "." or ",".');
  }
  const { rows, separator, isLegacy } = readSheet(bytes);
  if (rows.length === 0) throw new UserError("The file is empty.", "Give it a row for each payment.");
  if (rows.length > MAX_FILE_PAYMENTS + MAX_OTHER_ROWS) throw tooMany();

  const layout = findLayout(rows, token.symbol);
  const { entries, notes } = sortRows(layout, token.symbol);
  const amounts = new AmountReader(
    entries.map(({ amount }) => amount),
    token,
    decimalMark,
  );
  const last = entries.length > 1 && mayBeTotal(entries, layout, token.symbol) ? entries.pop() : undefined;
  if (entries.length === 0) throw new UserError("The file has no payments.", "Give it a row for each payment.");
  if (entries.length > MAX_FILE_PAYMENTS) throw tooMany();

  const problems = new Problems();
  const widths = new Set([layout.header ?? entries[0], ...entries].map(({ cells }) => cells.length));
  const payments = entries.flatMap(
    (entry) =>
      problems.attempt(entry.number, () => {
        checkShape(entry, layout, separator === "," ? (widths.size > 1 ? "uneven" : "even") : undefined);
        return paymentIn(entry, layout, token, amounts);
      }) ?? [],
  );
  const stated = last && problems.attempt(last.number, () => amounts.read(last.amount));
  problems.throwAny();

  const total = payments.reduce((sum, { amount }) => sum + amount, 0n);
  const warnings = [
    ...firstFew(repeats(payments)),
    ...firstFew(layout.warnings),
    ...firstFew(notes.map((row) => `Row ${row} has no address and no amount, and is not paid.`)),
    ...(last && stated !== undefined ? checkTotal(last, stated, total, token) : []),
  ];
  if (separator === "," && memosMayBeCents(entries, layout)) {
    warnings.push("Every memo is a short number. Check that no comma has cut the amounts in two.");
  }
  const accented = isLegacy ? payments.find(({ memo = "" }) => /[^ -~]/.test(memo)) : undefined;
  if (accented !== undefined) {
    warnings.push(`The file is not UTF-8, and was read as Windows-1252. Check the memo in row ${accented.row}.`);
  }
  return { payments, total, warnings };
}

const tooMany = (): UserError =>
  new UserError(`The file has more than ${MAX_FILE_PAYMENTS} payments or rows.`, "Split it into several files.");

function paymentIn(entry: Entry, layout: Layout, token: Token, amounts: AmountReader): FilePayment {
  const { number: row, cells } = entry;
  const text = layout.memo === undefined ? "" : (cells[layout.memo] ?? "");
  const named = layout.tokens.map((index) => visible(cells[index] ?? ""));
  [entry.to, entry.amount, text, ...named].forEach(refuseKey);
  if (isLabelledTotal(entry, token.symbol)) {
    throw new UserError("It is a total, which only the last row may be.", "Take out the totals between the payments.");
  }
  if (entry.to === "" && !/\d/.test(entry.amount) && isCurrency(entry.amount)) {
    const symbol = printable(token.symbol);
    throw new UserError(`It gives the currency as ${shown(entry.amount)}.`, `Give each amount in ${symbol}.`);
  }
  if (entry.to === "") {
    const cause = entry.amount === "" ? "Its address is in another column." : "It has an amount and no address.";
    throw new UserError(cause, "Complete the row, or delete it.");
  }
  const to = payeeIn(entry.to);
  if (entry.amount === "") throw new UserError("It has an address and no amount.", "Complete the row, or delete it.");

  const other = named.find(
    (cell) => !isSymbol(cell, token.symbol) && cell.toLowerCase() !== token.address?.toLowerCase(),
  );
  if (other !== undefined) {
    throw new UserError(
      `Its token is ${other === "" ? "left empty" : shown(other)}, and the payments are in ${printable(token.symbol)}.`,
      "Give each token a file of its own.",
    );
  }
  const memo = memoIn(text);
  return { row, to, amount: amounts.read(entry.amount), ...(memo !== undefined && { memo }) };
}

function repeats(payments: FilePayment[]): string[] {
  const firstRows = new Map<string, number>();
  const [whole, addresses]: string[][] = [[], []];
  for (const { row, to, amount, memo = "" } of payments) {
    const key = `${to} ${amount} ${memo}`;
    const [same, payee] = [firstRows.get(key), firstRows.get(to)];
    if (same !== undefined) whole.push(`Row ${row} is the same as row ${same}. Both are paid.`);
    else if (payee !== undefined) addresses.push(`Row ${row} has the same address as row ${payee}. Both are paid.`);
    firstRows.set(key, same ?? row).set(to, payee ?? row);
  }
  return [...whole, ...addresses];
}
