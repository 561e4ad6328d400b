// What a replica shows to anybody: its snapshot, and one account's proofs.
import type { Environment } from "../host/execution";
import { type LeafReader, State, balanceId } from "../host/state";
import type { BalanceProofs } from "../protocol/balance-proofs";
import type { PublicLeaf } from "../protocol/public-leaves";
import type { LazySnapshot, Snapshot, SnapshotHead } from "../protocol/snapshot";
import type { EndpointDeployment } from "../protocol/types";
import type { Feed } from "./feed/feed";
import type { Replica } from "./replica";

/** A replica as of a block. It holds only until the next `await`. */
export interface Confirmed {
  deployment: EndpointDeployment;
  applicationId: bigint;
  blockNumber: number;
  blockHash: string;
  replica: Replica;
  feed?: Feed;
  /** The chain's, at present. */
  time: bigint;
  pending: () => PendingState | undefined;
}

/** What a processor expects after all that it knows of. */
export interface PendingState {
  state: LeafReader;
  owner: string;
  environment: Environment;
}

function headOf({ deployment: endpoint, applicationId, blockNumber, blockHash, replica }: Confirmed): SnapshotHead {
  const { state, head, tail, parked } = replica;
  return {
    endpoint,
    applicationId,
    blockNumber,
    blockHash,
    head,
    tail,
    stateRoot: state.root,
    requests: [...parked.values(), ...replica.queued()],
  };
}

export function snapshotOf(confirmed: Confirmed): Snapshot {
  return { ...headOf(confirmed), leaves: confirmed.replica.state.publicLeaves() };
}

/** The same for the price of copying a list. A leaf never changes, so the copy holds while the replica moves on. */
export function lazySnapshotOf(confirmed: Confirmed): LazySnapshot {
  const { state } = confirmed.replica;
  if (!(state instanceof State)) return snapshotOf(confirmed);
  const leaves = state.leaves.slice();
  const slice = (from: number, to: number): PublicLeaf[] => state.publicLeaves(leaves.slice(from, to));
  return { ...headOf(confirmed), leaves: { length: leaves.length, slice } };
}

/** A confidential application has none. @param account In lower case. */
export function proofsOf(
  { replica, applicationId, blockNumber }: Confirmed,
  account: string,
): BalanceProofs | undefined {
  const { state, tokens } = replica;
  if (!(state instanceof State)) return undefined;
  const balances = tokens.flatMap((token) => {
    const id = balanceId(account, token.toLowerCase());
    const [leaf, position, proof] = [state.get(id), state.positionOf(id), state.proofOf(id)];
    if (leaf?.kind !== "balance" || position === undefined || proof === undefined) return [];
    return { tokenAddress: leaf.tokenAddress, amount: leaf.amount, position, proof };
  });
  return { applicationId, blockNumber, stateRoot: state.root, leaves: state.leaves.length, balances };
}
