export interface WaitOptions {
  /** By default there is no limit. */
  timeoutMs?: number;
  pollMs?: number;
  signal?: AbortSignal;
}

/** The longest delay that a timer takes. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

/** The outcome of `work`, or of `late` if that takes longer than `ms`. An abort rejects at once. */
export async function within<T>(work: Promise<T>, ms: number, late: () => T, signal?: AbortSignal): Promise<T> {
  let end!: () => void;
  const ended = new Promise<void>((resolve) => (end = resolve));
  const timer = ms > MAX_TIMER_MS ? undefined : setTimeout(end, ms);
  if (signal?.aborted) end();
  signal?.addEventListener("abort", end);
  try {
    return await Promise.race([work, ended.then(() => (signal?.throwIfAborted(), late()))]);
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", end);
  }
}

/** Fails if `work` takes longer than `ms`. */
export function answered<T>(work: Promise<T>, ms: number, what: string, signal?: AbortSignal): Promise<T> {
  const late = (): never => {
    throw Object.assign(new Error(`no answer to ${what} within ${ms} ms`), { code: "TIMEOUT" });
  };
  return within(work, ms, late, signal);
}

export function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  return within(new Promise<void>(() => undefined), ms, () => undefined, signal);
}

/** The pause after some failures in a row: `firstMs`, doubled for each further one, up to `maxMs`. */
export const backOff = (failures: number, firstMs: number, maxMs: number): number =>
  Math.min(firstMs * 2 ** Math.max(failures - 1, 0), Math.max(maxMs, firstMs));

/** How long a look that is under way when the time runs out may still take. */
const LAST_LOOK_MS = 2_000;

/** Calls `look` until it finds something. It gives `undefined` when the time runs out, even if the node hangs. */
export async function poll<T>(
  look: () => Promise<T | undefined>,
  { timeoutMs = Infinity, pollMs = 500, signal }: WaitOptions = {},
): Promise<T | undefined> {
  const giveUpAt = Date.now() + timeoutMs;
  const left = (): number => Math.max(giveUpAt - Date.now(), 0);
  for (;;) {
    const found = await within(look(), left() + LAST_LOOK_MS, () => undefined, signal);
    if (found !== undefined || left() === 0) return found;
    await sleep(Math.min(pollMs, left()), signal);
  }
}
