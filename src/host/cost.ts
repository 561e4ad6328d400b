import { crowdsForCode } from "../protocol/code-leaves";
import { recordSize } from "../protocol/sealed/crowds";
import { Outcome } from "../protocol/types";
import type { Step } from "./decision";
import type { Program } from "./program";
import { CODE_ID, type Leaf } from "./state";

export interface Cost {
  gas: number;
  /** Of the update's calldata. */
  bytes: number;
  /** The bytes that it writes, of which the chain sees only hashes. */
  stored: number;
}

/** EIP-7623's floor for a byte of calldata, which is the most that one can cost. */
export const GAS_PER_BYTE = 40;
// Generous figures for an update's cost, as if every slot that it writes were new. Gas estimation has the last word.
const GAS = { update: 300_000, request: 45_000, payout: 55_000, byte: GAS_PER_BYTE };
const BYTES = { request: 544, withdrawal: 96, leaf: 58, code: 7 * 37 };

/** Nodes do not relay a transaction over 128 KiB. Where a node takes less, the poster shrinks the update. */
const MAX_CALLDATA_BYTES = 120_000;
/** So that no update takes much memory, or much time to hash and to save. */
const MAX_STORED_BYTES = 16 * 2 ** 20;

/** What an update costs with no request in it, and what each request adds before its effects. */
export const UPDATE_COST: Cost = { gas: GAS.update, bytes: 0, stored: 0 };
export const REQUEST_COST: Cost = { gas: GAS.request, bytes: BYTES.request, stored: 0 };

export function storedBytes(leaves: ReadonlyMap<unknown, Leaf | undefined>): number {
  let bytes = BYTES.leaf * leaves.size;
  for (const leaf of leaves.values()) {
    if (leaf?.kind === "entry") bytes += (leaf.key.length + leaf.value.length) / 2;
    else if (leaf?.kind === "host") bytes += leaf.value.length / 2;
  }
  return bytes;
}

/** What the record of the code takes of a diff. */
const codeBytes = (crowdSize?: number): number =>
  crowdSize === undefined ? BYTES.code : crowdsForCode(crowdSize) * recordSize(crowdSize);

/** What a request's or a message's effects add to an update. */
export function costOf({ request, outcome, result, withdrawals, writes }: Step, { manifest }: Program): Cost {
  const crowdSize = manifest?.confidential?.crowdSize;
  // As if no two balances shared a crowd, so that where an update ends tells nothing of who shares one.
  const [balance, entry] = crowdSize === undefined ? [BYTES.leaf, BYTES.leaf] : [recordSize(crowdSize), 0];
  let bytes = result.length / 2 + BYTES.withdrawal * withdrawals.length;
  for (const { kind } of writes.values()) bytes += kind === "balance" ? balance : kind === "nonce" ? 0 : entry;
  if (writes.has(CODE_ID)) bytes += codeBytes(crowdSize);
  const payouts = withdrawals.length + (outcome !== Outcome.Completed && request.assetAmount > 0n ? 1 : 0);
  return { gas: GAS.payout * payouts + GAS.byte * bytes, bytes, stored: storedBytes(writes) };
}

/** The bytes that a ledger's transfer takes of a bundle, and what it adds to an update. */
export function usualTransfer({ manifest }: Program): [bytes: number, cost: Cost] {
  const crowdSize = manifest?.confidential?.crowdSize;
  const [sent, bytes] = crowdSize === undefined ? [102, 2 * BYTES.leaf] : [227, 2 * recordSize(crowdSize)];
  return [sent, { gas: GAS.byte * bytes, bytes, stored: 2 * BYTES.leaf }];
}

export const sum = (a: Cost, b: Cost): Cost => ({
  gas: a.gas + b.gas,
  bytes: a.bytes + b.bytes,
  stored: a.stored + b.stored,
});

export const fits = ({ gas, bytes, stored }: Cost, maxGas: number): boolean =>
  gas <= maxGas && bytes <= MAX_CALLDATA_BYTES && stored <= MAX_STORED_BYTES;
