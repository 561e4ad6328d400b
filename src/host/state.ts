import { fromHex, toHex } from "../protocol/bytes";
import { type LeafChange, encodeDiff } from "../protocol/diff";
import type { StateHasher } from "../protocol/hashing";
import type { PublicLeaf } from "../protocol/public-leaves";
import { MerkleTree, type TreePatch } from "../protocol/merkle-tree";

/** A leaf with its content. All strings are lower-case hex. Leaves are never removed, only set to zero or empty. */
export type Leaf =
  | { kind: "balance"; account: string; tokenAddress: string; amount: bigint }
  | { kind: "entry"; key: string; value: string };

/** Leaves by `leafId`, in the order in which they were first written. That order gives new leaves their positions. */
export type Writes = Map<string, Leaf>;

export interface LeafReader {
  get(id: string): Leaf | undefined;
}

/** Writes that have been hashed but not applied. */
export interface Transition {
  previousRoot: string;
  root: string;
  diff: string;
  leaves: ReadonlyMap<number, Leaf>;
  patch: TreePatch;
}

export const balanceId = (account: string, tokenAddress: string): string => `${account}:${tokenAddress}`;

/** An entry's id is its key, which has no colon. */
export const leafId = (leaf: Leaf): string =>
  leaf.kind === "balance" ? balanceId(leaf.account, leaf.tokenAddress) : leaf.key;

/** An application's balances and key-value entries, under one Merkle tree. */
export class State implements LeafReader {
  readonly leaves: Leaf[];
  private readonly positions = new Map<string, number>();
  private readonly tree: MerkleTree;

  /** @param leaves An earlier state's leaves, in order. */
  constructor(
    private readonly hasher: StateHasher,
    leaves: readonly Leaf[] = [],
  ) {
    this.leaves = [...leaves];
    leaves.forEach((leaf, position) => this.positions.set(leafId(leaf), position));
    this.tree = MerkleTree.of(hasher, leaves.length, (position) => this.hash(leaves[position]));
  }

  get root(): string {
    return this.tree.root;
  }

  get(id: string): Leaf | undefined {
    const position = this.positions.get(id);
    return position === undefined ? undefined : this.leaves[position];
  }

  /** The leaves as the diffs have told them. */
  publicLeaves(): PublicLeaf[] {
    return this.leaves.map((leaf) => this.describe(leaf, undefined) as PublicLeaf);
  }

  prepare(writes: Writes): Transition {
    const leaves = new Map<number, Leaf>();
    const changes: LeafChange[] = [];
    let free = this.leaves.length;
    for (const [id, leaf] of writes) {
      const position = this.positions.get(id);
      leaves.set(position ?? free++, leaf);
      changes.push(this.describe(leaf, position));
    }
    const patch = this.tree.prepare(new Map([...leaves].map(([position, leaf]) => [position, this.hash(leaf)])));
    return { previousRoot: this.root, root: patch.root, diff: encodeDiff(changes), leaves, patch };
  }

  /** Applies a transition that was prepared on the state as it now stands. */
  apply({ leaves, patch }: Pick<Transition, "leaves" | "patch">): void {
    for (const [position, leaf] of leaves) {
      if (position >= this.leaves.length) this.positions.set(leafId(leaf), position);
      this.leaves[position] = leaf;
    }
    this.tree.apply(patch);
  }

  private hash(leaf: Leaf): Uint8Array {
    return leaf.kind === "balance"
      ? this.hasher.balanceLeaf(leaf.account, leaf.tokenAddress, leaf.amount)
      : this.hasher.entryLeaf(this.entryHash(leaf));
  }

  private describe(leaf: Leaf, position: number | undefined): LeafChange {
    if (leaf.kind === "balance") {
      return position === undefined
        ? { ...leaf, kind: "newBalance" }
        : { kind: "balance", position, amount: leaf.amount };
    }
    const entryHash = toHex(this.entryHash(leaf));
    return position === undefined ? { kind: "newEntry", entryHash } : { kind: "entry", position, entryHash };
  }

  private entryHash({ key, value }: { key: string; value: string }): Uint8Array {
    return this.hasher.entryHash(fromHex(key), fromHex(value));
  }
}
