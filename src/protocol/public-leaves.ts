import { getAddress } from "ethers";
import { fromHex } from "./bytes";
import type { LeafChange } from "./diff";
import { createStateHasher } from "./hashing";
import { MerkleTree } from "./merkle-tree";

/** A leaf as far as anybody can know it. The diff that lists them all, in order, builds the state from nothing. */
export type PublicLeaf = Readonly<Extract<LeafChange, { kind: "newBalance" | "newEntry" }>>;

export interface ProvenBalance {
  account: string;
  tokenAddress: string;
  amount: bigint;
  /** What `exit` takes. */
  proof: string[];
}

/** An application's state as far as anybody can know it: the balances in clear, the rest as hashes. */
export interface PublicState {
  root: string;
  /** The account's balances that are not zero. */
  balancesOf(account: string): ProvenBalance[];
}

/** A diff changes a leaf that no earlier one created. */
export class MisfitError extends Error {}

/** Applies a diff's changes, and returns those that take the existing leaves back, in the order to apply them in. */
export function applyChanges(leaves: PublicLeaf[], changes: readonly LeafChange[]): LeafChange[] {
  const undo: LeafChange[] = [];
  for (const change of changes) {
    if (!("position" in change)) {
      leaves.push(change);
      continue;
    }
    const { position } = change;
    const leaf = leaves.at(position);
    if (change.kind === "balance" && leaf?.kind === "newBalance") {
      undo.push({ ...change, amount: leaf.amount });
      leaves[position] = { ...leaf, amount: change.amount };
    } else if (change.kind === "entry" && leaf?.kind === "newEntry") {
      undo.push({ ...change, entryHash: leaf.entryHash });
      leaves[position] = { ...leaf, entryHash: change.entryHash };
    } else throw new MisfitError(`one changes leaf ${position}, which no earlier one created as a ${change.kind}`);
  }
  return undo.reverse();
}

/** Hashes the leaves as they are now. Later changes to them leave the result as it is. */
export async function proveLeaves(current: readonly PublicLeaf[]): Promise<PublicState> {
  const leaves = [...current];
  const hasher = await createStateHasher();
  const tree = MerkleTree.of(hasher, leaves.length, (position) => {
    const leaf = leaves[position];
    return leaf.kind === "newBalance"
      ? hasher.balanceLeaf(leaf.account, leaf.tokenAddress, leaf.amount)
      : hasher.entryLeaf(fromHex(leaf.entryHash));
  });

  function balancesOf(account: string): ProvenBalance[] {
    const wanted = account.toLowerCase();
    const balances: ProvenBalance[] = [];
    leaves.forEach((leaf, position) => {
      if (leaf.kind !== "newBalance" || leaf.account !== wanted || leaf.amount === 0n) return;
      const owned = { account: getAddress(wanted), tokenAddress: getAddress(leaf.tokenAddress) };
      balances.push({ ...owned, amount: leaf.amount, proof: tree.proof(position) });
    });
    return balances;
  }
  return { root: tree.root, balancesOf };
}
