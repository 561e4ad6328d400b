import type { StateHasher } from "../protocol/hashing";
import { MerkleTree, type PageHashes, type TreePatch } from "../protocol/merkle-tree";

/** Changes to one tree that have been hashed but not applied. */
export interface Change<L> {
  leaves: ReadonlyMap<number, L>;
  patch: TreePatch;
}

/** Leaves by position and by id. A fork holds only what has changed since it was made, and so its `list` has holes. */
export class LeafList<L> {
  size: number;
  private readonly positions = new Map<string, number>();

  constructor(
    readonly list: L[],
    private readonly idOf: (leaf: L) => string,
    private readonly below?: LeafList<L>,
  ) {
    list.forEach((leaf, position) => this.positions.set(idOf(leaf), position));
    this.size = below?.size ?? list.length;
  }

  fork(): LeafList<L> {
    return new LeafList([], this.idOf, this);
  }

  positionOf(id: string): number | undefined {
    return this.positions.get(id) ?? this.below?.positionOf(id);
  }

  at(position: number): L {
    return this.list[position] ?? (this.below?.at(position) as L);
  }

  get(id: string): L | undefined {
    const position = this.positionOf(id);
    return position === undefined ? undefined : this.at(position);
  }

  /** Where each leaf goes. New ones follow the last, in the order given. */
  place(writes: readonly [id: string, leaf: L][]): Map<number, L> {
    let free = this.size;
    return new Map(writes.map(([id, leaf]) => [this.positionOf(id) ?? free++, leaf]));
  }

  apply(leaves: ReadonlyMap<number, L>): void {
    const { size } = this;
    for (const [position, leaf] of leaves) {
      if (position >= size) {
        this.positions.set(this.idOf(leaf), position);
        this.size++;
      }
      this.list[position] = leaf;
    }
  }
}

/** Leaves under one Merkle tree. */
export class Leaves<L> {
  private constructor(
    readonly all: LeafList<L>,
    readonly tree: MerkleTree,
    private readonly hash: (leaf: L) => Uint8Array,
  ) {}

  static of<L>(
    hasher: StateHasher,
    list: L[],
    idOf: (leaf: L) => string,
    hash: (leaf: L) => Uint8Array,
    pages?: PageHashes,
  ): Leaves<L> {
    const tree = MerkleTree.of(hasher, list.length, (position) => hash(list[position]), pages);
    return new Leaves(new LeafList(list, idOf), tree, hash);
  }

  /** The leaf is checked against the root, so that no update can follow from a wrong one. */
  get(id: string): L | undefined {
    const position = this.all.positionOf(id);
    if (position === undefined) return undefined;
    this.tree.check(position);
    return this.all.at(position);
  }

  fork(): Leaves<L> {
    return new Leaves(this.all.fork(), this.tree.fork(), this.hash);
  }

  prepare(writes: readonly [id: string, leaf: L][]): Change<L> {
    const leaves = this.all.place(writes);
    const hashes = new Map<number, Uint8Array>();
    for (const [position, leaf] of leaves) hashes.set(position, this.hash(leaf));
    return { leaves, patch: this.tree.prepare(hashes) };
  }

  apply({ leaves, patch }: Change<L>): void {
    this.all.apply(leaves);
    this.tree.apply(patch);
  }
}
