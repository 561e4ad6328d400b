import { encodeLedgerAction } from "../../../src/host/ledger-codec";

/** What one run reports. Times are in seconds, and memory is the process's peak resident size in bytes. */
export interface Figures {
  requestsPerSecond: number;
  peakMemory: number;
  restart: number;
  replay: number;
  /** The requests that the replay ran. */
  history: number;
}

export const STARTING_BALANCE = 10n ** 12n;
export const SEEDED_AT_ONCE = 250;
export const END_TO_END_REQUESTS = 2_000;

export const accountAt = (index: number): string => `0x${(0x10000 + index).toString(16).padStart(40, "0")}`;

/** The same requests in every run: nine transfers to each withdrawal, between accounts picked evenly. */
export function* ledgerRequests(accounts: number, count: number): Generator<{ sender: string; payload: string }> {
  let seed = 1;
  // Park and Miller's generator.
  const pick = (): string => accountAt((seed = (seed * 48_271) % 2_147_483_647) % accounts);
  for (let i = 0; i < count; i++) {
    const asset = { tokenId: 0, amount: BigInt(1_000 + i) };
    const payload = encodeLedgerAction(
      i % 10 === 9 ? { type: "withdraw", ...asset } : { type: "transfer", to: pick(), ...asset },
    );
    yield { sender: pick(), payload };
  }
}

export async function secondsOf(work: () => unknown): Promise<number> {
  const start = performance.now();
  await work();
  return (performance.now() - start) / 1_000;
}

export const peakMemory = (): number => process.resourceUsage().maxRSS * 1_024;
