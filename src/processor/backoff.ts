import { setTimeout as sleep } from "node:timers/promises";

const MAX_BACKOFF_MS = 30_000;

/** Pauses for `pollMs`, doubled for each failure in a row after the first, or until `signal` aborts. */
export async function backOff(pollMs: number, failures: number, signal?: AbortSignal): Promise<void> {
  const pause = Math.min(pollMs * 2 ** Math.max(failures - 1, 0), Math.max(MAX_BACKOFF_MS, pollMs));
  await sleep(pause, undefined, { signal }).catch(() => undefined);
}
