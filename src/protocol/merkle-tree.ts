import { ZeroHash } from "ethers";
import { toHex } from "./bytes";
import { HASH_SIZE, type StateHasher } from "./hashing";

/** A change to a tree that has been hashed but not applied. */
export interface TreePatch {
  root: string;
  size: number;
  /** The changed nodes of each level by index, leaves first. */
  levels: ReadonlyMap<number, Uint8Array>[];
}

/**
 * A lean incremental Merkle tree: leaves fill from the left, and a node without a sibling moves up unchanged. The root
 * of no leaves is zero.
 *
 * The tests hold it equal to @zk-kit/lean-imt. That library cannot give a root without changing the tree, nor undo a
 * change, and a processor must sign a root before it knows whether the update will land.
 */
export class MerkleTree {
  root = ZeroHash;
  size = 0;
  /** Each level's nodes, packed end to end. */
  private readonly levels: Uint8Array[] = [];

  /** In a fork, in place of those: each level's changed nodes, by index. */
  private readonly changed: Map<number, Uint8Array>[] = [];

  constructor(
    private readonly hasher: Pick<StateHasher, "node">,
    private readonly below?: MerkleTree,
  ) {}

  /** A whole tree at once, with no object for each node. */
  static of(hasher: Pick<StateHasher, "node">, size: number, leafAt: (position: number) => Uint8Array): MerkleTree {
    const tree = new MerkleTree(hasher);
    for (let level = 0, below = size, width = size; width > 0; level++, below = width, width = Math.ceil(width / 2)) {
      const packed = (tree.levels[level] = new Uint8Array(width * HASH_SIZE));
      for (let index = 0; index < width; index++) {
        let node = level === 0 ? leafAt(index) : tree.node(level - 1, 2 * index);
        if (level > 0 && 2 * index + 1 < below) node = hasher.node(node, tree.node(level - 1, 2 * index + 1));
        packed.set(node, index * HASH_SIZE);
      }
      if (width === 1) return Object.assign(tree, { root: toHex(packed), size });
    }
    return tree;
  }

  /** A tree that starts as this one, and keeps its own changes. This one may take only patches that the fork has taken. */
  fork(): MerkleTree {
    return Object.assign(new MerkleTree(this.hasher, this), { root: this.root, size: this.size });
  }

  /** Hashes the paths above `leaves`, each node once. New positions must follow the existing ones without a gap. */
  prepare(leaves: ReadonlyMap<number, Uint8Array>): TreePatch {
    if (leaves.size === 0) return { root: this.root, size: this.size, levels: [] };
    let size = this.size;
    while (leaves.has(size)) size++;
    for (const position of leaves.keys()) {
      if (position >= size) throw new RangeError(`Leaf ${position} lies beyond the tree's ${size} leaves.`);
    }

    const levels = [leaves];
    for (let level = 0, width = size; width > 1; level++, width = Math.ceil(width / 2)) {
      const parents = new Map<number, Uint8Array>();
      for (const [index, node] of levels[level]) {
        if (parents.has(index >> 1)) continue;
        const other = index ^ 1;
        const sibling = other < width ? (levels[level].get(other) ?? this.node(level, other)) : undefined;
        parents.set(index >> 1, sibling === undefined ? node : this.hasher.node(node, sibling));
      }
      levels.push(parents);
    }
    const [root] = levels[levels.length - 1].values();
    return { root: toHex(root), size, levels };
  }

  /** Applies a patch that was prepared on the tree as it now stands. */
  apply(patch: TreePatch): void {
    patch.levels.forEach((nodes, level) => {
      if (this.below !== undefined) {
        const changed = (this.changed[level] ??= new Map());
        return nodes.forEach((node, index) => changed.set(index, node));
      }
      const packed = this.reserve(level, Math.ceil(patch.size / 2 ** level));
      for (const [index, node] of nodes) packed.set(node, index * HASH_SIZE);
    });
    this.root = patch.root;
    this.size = patch.size;
  }

  /** The siblings of a leaf, from the bottom up. */
  proof(position: number): string[] {
    const siblings: string[] = [];
    for (let level = 0, width = this.size; width > 1; level++, width = Math.ceil(width / 2)) {
      const other = (position >> level) ^ 1;
      if (other < width) siblings.push(toHex(this.node(level, other)));
    }
    return siblings;
  }

  private node(level: number, index: number): Uint8Array {
    if (this.below !== undefined) return this.changed.at(level)?.get(index) ?? this.below.node(level, index);
    return this.levels[level].subarray(index * HASH_SIZE, (index + 1) * HASH_SIZE);
  }

  private reserve(level: number, width: number): Uint8Array {
    const packed = this.levels.at(level) ?? new Uint8Array();
    if (packed.length >= width * HASH_SIZE) return packed;
    this.levels[level] = new Uint8Array(2 * width * HASH_SIZE);
    this.levels[level].set(packed);
    return this.levels[level];
  }
}
