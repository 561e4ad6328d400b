import { UserError } from "../../errors";
import { printable } from "../text";
import { isAddress, isSymbol, mentionsAddress, mentionsKey, namesPayee, refuseKey, visible } from "./cells";
import { looksLikeAmount } from "./numbers";
import { Problems, shown } from "./problems";
import type { Row } from "./rows";
import { CURRENCIES, type Meaning, meaningOf, otherCurrencyIn } from "./words";

/** Where things are in a file. Columns count from zero. */
export interface Layout {
  header?: Row;
  /** The rows below the title and the header. */
  body: Row[];
  address: number;
  amount: number;
  memo?: number;
  /** The columns that say which token a row is in. */
  tokens: number[];
  warnings: string[];
}

interface Column {
  index: number;
  name: string;
  means: Meaning;
  /** Those that are not empty, in the rows that name a payee. */
  cells: string[];
  hasAddress: boolean;
  hasAmount: boolean;
}

/** A title is a few rows. The bound keeps the search for a header quick. */
const MOST_TITLE_ROWS = 100;
/** "100 zł", "5k": were their column not seen as one of amounts, a column of invoice numbers might be paid. */
const WITH_UNIT = /^\d[\d.,'\s]{0,30}\p{L}{1,3}\.?$/u;
const NAME_COLUMNS = 'Put a header above the payments, with one "address", one "amount" and at most one "memo".';

const letter = (index: number): string =>
  (index < 26 ? "" : letter(Math.floor(index / 26) - 1)) + String.fromCharCode(65 + (index % 26));
const label = ({ index, name }: Column): string => letter(index) + (name === "" ? "" : ` (${shown(name)})`);

export function findLayout(rows: Row[], symbol: string): Layout {
  const at = rows.slice(0, MOST_TITLE_ROWS).findIndex((row) => isHeader(row, symbol));
  const layout = at < 0 ? byContents(rows, symbol) : byHeader(rows.slice(0, at), rows[at], rows.slice(at + 1), symbol);
  const title = rows.slice(0, at < 0 ? rows.length - layout.body.length : at);
  const priced = title.find(({ cells }) => cells.some((cell) => otherCurrencyIn(cell, symbol)));
  if (priced)
    layout.warnings.push(
      `Row ${priced.number} names another currency, and the amounts are paid in ${printable(symbol)}.`,
    );
  return layout;
}

function isHeader({ cells }: Row, symbol: string): boolean {
  if (cells.some(mentionsAddress)) return false;
  const meanings = cells.filter((cell) => cell !== "").map((cell) => meaningOf(cell, symbol));
  const useful = meanings.filter(({ address, amount }) => address || amount);
  return useful.length > 1 && useful.some(({ address }) => address) && useful.some(({ amount }) => amount);
}

function byHeader(title: Row[], header: Row, body: Row[], symbol: string): Layout {
  const columns = columnsOf(body, header.cells, symbol);
  // "Recipient" may hold names and "Payment" a method, so what the columns hold narrows the choice.
  const addresses = columns.filter(({ means }) => means.address);
  const address = theOne("address", narrowed(addresses, "hasAddress"));
  const amounts = columns.filter((column) => column !== address && column.means.maybeAmount);
  const amount = theOne("amount", narrowed(amounts, "hasAmount"));
  if (!amount.means.amount) throw new UserError(`It is unclear what column ${label(amount)} holds.`, NAME_COLUMNS);

  const rest = columns.filter((column) => column !== address && column !== amount);
  const memos = rest.filter(({ means, cells }) => means.memo && cells.length > 0);
  const called = rest.filter(({ name }) => name.toLowerCase() === "memo");
  const memo = atMostOne("memo", called.length > 0 ? called : memos);
  const tokens = rest.filter((column) => column !== memo && (column.means.token || namesTokens(column, symbol)));

  const problems = new Problems();
  const warnings: string[] = [];
  for (const { number, cells } of title.filter((row) => row.cells.some(namesPayee))) {
    if (cells.some((cell) => looksLikeAmount(cell, symbol)) || isAddress(cells[address.index] ?? "")) {
      problems.add(number, new UserError("It looks like a payment, but is above the header.", "Move the header up."));
    }
    warnings.push(`Row ${number} has an address, but is above the header and is not paid.`);
  }
  problems.throwAny();
  return layoutOf({ header, body, warnings }, columns, { address, amount, memo, tokens });
}

function byContents(rows: Row[], symbol: string): Layout {
  const columns = columnsOf(rows, [], symbol);
  const addresses = columns.filter(({ hasAddress }) => hasAddress);
  if (addresses.length === 0) refuseWithoutAddresses(rows);
  const address = theOne("address", addresses);
  const rest = columns.filter((column) => column !== address && column.cells.length > 0);

  const first = rows.findIndex(({ cells }) => cells.some(namesPayee));
  // Digits right after the address are where an amount is expected, even if they cannot be read as one.
  const hasLaterAmount = rest.some(({ index, hasAmount }) => hasAmount && index > address.index + 1);
  const digits = hasLaterAmount ? /\d/ : /^\d/;
  const amounts = rest.filter(
    ({ index, cells, hasAmount }) =>
      hasAmount || (index === address.index + 1 && cells.some((cell) => digits.test(cell))),
  );
  refuseUnknownHeader(rows.slice(0, first).slice(-MOST_TITLE_ROWS), address, amounts, symbol);
  const amount = theOne("amount", amounts);

  const isCurrency = (cell: string): boolean => isSymbol(cell, symbol) || CURRENCIES.has(cell.toLowerCase());
  const tokens = rest.filter((column) => column !== amount && column.cells.some(isCurrency));
  const texts = rest.filter((column) => column !== amount && !tokens.includes(column));
  // Text further to the left is more likely a name, which must not be published.
  const memo = atMostOne(
    "memo",
    texts.filter(({ index }) => index > Math.max(address.index, amount.index)),
  );
  const warnings = texts
    .filter((column) => column !== memo)
    .map((column) => `Column ${label(column)} is ignored. If it holds memos, add a header that says so.`);

  const start = rows.findIndex(({ cells }, i) => i === first || looksLikeAmount(cells[amount.index] ?? "", symbol));
  return layoutOf({ body: rows.slice(start), warnings }, [], { address, amount, memo, tokens });
}

/** A header that was not understood may say that the numbers are hours, or euros. */
function refuseUnknownHeader(above: Row[], address: Column, amounts: Column[], symbol: string): void {
  above.forEach(({ number, cells }, i) => {
    const overAddress = cells.at(address.index) ?? "";
    const names = amounts
      .map(({ index }) => cells.at(index) ?? "")
      .filter((name) => name !== "" && !looksLikeAmount(name, symbol) && /[\p{L}\p{Sc}%]/u.test(name));
    const isTitle = cells.slice(1).every((cell) => cell === "");
    if (names.length === 0 || isTitle || (i < above.length - 1 && !meaningOf(overAddress, symbol).address)) return;
    throw new UserError(
      `Row ${number}: The header does not plainly name the address and the amount in ${printable(symbol)}: ` +
        `it has ${[overAddress, ...names.slice(0, 3)].map(shown).join(", ")}.`,
      NAME_COLUMNS,
    );
  });
}

function refuseWithoutAddresses(rows: Row[]): never {
  const problems = new Problems();
  for (const { number, cells } of rows) problems.attempt(number, () => cells.forEach(refuseKey));
  problems.throwAny();
  throw new UserError(
    "No column of the file holds addresses, and no header names one.",
    "Give each address as 0x and 40 hex digits, in a column of its own that is formatted as text.",
  );
}

function columnsOf(body: Row[], names: string[], symbol: string): Column[] {
  const paying = body.filter(({ cells }) => cells.some(namesPayee));
  const filled: string[][] = names.map(() => []);
  for (const { cells } of paying.length > 0 ? paying : body) {
    cells.forEach((cell, index) => {
      filled[index] ??= [];
      if (cell !== "") filled[index].push(visible(cell));
    });
  }
  return filled.map((cells, index) => ({
    index,
    name: names[index] ?? "",
    means: meaningOf(names[index] ?? "", symbol),
    cells,
    hasAddress: cells.some((cell) => isAddress(cell) || /^0x[0-9a-f]{30,50}$/i.test(cell)),
    hasAmount: cells.some((cell) => !isAddress(cell) && (looksLikeAmount(cell, symbol) || WITH_UNIT.test(cell))),
  }));
}

/** A column of names may have a Dai in it. */
const namesTokens = ({ cells }: Column, symbol: string): boolean =>
  cells.some((cell) => isSymbol(cell, symbol)) &&
  cells.every((cell) => isSymbol(cell, symbol) || !/\p{Ll}/u.test(cell));

function narrowed(columns: Column[], by: "hasAddress" | "hasAmount"): Column[] {
  const fitting = columns.filter((column) => column[by]);
  return fitting.length > 0 ? fitting : columns.slice(0, 1);
}

function atMostOne(what: string, columns: Column[]): Column | undefined {
  if (columns.length < 2) return columns.at(0);
  throw new UserError(`Columns ${label(columns[0])} and ${label(columns[1])} could both be the ${what}.`, NAME_COLUMNS);
}

function theOne(what: string, columns: Column[]): Column {
  const column = atMostOne(what, columns);
  if (column === undefined) throw new UserError(`No column of the file holds the ${what}.`, NAME_COLUMNS);
  return column;
}

/** Adds a warning for each of `columns` that was not chosen, and looks as if it mattered. */
function layoutOf(
  { warnings, ...rows }: Pick<Layout, "header" | "body" | "warnings">,
  columns: Column[],
  { address, amount, memo, tokens }: { address: Column; amount: Column; memo?: Column; tokens: Column[] },
): Layout {
  const ignored = columns.filter((column) => ![address, amount, memo, ...tokens].includes(column));
  return {
    ...rows,
    address: address.index,
    amount: amount.index,
    memo: memo?.index,
    tokens: tokens.filter(({ cells }) => cells.length > 0).map(({ index }) => index),
    warnings: [...warnings, ...ignored.flatMap(warningAbout)],
  };
}

function warningAbout(column: Column): string[] {
  const { name, means, cells, hasAddress, hasAmount } = column;
  const ignored = `Column ${label(column)} is ignored`;
  if (cells.some(mentionsKey)) return [`${ignored}. It holds hashes or private keys: keep keys out of this file.`];
  if (hasAddress) return [`${ignored}, though it holds addresses.`];
  if (hasAmount && !means.counts) return [`${ignored}, though it holds numbers.`];
  if (cells.some((cell) => CURRENCIES.has(cell.toLowerCase()))) return [`${ignored}, though it names currencies.`];
  return cells.length > 0 && (means.matters || means.maybeAmount || name === "") ? [`${ignored}.`] : [];
}
