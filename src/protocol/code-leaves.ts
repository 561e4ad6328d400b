// The record of an application's code stands in its diffs in the clear, so whoever has the state has the record, and no
// service or snapshot can leave it out. It is cut into pieces, which lie where any release's client takes any bytes.
import { digitsOf, fromHex, joined, toHex } from "./bytes";
import type { SealedLeaf } from "./diff";
import { NOTE_SIZE, encodeRecord, nonceOfCrowd, notesOf } from "./sealed/crowds";

/** 0x89, "PE-CODE" and a line feed, and six zeros. Nobody can find a Keccak hash, or derive a nonce, that starts so. */
const TAG = "0x8950452d434f44450a000000000000";
const [PIECES, PIECE_SIZE] = [7, 16];
const CROWD_NONCE = `${TAG}00`;

const pieceOf = (record: string, index: number): string =>
  record.slice(2 + 2 * PIECE_SIZE * index, 2 + 2 * PIECE_SIZE * (index + 1)).padEnd(2 * PIECE_SIZE, "0");

/** In a public state each of these stands in place of an entry's hash. */
export const entriesOfCode = (record: string): string[] =>
  Array.from({ length: PIECES }, (_, index) => TAG + digitsOf(index, 1) + pieceOf(record, index));

export const isOfCode = (entryHash: string): boolean => entryHash.startsWith(TAG);

/** The tree does not fix the order of its leaves, so each piece has its index. */
export function codeInEntries(entryHashes: readonly string[]): string | undefined {
  const pieces = entryHashes.filter(isOfCode).sort();
  return pieces.length === PIECES ? `0x${pieces.map((each) => each.slice(-2 * PIECE_SIZE)).join("")}` : undefined;
}

/** How many crowds a confidential state sets aside for it, before those of the balances. */
export const crowdsForCode = (crowdSize: number): number => Math.ceil(PIECES / crowdSize);

/** @param fillingAt The commitment of an empty position, which is what each of theirs has. */
export function crowdsOfCode(
  record: string,
  crowdSize: number,
  fillingAt: (nonce: Uint8Array, position: number) => Uint8Array,
): Uint8Array[] {
  const nonce = fromHex(CROWD_NONCE);
  const slotAt = (position: number): Uint8Array =>
    joined(fillingAt(nonce, position), fromHex(`0x${pieceOf(record, position).padEnd(2 * NOTE_SIZE, "0")}`));
  return Array.from({ length: crowdsForCode(crowdSize) }, (_, index) =>
    encodeRecord(
      index,
      nonce,
      Array.from({ length: crowdSize }, (_, member) => slotAt(index * crowdSize + member)),
    ),
  );
}

export function codeInCrowds(crowds: readonly SealedLeaf[], crowdSize: number): string | undefined {
  const records = crowds.slice(0, crowdsForCode(crowdSize)).map(({ data }) => fromHex(data));
  const notes = records.filter((record) => toHex(nonceOfCrowd(record)) === CROWD_NONCE).flatMap(notesOf);
  return notes.length < PIECES ? undefined : toHex(joined(...notes.map((note) => note.subarray(0, PIECE_SIZE))));
}
