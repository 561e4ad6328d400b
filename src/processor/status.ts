import type { Provider } from "ethers";
import type { ProcessorEndpoint } from "../typechain";
import type { Follower } from "./follower";

/** What anyone can watch, as of the node's latest block. Times are in seconds since 1970. */
export interface PublicStatus {
  blockTime: number;
  /** Requests that no update has passed yet, cancelled ones included. */
  queueDepth: number;
  freezeAfter: number;
  /** The oldest confirmed request that waits: `null` if there is none, `undefined` until the history has been read. */
  oldest?: { submittedAt: number; freezableAt: number } | null;
  assets: { tokenAddress: string; balance: bigint; liabilities: bigint }[];
}

export interface ChainStatus extends PublicStatus {
  payerBalance: bigint;
}

export interface StatusSources {
  provider: Provider;
  endpoint: ProcessorEndpoint;
  follower: Follower;
  applicationId: bigint;
}

export async function readStatus(sources: StatusSources): Promise<PublicStatus> {
  const { provider, endpoint, follower, applicationId } = sources;
  const block = await provider.getBlock("latest");
  if (block === null) throw new Error("the node has no latest block");
  const at = { blockTag: block.number };
  const app = await endpoint.getApplication(applicationId, at);
  const assets: PublicStatus["assets"] = [];
  for (const tokenAddress of await endpoint.listedTokens(at)) {
    const [balance, liabilities] = await endpoint.solvency(tokenAddress, at);
    assets.push({ tokenAddress, balance, liabilities });
  }

  const queueDepth = Number(app.tail - app.head);
  const freezeAfter = Number(app.freezeAfter);
  const status = { blockTime: block.timestamp, queueDepth, freezeAfter, assets };
  if (queueDepth > 0 && !follower.hasCheckpoint) return status;
  for (const request of follower.replica.queued()) {
    if (request.cancelled || request.index < app.head) continue;
    const submittedAt = Number(request.submittedAt);
    const freezableAt = Math.max(submittedAt, Number(app.updatedAt)) + freezeAfter;
    return { ...status, oldest: { submittedAt, freezableAt } };
  }
  return { ...status, oldest: null };
}
