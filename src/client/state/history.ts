import { logPages } from "../../chain/logs";
import { UserError, coded } from "../../errors";
import type { Hub } from "./catch-up";

/** The contract shows that there is more than the node's logs tell of. */
export class HistoryError extends UserError {
  override readonly name = "HistoryError";

  /**
   * @param lacking What completes "It has no logs of …".
   * @param mayHideFunds False if the contract shows that no balance or deposit is among what is missing.
   */
  constructor(
    lacking: string,
    readonly mayHideFunds = true,
    /** What to do, if a snapshot would not help. */
    advice?: string,
  ) {
    const remedy = `${advice ?? "Give a recent snapshot, or use an RPC address that keeps all logs."} The start block must lie before the endpoint's creation.`;
    super(
      `The node lacks history: it has no logs of ${lacking}.`,
      advice ? coded("logsMissing", remedy, { advice }) : coded("snapshotNeeded", remedy),
    );
  }
}

/** Whether the node's logs go back to the endpoint's creation, which lists ETH. Only then does finding none mean much. */
export async function hasWholeHistory({ provider, endpoint, deployment }: Hub): Promise<boolean> {
  const query = { address: deployment.address, topics: [], fromBlock: deployment.startBlock };
  const listed = endpoint.interface.getEvent("TokenListed").topicHash;
  const toBlock = await provider.getBlockNumber();
  for await (const { logs } of logPages(provider, { ...query, toBlock }, { skipPruned: true })) {
    if (logs.length > 0) return logs.some(({ topics }) => topics[0] === listed && BigInt(topics[1]) === 0n);
  }
  return false;
}
