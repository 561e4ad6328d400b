import type { Holding, Holdings } from "../../src/client";
import { SealedHoldingsError, holdingsOf } from "../../src/client/holdings";
import type { Site } from "./session";

/** An account's holdings. If `isSealed`, no key at hand opens them, and no asset has `settled`. */
export interface Position extends Omit<Holdings, "assets"> {
  assets: (Omit<Holding, "settled"> & { settled?: bigint })[];
  isSealed: boolean;
}

export async function positionOf({ hub, applicationId }: Site, account: string): Promise<Position> {
  try {
    return { ...(await holdingsOf(hub, applicationId, account)), isSealed: false };
  } catch (error) {
    if (error instanceof SealedHoldingsError) return { ...error.holdings, isSealed: true };
    throw error;
  }
}
