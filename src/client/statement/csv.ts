// A statement as a file for a spreadsheet. docs/users/ledger.md describes it.
import { wholeTokens } from "../../input/amounts";
import { printable } from "../../input/text";
import { formatTime } from "../../input/values";
import type { AccountHistory } from "./history";
import type { HistoryLine } from "./lines";

type Row = Partial<Omit<HistoryLine, "kind">> & { kind: string };

const BYTE_ORDER_MARK = "\ufeff";
/** Where a cell could start as a formula, a number or a date. Many locales also start one after a semicolon. */
const UNSAFE_START = /^(?!\p{L}|0x|$)|(?<=;)(?=[\s"]*[=+\-@＝＋－＠])/gu;

/** After an apostrophe a spreadsheet takes anything as text. */
const asText = (text = ""): string => printable(text).replace(UNSAFE_START, "'");

/** A spreadsheet keeps only 15 digits of a number. */
const exactly = (amount?: bigint): string => asText(amount?.toString());

const inTokens = (amount: bigint | undefined, { token }: Row): string =>
  token && amount !== undefined ? wholeTokens(amount, token) : "";

/** As spreadsheets read a time in every locale: `2026-01-31 23:59:59`, in UTC. */
export const plainTime = (time: number): string => formatTime(time).replace(/T(.*)Z/, " $1");

const COLUMNS: Record<string, (row: Row, history: AccountHistory) => string | undefined> = {
  "Time (UTC)": ({ time }) => (time === undefined ? "" : plainTime(time)),
  Kind: ({ kind }) => kind,
  Token: ({ token }) => asText(token?.symbol),
  Amount: (row) => inTokens(row.amount, row),
  Balance: (row) => inTokens(row.balance, row),
  Counterparty: ({ counterparty }) => counterparty,
  Note: ({ text }) => asText(text),
  "Amount in base units": ({ amount }) => exactly(amount),
  "Balance in base units": ({ balance }) => exactly(balance),
  "Token address": ({ token }) => token?.address,
  Account: (_, { account }) => account,
  Id: ({ id }) => id,
  Block: ({ blockNumber }) => blockNumber?.toString(),
  Transaction: ({ transactionHash }) => transactionHash,
  "Session key": ({ sessionKey }) => sessionKey,
};

const quoted = (cell = ""): string => (/[",;]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);

/** RFC 4180, with the byte-order mark by which Excel knows UTF-8. */
export function historyCsv(history: AccountHistory): string {
  const { since, until, blockNumber, knownFromBlock, assets, lines } = history;
  const late = knownFromBlock === undefined ? undefined : `Events before block ${knownFromBlock} are not known`;
  const newest = `Events after block ${blockNumber} are not known`;
  const rows: Row[] = [
    ...assets.map(({ token, opening }) => ({ time: since, kind: "opening", token, balance: opening, text: late })),
    ...lines,
    ...assets.map(({ token, closing }) => ({ time: until, kind: "closing", token, balance: closing, text: newest })),
  ];
  const cells = rows.map((row) => Object.values(COLUMNS).map((column) => column(row, history)));
  return BYTE_ORDER_MARK + [Object.keys(COLUMNS), ...cells].map((row) => `${row.map(quoted).join()}\r\n`).join("");
}
