// Cuts a list of payments into as few requests as fit.
import { UserError } from "../../errors";
import {
  BATCH_BYTES,
  ROW_BYTES,
  type Row,
  type Standing,
  encodePayments,
  rowInHex,
  standingAfter,
} from "../../host/payments-codec";
import { DEFAULT_LIMITS, type Manifest } from "../../protocol/manifest";
import { mostBalances } from "../../protocol/sealed/room";

export interface Part {
  payload: string;
  /** The indexes of its first row, and of the one after its last. */
  from: number;
  to: number;
}

export interface Batching {
  tokenId: number;
  reference: string;
  manifest?: Manifest;
  /** The largest payload that the route carries. */
  room: number;
}

/** The most that sealing adds to a payload. */
const SEALING_BYTES = 256;
/** Half as much again as the ledger as a guest takes for the longest row. The rest of a request takes less than one more. */
const ROW_FUEL = 38_000;
/** A sealed part has the size of this many of the longest rows, or of a full part. */
const PADDED_ROWS = [4, 16, 64];

/** The parts that go on from a standing. */
export function partsOf(rows: readonly Row[], standing: Standing, batching: Batching): Part[] {
  const { tokenId, reference, manifest } = batching;
  const most = mostRows(batching);
  const parts: Part[] = [];
  for (let batch = standing; batch.count < rows.length;) {
    let room = batching.room - BATCH_BYTES;
    const some = rows.slice(batch.count, batch.count + most).filter((row) => (room -= rowInHex(row).length / 2) >= 0);
    const padded = Math.min(PADDED_ROWS.find((count) => count >= some.length) ?? most, most);
    const size = manifest?.confidential ? BATCH_BYTES + ROW_BYTES * padded : 0;
    const payload = encodePayments({ tokenId, batch: { ...batch, reference }, rows: some }, size);
    parts.push({ payload, from: batch.count, to: batch.count + some.length });
    batch = standingAfter(batch, tokenId, some);
  }
  return parts;
}

/** Beside its payees, a part changes the payer's balance and the reference's entry. */
function mostRows({ manifest, room }: Batching): number {
  const { changedLeaves, fuel } = manifest?.limits ?? DEFAULT_LIMITS;
  const bounds = [changedLeaves - 2];
  if (manifest?.code.kind === "wasm") bounds.push(Math.floor(fuel / ROW_FUEL) - 1);
  // Where a sealed part ends must not hang on its rows either.
  if (manifest?.confidential)
    bounds.push(mostBalances(manifest) - 1, Math.floor((room - SEALING_BYTES - BATCH_BYTES) / ROW_BYTES));
  if (Math.min(...bounds) >= 1) return Math.min(...bounds);
  throw new UserError("The application's limits leave no room for a batch.", "Send each payment as a transfer.");
}
