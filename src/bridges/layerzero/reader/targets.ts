import type { HubConnection } from "../../../client/hub";
import type { TokenInfo } from "../../../client/tokens";

/** One asset of one endpoint, on the chain whose LayerZero id is `eid`. */
export interface Target {
  eid: number;
  processorEndpoint: string;
  tokenAddress: string;
}

export type NamedTarget = Target & { network: string; token: TokenInfo };

/** Some assets of a hub's endpoint: by default, every listed one. */
export async function targetsOn(
  hub: HubConnection,
  place: { network: string; eid: number },
  tokens?: TokenInfo[],
): Promise<NamedTarget[]> {
  const processorEndpoint = hub.deployment.address;
  return (tokens ?? (await hub.listedTokens())).map((token) => ({
    ...place,
    processorEndpoint,
    token,
    tokenAddress: token.address,
  }));
}

const rank = ({ eid, processorEndpoint, tokenAddress }: Target): bigint =>
  (BigInt(eid) << 320n) | (BigInt(processorEndpoint) << 160n) | BigInt(tokenAddress);

/** The one form of a set that the reader takes: ascending, and without repeats. */
export function sortTargets<T extends Target>(targets: T[]): T[] {
  const byRank = new Map(targets.map((target) => [rank(target), target]));
  return [...byRank].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, target]) => target);
}
