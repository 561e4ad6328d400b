import type { Bridge, NamedChain } from "../../bridges/common/chains";

/** What the page's host fills its first form with. It is trusted as far as the page itself is. Numbers are as typed. */
export interface Preset {
  endpoint?: string;
  chainId?: string;
  startBlock?: string;
  /** Only of a local chain, since a provider's address may hold a key. */
  rpc?: string;
  /** By application. */
  services?: Record<string, string>;
  /** By the bridge's name. */
  gateways?: Partial<Record<Bridge, string>>;
  /** Those that users come from, beside the well-known ones. */
  chains?: NamedChain[];
}
