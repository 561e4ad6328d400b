import type { StateHasher } from "../protocol/hashing";
import { MerkleTree, type PageHashes, type TreePatch } from "../protocol/merkle-tree";

/** Changes to one tree that have been hashed but not applied. */
export interface Change<L> {
  leaves: ReadonlyMap<number, L>;
  patch: TreePatch;
}

/** Where a list uses positions again: whether a leaf is empty, or `undefined` if it is of a kind that takes no part. */
export type Emptiness<L> = (leaf: L) => boolean | undefined;

/** In a fork: the leaf with this id has lost its position. */
const GONE = -1;

/** Leaves by position and by id. A fork holds only what has changed since it was made, and so its `list` has holes. */
export class LeafList<L> {
  size: number;
  private readonly positions = new Map<string, number>();
  /** The positions of empty leaves, lowest first. It is never changed in place, so a fork can share it. */
  private free: readonly number[];

  constructor(
    readonly list: L[],
    private readonly idOf: (leaf: L) => string,
    private readonly isEmpty?: Emptiness<L>,
    private readonly below?: LeafList<L>,
  ) {
    list.forEach((leaf, position) => this.positions.set(idOf(leaf), position));
    this.size = below?.size ?? list.length;
    this.free = below?.free ?? (isEmpty ? list.flatMap((leaf, position) => (isEmpty(leaf) ? position : [])) : []);
  }

  fork(): LeafList<L> {
    return new LeafList([], this.idOf, this.isEmpty, this);
  }

  positionOf(id: string): number | undefined {
    const position = this.positions.get(id) ?? this.below?.positionOf(id);
    return position === GONE ? undefined : position;
  }

  at(position: number): L {
    return this.list[position] ?? (this.below?.at(position) as L);
  }

  get(id: string): L | undefined {
    const position = this.positionOf(id);
    return position === undefined ? undefined : this.at(position);
  }

  /**
   * Where each leaf goes. New ones follow the last, in the order given. Where positions are used again, a new one first
   * takes the lowest that these writes leave empty, and one that is itself empty gets none.
   */
  place(writes: readonly [id: string, leaf: L][]): Map<number, L> {
    const positions = writes.map(([id]) => this.positionOf(id));
    const free = this.isEmpty ? this.freeAfter(writes.map(([, leaf], i) => [positions[i], leaf])) : [];
    const placed = new Map<number, L>();
    let [taken, end] = [0, this.size];
    writes.forEach(([, leaf], i) => {
      const [known, isEmpty] = [positions[i], this.isEmpty?.(leaf)];
      if (known === undefined && isEmpty) return;
      const position = known ?? (isEmpty === false && taken < free.length ? free[taken++] : end++);
      if (!placed.has(position) || !isEmpty) placed.set(position, leaf);
    });
    return placed;
  }

  apply(leaves: ReadonlyMap<number, L>): void {
    const { size } = this;
    if (this.isEmpty) this.free = this.freeAfter(leaves);
    for (const [position, leaf] of leaves) {
      if (position >= size) this.size++;
      else if (this.isEmpty?.(leaf) !== undefined) this.forget(this.idOf(this.at(position)));
      if (position >= size || this.isEmpty?.(leaf) !== undefined) this.positions.set(this.idOf(leaf), position);
      this.list[position] = leaf;
    }
  }

  private forget(id: string): void {
    if (this.below) this.positions.set(id, GONE);
    else this.positions.delete(id);
  }

  private freeAfter(leaves: Iterable<[position: number | undefined, leaf: L]>): readonly number[] {
    const changed = new Map<number, boolean>();
    for (const [position, leaf] of leaves) {
      const isEmpty = this.isEmpty?.(leaf);
      if (position === undefined || position >= this.size || isEmpty === undefined) continue;
      if (isEmpty !== this.isEmpty?.(this.at(position))) changed.set(position, isEmpty);
    }
    if (changed.size === 0) return this.free;
    const emptied = [...changed].flatMap(([position, isEmpty]) => (isEmpty ? position : []));
    return [...this.free.filter((position) => !changed.has(position)), ...emptied].sort((a, b) => a - b);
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
    isEmpty?: Emptiness<L>,
  ): Leaves<L> {
    const tree = MerkleTree.of(hasher, list.length, (position) => hash(list[position]), pages);
    return new Leaves(new LeafList(list, idOf, isEmpty), tree, hash);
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
