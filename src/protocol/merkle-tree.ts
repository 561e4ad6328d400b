import { ZeroHash } from "ethers";
import { putHex, toHex } from "./bytes";
import { HASH_SIZE, type StateHasher } from "./hashing";

/** A change to a tree that has been hashed but not applied. */
export interface TreePatch {
  root: string;
  size: number;
  /** The changed nodes of each level by index, leaves first. */
  levels: ReadonlyMap<number, Uint8Array>[];
}

const PAGE_LEVEL = 4;
/** A page is so many leaves under one node. */
export const PAGE_SIZE = 2 ** PAGE_LEVEL;
/** The node above each page, where it is known. */
export type PageHashes = readonly (string | undefined)[];

const widthOf = (size: number, level: number): number => Math.ceil(size / 2 ** level);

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

  /** The pages whose nodes are not worked out yet, and what gives their leaves. */
  private readonly unchecked = new Set<number>();
  private leafAt!: (position: number) => Uint8Array;
  private hasWrongPage = false;

  constructor(
    private readonly hasher: Pick<StateHasher, "node">,
    private readonly below?: MerkleTree,
  ) {}

  /**
   * A whole tree at once, with no object for each node. A full page that has a hash in `pages` is hashed only when it is
   * first needed, so `leafAt` must then give the leaves as they stand at any time.
   */
  static of(
    hasher: Pick<StateHasher, "node">,
    size: number,
    leafAt: (position: number) => Uint8Array,
    pages: PageHashes = [],
  ): MerkleTree {
    const tree = Object.assign(new MerkleTree(hasher), { size });
    if (size === 0) return tree;
    tree.leafAt = leafAt;
    const top = 32 - Math.clz32(size - 1);
    for (let level = 0; level <= top; level++) tree.levels.push(new Uint8Array(widthOf(size, level) * HASH_SIZE));
    for (let page = 0; page * PAGE_SIZE < size; page++) {
      const [hash, end] = [pages.at(page), (page + 1) * PAGE_SIZE];
      if (hash !== undefined && end <= size) {
        putHex(tree.levels[PAGE_LEVEL], page * HASH_SIZE, hash);
        tree.unchecked.add(page);
      } else tree.hashAbove(page * PAGE_SIZE, Math.min(end, size), 0, Math.min(PAGE_LEVEL, top));
    }
    tree.hashAbove(0, size, PAGE_LEVEL + 1, top);
    return Object.assign(tree, { root: toHex(tree.levels[top]) });
  }

  /** Whether a page's leaves have turned out not to give its hash. Nothing can be prepared on such a tree. */
  get isDamaged(): boolean {
    return this.below?.isDamaged ?? this.hasWrongPage;
  }

  /** Hashes the page of a leaf, if its hash has been taken on trust so far. */
  check(position: number): void {
    if (this.below !== undefined) return this.below.check(position);
    const page = position >> PAGE_LEVEL;
    if (!this.unchecked.has(page)) return;
    // A request's time limit can stop this anywhere, so the trusted hash stays, and the page is unchecked until the end.
    this.hashAbove(page * PAGE_SIZE, (page + 1) * PAGE_SIZE, 0, PAGE_LEVEL - 1);
    const hash = this.hasher.node(this.packed(PAGE_LEVEL - 1, 2 * page), this.packed(PAGE_LEVEL - 1, 2 * page + 1));
    this.hasWrongPage ||= toHex(hash) !== this.pageHash(page);
    this.unchecked.delete(page);
  }

  /** Only a full page has one. */
  pageHash(page: number): string | undefined {
    return (page + 1) * PAGE_SIZE > this.size ? undefined : toHex(this.node(PAGE_LEVEL, page));
  }

  /** A tree that starts as this one, and keeps its own changes. This one may take only patches that the fork has taken. */
  fork(): MerkleTree {
    return Object.assign(new MerkleTree(this.hasher, this), { root: this.root, size: this.size });
  }

  /** Hashes the paths above `leaves`, each node once. New positions must follow the existing ones without a gap. */
  prepare(leaves: ReadonlyMap<number, Uint8Array>): TreePatch {
    const patch = leaves.size === 0 ? { root: this.root, size: this.size, levels: [] } : this.patchOf(leaves);
    if (this.isDamaged) throw new Error("the stored leaves do not give the state root");
    return patch;
  }

  private patchOf(leaves: ReadonlyMap<number, Uint8Array>): TreePatch {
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
      const packed = this.reserve(level, widthOf(patch.size, level));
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
    if (level < PAGE_LEVEL) this.check(index << level);
    return this.packed(level, index);
  }

  private packed(level: number, index: number): Uint8Array {
    return this.levels[level].subarray(index * HASH_SIZE, (index + 1) * HASH_SIZE);
  }

  /** Works out the nodes of some levels, above the leaves from `first` up to `end`. */
  private hashAbove(first: number, end: number, lowest: number, highest: number): void {
    for (let level = lowest; level <= highest; level++) {
      const [width, below] = [widthOf(end, level), widthOf(end, level - 1)];
      for (let index = first >> level; index < width; index++) {
        let node = level === 0 ? this.leafAt(index) : this.packed(level - 1, 2 * index);
        if (level > 0 && 2 * index + 1 < below) node = this.hasher.node(node, this.packed(level - 1, 2 * index + 1));
        this.levels[level].set(node, index * HASH_SIZE);
      }
    }
  }

  private reserve(level: number, width: number): Uint8Array {
    const packed = this.levels.at(level) ?? new Uint8Array();
    if (packed.length >= width * HASH_SIZE) return packed;
    this.levels[level] = new Uint8Array(2 * width * HASH_SIZE);
    this.levels[level].set(packed);
    return this.levels[level];
  }
}
