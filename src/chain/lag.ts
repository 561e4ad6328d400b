import type { Provider } from "ethers";
import { Transport } from "./transport";

/** How often to look for what a backend that lags may have left out. */
export const LAG_TRIES = 8;

export interface LagOptions {
  tries?: number;
  /** Asked after each look that found nothing. False ends the search. */
  mayLag?: () => boolean | Promise<boolean>;
}

/** Looks again, after a pause, for what a backend that lags may have left out. */
export async function despiteLag<T>(
  provider: Provider,
  look: () => Promise<T | null | undefined>,
  { tries = LAG_TRIES, mayLag = () => true }: LagOptions = {},
): Promise<T | undefined> {
  const transport = Transport.over(provider);
  for (let tried = 1; ; await transport.rest(tried++)) {
    const found = (await look()) ?? undefined;
    if (found !== undefined || tried >= tries || transport.options.inProcess || !(await mayLag())) return found;
  }
}
