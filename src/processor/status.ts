import type { Provider } from "ethers";
import { readCommittee } from "../chain/committee";
import { MAX_LAG } from "../chain/horizon";
import { logPages } from "../chain/logs";
import { applicationTopics, submittedRequests } from "../protocol/events";
import type { EndpointId, SubmittedRequest } from "../protocol/types";
import type { ProcessorEndpoint } from "../typechain";
import type { Follower } from "./follower";

/** What anyone can watch, as of the node's latest block. Times are in seconds since 1970. */
export interface PublicStatus {
  blockTime: number;
  /** Requests that no update has passed yet, cancelled ones included. */
  queueDepth: number;
  freezeAfter: number;
  /** The oldest request that waits: `null` if there is none, `undefined` until the history has been read. */
  oldest?: { submittedAt: number; freezableAt: number } | null;
  assets: { tokenAddress: string; balance: bigint; liabilities: bigint }[];
}

export interface ChainStatus extends PublicStatus {
  payerBalance: bigint;
}

export interface StatusSources {
  provider: Provider;
  endpoint: ProcessorEndpoint;
  deployment: EndpointId;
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
  const request = queueDepth === 0 ? undefined : await oldestIn(sources, app, block.number);
  if (request === undefined) return { ...status, oldest: null };
  const submittedAt = Number(request.submittedAt);
  // Under a committee, no update puts a freeze off.
  const committee = await readCommittee(provider, sources.deployment, applicationId, app.owner, block.number);
  const since = committee ? submittedAt : Math.max(submittedAt, Number(app.updatedAt));
  return { ...status, oldest: { submittedAt, freezableAt: since + freezeAfter } };
}

/** It asks the node itself for one that is not confirmed, so that the answer holds even if the loop is stuck. */
async function oldestIn(
  { provider, endpoint, deployment, follower, applicationId }: StatusSources,
  { head, tail }: { head: bigint; tail: bigint },
  toBlock: number,
): Promise<SubmittedRequest | undefined> {
  const { replica, checkpoint } = follower;
  for (const request of replica.queued()) if (!request.cancelled && request.index >= head) return request;
  if (tail <= replica.tail) return undefined;
  const fromBlock = checkpoint?.blockNumber ?? Math.max(toBlock - MAX_LAG, 0);
  const query = {
    address: deployment.address,
    topics: applicationTopics(["RequestSubmitted"], applicationId),
    fromBlock,
    toBlock,
  };
  for await (const { logs } of logPages(provider, query, { skipPruned: true })) {
    for (const log of logs) {
      const [request] = submittedRequests(deployment.address, [log]);
      if (request.index >= head && (await endpoint.isQueued(request, { blockTag: toBlock }))) return request;
    }
  }
  return undefined;
}
