import type { Provider, TransactionReceipt } from "ethers";
import { NodeError, unlessPruned } from "../../chain/failures";
import { MAX_LAG } from "../../chain/horizon";
import { despiteLag } from "../../chain/lag";
import { type WaitOptions, poll } from "../../chain/waiting";
import { type Remedy, UserError, coded } from "../../errors";

// What following a transfer needs of a node that may lag, hang, or have thrown the past away.

/** About twenty seconds of asking. */
const RECEIPT_TRIES = 24;

export const lacksHistory = (what: string): NodeError => new NodeError("pruned", what);

/** A block's time, or `undefined` if the node does not have the block. */
export async function timeOf(provider: Provider, blockNumber: number): Promise<number | undefined> {
  return (await unlessPruned(provider.getBlock(blockNumber)))?.timestamp;
}

/** The receipt of the transaction that a user says started a transfer. */
export async function sentReceipt(provider: Provider, network: string, hash: string): Promise<TransactionReceipt> {
  const receipt = await despiteLag(provider, () => provider.getTransactionReceipt(hash));
  if (receipt === undefined) {
    throw new UserError(
      `Network ${network} has not mined a transaction ${hash}.`,
      coded(
        "notMined",
        "Look on the network that it was sent on, or wait for it to be mined. If it is old, use an RPC address that keeps it.",
      ),
    );
  }
  if (receipt.status === 0) throw new UserError(`Transaction ${hash} reverted, so nothing left.`, "Send it again.");
  return receipt;
}

/** The receipt of a transaction that is known to be mined. */
export async function minedReceipt(
  provider: Provider,
  { transactionHash, blockNumber = Infinity }: { transactionHash: string; blockNumber?: number },
): Promise<TransactionReceipt> {
  const look = (): Promise<TransactionReceipt | null> => provider.getTransactionReceipt(transactionHash);
  const first = await look();
  if (first !== null) return first;
  const reason = `it has no receipt of transaction ${transactionHash}.`;
  if (blockNumber < (await provider.getBlockNumber()) - MAX_LAG) throw lacksHistory(reason);
  const receipt = await despiteLag(provider, look, { tries: RECEIPT_TRIES });
  if (receipt === undefined) throw new NodeError("behind", reason);
  return receipt;
}

/**
 * Polls for the end of something that was sent. `undefined` means that the node answered, and did not show it in time.
 * @param remedy What to do if the node fails. Its usual "try again" would have the user pay twice.
 */
export async function pollSent<T>(
  look: () => Promise<T | undefined>,
  options: WaitOptions | undefined,
  remedy: Remedy,
): Promise<T | undefined> {
  let isLooking = false;
  try {
    const found = await poll(() => ((isLooking = true), look().finally(() => (isLooking = false))), options);
    if (isLooking) throw new NodeError("down", "it gave no answer before the time ran out.");
    return found;
  } catch (error) {
    throw error instanceof NodeError ? Object.assign(error, remedy) : error;
  }
}
