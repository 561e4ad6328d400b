// What an authority gets. docs/sealed-formats.md gives the layout.
import { UserError } from "../../errors";
import { roundUp } from "./keyring";

/** The account is in lower case. */
export interface ReportRow {
  account: string;
  tokenId: number;
  amount: bigint;
}

/** A result has the rows themselves, or the SHA-256 of a file that has them. */
export type ReportResult = { rows: ReportRow[] } | { fileHash: string };

/** The most rows that a result holds. */
export const MAX_ROWS = 96;
const ROW_DIGITS = 2 * (20 + 2 + 15);
const HASH_DIGITS = 64;
const [ROWS, FILE] = ["0x00", "0x01"];

/** Rows of zeros fill it up to a multiple of `unit`. */
export function encodeRows(rows: readonly ReportRow[], unit: number): string {
  const records = rows.map(
    ({ account, tokenId, amount }) =>
      account.slice(2) + tokenId.toString(16).padStart(4, "0") + amount.toString(16).padStart(30, "0"),
  );
  return ROWS + records.join("").padEnd(ROW_DIGITS * roundUp(Math.max(rows.length, 1), unit), "0");
}

export const encodeFileHash = (hash: string): string => FILE + hash.slice(2);

/** Reads an opened result or file. Balances of zero are left out. */
export function decodeReport(hex: string): ReportResult {
  if (hex.startsWith(FILE) && hex.length === FILE.length + HASH_DIGITS)
    return { fileHash: `0x${hex.slice(FILE.length)}` };
  // Read as rows, anything else would pass for a report with fewer balances.
  if (!hex.startsWith(ROWS) || (hex.length - ROWS.length) % ROW_DIGITS !== 0) {
    throw new UserError("The report is malformed, or of a later release.", "Update this package, or ask for another.");
  }
  const rows: ReportRow[] = [];
  for (let at = ROWS.length; at < hex.length; at += ROW_DIGITS) {
    const [account, tokenId, amount] = [
      hex.slice(at, at + 40),
      hex.slice(at + 40, at + 44),
      hex.slice(at + 44, at + 74),
    ];
    rows.push({ account: `0x${account}`, tokenId: parseInt(tokenId, 16), amount: BigInt(`0x${amount}`) });
  }
  return { rows: rows.filter(({ amount }) => amount > 0n) };
}
