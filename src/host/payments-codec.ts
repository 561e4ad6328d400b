// The ledger's transfer with a memo, and its batches. docs/formats.md gives the layouts.
import { sha256 } from "@noble/hashes/sha2";
import { UserError } from "../errors";
import { MAX_MEMO_BYTES } from "../input/memo";
import { digitsOf, fromHex, hexReader, toHex, utf8 } from "../protocol/bytes";
import { MAX_LIABILITIES } from "../protocol/types";

/** The memo is in hex. */
export interface Row {
  to: string;
  amount: bigint;
  memo?: string;
}

/** How many rows a reference has paid, and their running hash. */
export interface Standing {
  count: number;
  hash: string;
}

/** A transfer has one row and no `batch`. */
export interface Payments {
  tokenId: number;
  batch?: Standing & { reference: string };
  rows: Row[];
}

export const QUERIES = { standing: "0x01", canReceive: "0x02" };
export const UNUSED: Standing = { count: 0, hash: `0x${"00".repeat(32)}` };
export const REFERENCE_SIZE = 16;
/** The most that a row takes, and what comes before a batch's rows. */
export const [ROW_BYTES, BATCH_BYTES] = [1 + 20 + 15 + 1 + MAX_MEMO_BYTES, 1 + 2 + REFERENCE_SIZE + 4 + 32];

const [TRANSFER, BATCH] = ["0x16", "0x17"];
/** In a row's first byte, beside the size of its amount. */
const HAS_MEMO = 0x10;

export const isPayments = (payload: string): boolean => payload.startsWith(TRANSFER) || payload.startsWith(BATCH);

/** A capital letter or a space must not make it another, under which all would be paid again. */
export const referenceOf = (text: string): string =>
  toHex(sha256(utf8(text.trim().toLowerCase().normalize())).subarray(0, REFERENCE_SIZE));

export const encodeStanding = ({ count, hash }: Standing): string => `0x${digitsOf(count, 4)}${hash.slice(2)}`;

/** An empty value is that of a reference which has paid nothing. */
export const decodeStanding = (hex: string): Standing =>
  hex === "0x" ? UNUSED : { count: Number(hex.slice(0, 10)), hash: `0x${hex.slice(10)}` };

/** The hash goes row by row, so it does not hang on where the parts were cut. */
export function standingAfter({ count, hash }: Standing, tokenId: number, rows: readonly Row[]): Standing {
  for (const row of rows) hash = toHex(sha256(fromHex(hash + digitsOf(tokenId, 2) + rowInHex(row))));
  return { count: count + rows.length, hash };
}

export function rowInHex({ to, amount, memo }: Row): string {
  if (amount <= 0n || amount > MAX_LIABILITIES) throw new UserError(`the amount ${amount} is not in 1 to 2^120 - 1`);
  const size = Math.ceil(amount.toString(16).length / 2);
  const text = memo === undefined ? "" : digitsOf(memo.length / 2 - 1, 1) + memo.slice(2);
  return digitsOf(text ? size | HAS_MEMO : size, 1) + to.slice(2).toLowerCase() + digitsOf(amount, size) + text;
}

/** @param size Zeros fill it up to this many bytes, so that once it is sealed its size hides its rows'. */
export function encodePayments({ tokenId, batch, rows }: Payments, size = 0): string {
  const terms = batch ? batch.reference.slice(2) + encodeStanding(batch).slice(2) : "";
  return ((batch ? BATCH : TRANSFER) + digitsOf(tokenId, 2) + terms + rows.map(rowInHex).join("")).padEnd(
    2 + 2 * size,
    "0",
  );
}

/** `undefined` for any other payload. It throws the reason for which a malformed one fails. */
export function decodePayments(payload: string): Payments | undefined {
  if (!isPayments(payload)) return undefined;
  const malformed = (): Error => new UserError("unreadable payload: the payments are malformed");
  const { take, rest, isDone } = hexReader(payload, TRANSFER.length, malformed);
  const tokenId = Number(take(2));
  const batch = payload.startsWith(BATCH)
    ? { reference: take(REFERENCE_SIZE), ...decodeStanding(take(36)) }
    : undefined;
  const rows: Row[] = [];
  for (let sizes; !isDone() && (sizes = Number(take(1))) !== 0;) {
    const [to, amount] = [take(20), take(sizes & 0xf)];
    const memoSize = sizes & HAS_MEMO ? Number(take(1)) : undefined;
    if (sizes >= 2 * HAS_MEMO || !/^0x(?!00)./.test(amount)) throw malformed();
    if (memoSize === 0 || (memoSize ?? 0) > MAX_MEMO_BYTES) throw malformed();
    rows.push({ to, amount: BigInt(amount), ...(memoSize && { memo: take(memoSize) }) });
  }
  if (/[^0]/.test(rest().slice(2)) || rows.length === 0 || (!batch && rows.length > 1)) throw malformed();
  return { tokenId, ...(batch && { batch }), rows };
}
