// @ts-expect-error The package has no types, and the one call that is needed is typed below.
import Papa from "papaparse";
import { UserError } from "../../errors";
import { decodeText } from "../text";
import { isAddress, mentionsAddress } from "./cells";

const csv = Papa as {
  parse(text: string, config: { delimiter: string; newline: "\n" }): { data: string[][]; errors: { row: number }[] };
};

export const MAX_PAYMENT_FILE_BYTES = 2 * 1024 * 1024;
const MAX_COLUMNS = 256;

/** A tab comes last, since it may be only padding beside another. */
const SEPARATORS = [",", ";", "|", "\t"];
const SEP_LINE = /^"?sep=([^\n"])"?[,;|\t ]*\n/i;
const SAVE_AS_CSV = "Save the sheet as CSV, in UTF-8.";

export interface Row {
  /** As a spreadsheet shows it: empty rows count, and a `sep=` line does not. */
  number: number;
  cells: string[];
}

export interface Sheet {
  /** Those that are not empty. */
  rows: Row[];
  separator: string;
  /** It is neither UTF-8 nor UTF-16, and was read as Windows-1252. */
  isLegacy: boolean;
}

/** Splits a file into rows of trimmed cells. */
export function readSheet(bytes: Uint8Array): Sheet {
  if (bytes.length > MAX_PAYMENT_FILE_BYTES) {
    throw new UserError(
      `The file is larger than ${MAX_PAYMENT_FILE_BYTES / 2 ** 20} MiB.`,
      "Save only the columns that are needed as CSV, or split the file.",
    );
  }
  const { text: decoded, isLegacy } = decode(bytes);
  const lines = `${decoded.replace(/\r\n?/g, "\n")}\n`;
  const declared = SEP_LINE.exec(lines);
  const text = lines.slice(declared?.[0].length);
  const separator = declared?.[1] ?? separatorOf(text);

  const { data, errors } = csv.parse(text, { delimiter: separator, newline: "\n" });
  const rows: Row[] = [];
  data.forEach((raw, i) => {
    if (i === errors[0]?.row || raw.some(hasStrayQuote)) {
      throw new UserError(
        `Row ${i + 1}: A quotation mark is not closed where its cell ends.`,
        "Take it out, or save the file from a spreadsheet.",
      );
    }
    if (raw.every((cell) => cell.trim() === "")) return;
    if (raw.slice(MAX_COLUMNS).some((cell) => cell.trim() !== "")) {
      throw new UserError(`Row ${i + 1}: It has more than ${MAX_COLUMNS} columns.`, "Give each payment its own row.");
    }
    rows.push({ number: i + 1, cells: raw.slice(0, MAX_COLUMNS).map(unwrap) });
  });
  return { rows, separator, isLegacy };
}

function decode(bytes: Uint8Array): { text: string; isLegacy: boolean } {
  const start = String.fromCharCode(...bytes.subarray(0, 4));
  if (start === "PK\x03\x04" || start === "\xd0\xcf\x11\xe0") {
    throw new UserError("The file is a workbook, such as .xlsx, .ods or .numbers, or an archive.", SAVE_AS_CSV);
  }
  const text = decodeText(bytes);
  if (text.includes("\0") || /^(?:%PDF|\{\\rtf|\s*<(?:\?xml|!doctype|html|table))/i.test(text)) {
    throw new UserError("The file is not a table in plain text.", SAVE_AS_CSV);
  }
  // A file with any sign of Unicode is a damaged one: read in another encoding, its sound memos would change.
  const isUnicode = start.startsWith("\xef\xbb\xbf") || bytes.includes(0) || /[\x80-\ufffc]/.test(text);
  if (isUnicode || !text.includes("\ufffd")) return { text, isLegacy: false };
  // Unless it streams, Node 20 takes this encoding for Latin-1, which has no euro sign.
  const legacy = new TextDecoder("windows-1252").decode(bytes, { stream: true });
  // These are the bytes of U+FFFD itself.
  return legacy.includes("\xef\xbf\xbd") ? { text, isLegacy: false } : { text: legacy, isLegacy: true };
}

/** The separator that sets the most addresses apart, or else the commonest. Commas abound in amounts and in text. */
function separatorOf(text: string): string {
  const scores = SEPARATORS.filter((separator) => text.includes(separator)).map((separator) => {
    const cells = text.replaceAll("\n", separator).split(separator);
    const addresses = cells.filter((cell) => /^[\s"'=]*(?:0x)?[0-9a-f]{30,}[\s"]*$/i.test(cell)).length;
    // Where a spreadsheet has spoilt every address, a decimal comma must still not win.
    const commonness = cells.length - (separator === "," ? (text.match(/\d,\d/g)?.length ?? 0) : 0);
    return { separator, addresses, commonness: addresses === 0 ? commonness : 0 };
  });
  return scores.sort((a, b) => b.addresses - a.addresses || b.commonness - a.commonness)[0]?.separator ?? ",";
}

/** Two stray marks can pass for a pair, and make one cell of the payments between them. */
function hasStrayQuote(cell: string): boolean {
  const isCut = /^(?:=| +)"[^"]*$/.test(cell);
  return isCut || (cell.includes("\n") && mentionsAddress(cell) && !isAddress(cell.trim()));
}

/** Takes off what tells a spreadsheet that a cell is text, `="…"` or an apostrophe, and quotes that follow a space. */
function unwrap(cell: string): string {
  const inner = /^(?:=| +)"((?:[^"]|""){0,1000})"\s*$/.exec(cell)?.[1].replaceAll('""', '"') ?? cell;
  return inner.trim().replace(/^'+/, "").trim();
}
