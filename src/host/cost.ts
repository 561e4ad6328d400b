import { recordSize } from "../protocol/sealed/crowds";
import { Outcome } from "../protocol/types";
import type { Step } from "./decision";
import type { Program } from "./program";

export interface Cost {
  gas: number;
  /** Of the update's calldata. */
  bytes: number;
}

// Generous figures for an update's cost, as if every slot that it writes were new. Gas estimation has the last word.
const GAS = { update: 300_000, request: 45_000, payout: 55_000, byte: 40 };
const BYTES = { request: 544, withdrawal: 96, leaf: 58 };

/** Nodes do not relay a transaction over 128 KiB. Where a node takes less, the poster shrinks the update. */
const MAX_CALLDATA_BYTES = 120_000;

/** What an update costs with no request in it, and what each request adds before its effects. */
export const UPDATE_COST: Cost = { gas: GAS.update, bytes: 0 };
export const REQUEST_COST: Cost = { gas: GAS.request, bytes: BYTES.request };

/** What a request's or a message's effects add to an update. */
export function costOf({ request, outcome, result, withdrawals, writes }: Step, { manifest }: Program): Cost {
  const crowdSize = manifest?.confidential?.crowdSize;
  // As if no two balances shared a crowd, so that where an update ends tells nothing of who shares one.
  const [balance, entry] = crowdSize === undefined ? [BYTES.leaf, BYTES.leaf] : [recordSize(crowdSize), 0];
  let bytes = result.length / 2 + BYTES.withdrawal * withdrawals.length;
  for (const { kind } of writes.values()) bytes += kind === "balance" ? balance : kind === "entry" ? entry : 0;
  const payouts = withdrawals.length + (outcome !== Outcome.Completed && request.assetAmount > 0n ? 1 : 0);
  return { gas: GAS.payout * payouts + GAS.byte * bytes, bytes };
}

export const sum = (a: Cost, b: Cost): Cost => ({ gas: a.gas + b.gas, bytes: a.bytes + b.bytes });

export const fits = ({ gas, bytes }: Cost, maxGas: number): boolean => gas <= maxGas && bytes <= MAX_CALLDATA_BYTES;
