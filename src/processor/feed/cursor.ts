// A cursor names an event by its update and its place in that. The block's hash binds all that came before.
import { fromHex, toHex, utf8 } from "../../protocol/bytes";
import { NONCE_SIZE } from "../../protocol/sealed/keyring";
import { Refusal } from "../api/refusal";
import type { FeedView } from "./feed";
import type { Tables, Update } from "./tables";

const VERSION = "1";
const FORM = /^1-(\d{1,15})-(\d{1,15})-(\d{1,6})-[0-9a-f]{16}$/;
/** Any cursor fits, so a sealed one does not show how many digits it has. */
const SEALED_SIZE = 64;
/** A sealed cursor must be the same every time. With this cipher, a fixed nonce shows nothing else. */
const NONCE = new Uint8Array(NONCE_SIZE);

/** In a confidential application it is sealed, since the place in an update tells which request it was. */
export function cursorOf({ keys }: Tables, { blockNumber, first, start, blockHash }: Update, number: number): string {
  const text = [VERSION, blockNumber, first, number - start, blockHash.slice(2, 18)].join("-");
  return keys
    ? `${VERSION}-${toHex(keys.box("cursor", utf8(text), SEALED_SIZE, NONCE).subarray(NONCE_SIZE)).slice(2)}`
    : text;
}

/** The number of a cursor's event, in a replica with this head and block. */
export function locate(
  { tables, header }: FeedView,
  cursor: string,
  now: { head: number; blockNumber: number },
): number {
  const box = /^1-((?:[0-9a-f]{2})+)$/.exec(cursor)?.[1];
  const opened = box && tables.keys?.unbox("cursor", fromHex(toHex(NONCE) + box));
  const text = tables.keys ? Buffer.from(opened ?? "").toString() : cursor;
  const [, blockNumber, first, offset] = (FORM.exec(text) ?? []).map(Number);
  if (offset === undefined)
    throw new Refusal("badCursor", `${JSON.stringify(cursor)} is not a cursor of this application.`);

  const update = first < now.head ? tables.update(first) : undefined;
  const number = (update?.start ?? 0) + offset;
  if (update && number < update.end && cursorOf(tables, update, number) === cursor) return number;
  if (blockNumber > now.blockNumber)
    throw new Refusal("busy", `The cursor is of block ${blockNumber}, which this server has not confirmed.`, 5);
  if (first < header.first) {
    throw new Refusal(
      "cursorTooOld",
      `The cursor is from before block ${header.firstBlock}, where this server's feed begins.`,
    );
  }
  throw new Refusal(
    "cursorGone",
    `The cursor's event is not on the chain. A reorg of block ${blockNumber} may have removed it.`,
  );
}
