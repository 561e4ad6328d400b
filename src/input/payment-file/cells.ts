import { ZeroAddress } from "ethers";
import { UserError } from "../../errors";
import { parseAddress } from "../addresses";
import { parseMemo } from "../memo";
import { shown } from "./problems";

export const isAddress = (cell: string): boolean => /^(?:0x)?[0-9a-f]{40}$/i.test(cell);
export const mentionsAddress = (text: string): boolean => /0x[0-9a-f]{20}|[0-9a-f]{40}/i.test(text);
export const mentionsKey = (cell: string): boolean => /(?<![0-9a-f])[0-9a-f]{60}/i.test(cell);
export const isScientific = (cell: string): boolean => /^[+-]?\d+(?:[.,]\d+)?e[+-]?\d{1,3}$/i.test(cell);

export const isSymbol = (cell: string, symbol: string): boolean => cell.toLowerCase() === symbol.trim().toLowerCase();

/** Whether a cell tries to name a payee, however badly. */
export const namesPayee = (cell: string): boolean => /^0x|\.eth$/i.test(cell) || mentionsAddress(cell);

/** Without the invisible characters that come along when a value is copied from a web page. */
export const visible = (cell: string): string =>
  cell.replace(/\u200d|[\u200b\u200c\u200e\u200f\u2060\ufeff]/g, "").trim();

export function refuseKey(cell: string): void {
  if (!mentionsKey(cell)) return;
  throw new UserError(
    "A cell looks like a private key.",
    "Take the key out of the file. If others have seen the file, move that key's funds.",
  );
}

export function payeeIn(cell: string): string {
  if (isScientific(cell) || /^\d[\d.,' ]{14,}$/.test(cell)) {
    throw new UserError(
      "The address has been turned into a number.",
      "Format the column of addresses as text, and paste them again with their 0x.",
    );
  }
  if (!isAddress(cell)) {
    throw new UserError(`The payee ${shown(cell)} is not an address.`, "Give each payee as 0x and 40 hex digits.");
  }
  const address = parseAddress(cell);
  if (address === ZeroAddress) throw new UserError("The payee is address zero.", "Give the payee's own address.");
  return address;
}

export function memoIn(cell: string): string | undefined {
  if (/^(?:#(?:REF!|N\/A|VALUE!|NAME\?|DIV\/0!)|\d[.,]\d+E\+\d\d)$/.test(cell)) {
    throw new UserError(
      `The memo ${shown(cell)} is what a spreadsheet has made of another.`,
      "Format the column of memos as text, and type it again.",
    );
  }
  return parseMemo(cell);
}
