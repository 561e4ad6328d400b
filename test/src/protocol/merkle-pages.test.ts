import { expect } from "chai";
import fc from "fast-check";
import { bigEndian } from "../../../src/protocol/bytes";
import { createStateHasher } from "../../../src/protocol/hashing";
import { MerkleTree, PAGE_SIZE } from "../../../src/protocol/merkle-tree";

describe("A tree that is restored with its pages' hashes", () => {
  let hasher;
  before(async () => (hasher = await createStateHasher()));
  const leavesOf = (size) => Array.from({ length: size }, (_, i) => bigEndian(i + 1, 32));
  const treeOf = (leaves, hashes) => MerkleTree.of(hasher, leaves.length, (position) => leaves[position], hashes);
  const hashesOf = (tree) => Array.from({ length: tree.size / PAGE_SIZE + 1 }, (_, page) => tree.pageHash(page));

  it("has the roots and proofs of one that is hashed whole, through changes on it or on a fork", () => {
    const changes = fc.array(fc.record({ at: fc.nat(), count: fc.integer({ min: 1, max: 40 }), onFork: fc.boolean() }));
    const holds = (size, steps) => {
      const leaves = leavesOf(size);
      const tree = treeOf(leaves, hashesOf(treeOf(leaves)));
      steps.forEach(({ at, count, onFork }, step) => {
        const first = at % (leaves.length + 1);
        const changed = new Map(Array.from({ length: count }, (_, i) => [first + i, bigEndian(1e6 * step + i, 32)]));
        tree.apply((onFork ? tree.fork() : tree).prepare(changed));
        changed.forEach((leaf, position) => (leaves[position] = leaf));
      });
      const told = (each) => [each.root, hashesOf(each), leaves.map((_, i) => i % 7 || each.proof(i)), each.isDamaged];
      expect(told(tree)).to.deep.equal(told(treeOf(leaves)));
    };
    fc.assert(fc.property(fc.nat(130), changes, holds), { numRuns: 60 });
  });

  it("hashes only the pages that are used, and prepares nothing once one is wrong", () => {
    const [leaves, hashed] = [leavesOf(3 * PAGE_SIZE), new Set()];
    const hashes = hashesOf(treeOf(leaves));
    leaves[40] = leaves[0];
    const leafAt = (position) => (hashed.add(Math.floor(position / PAGE_SIZE)), leaves[position]);
    const tree = MerkleTree.of(hasher, leaves.length, leafAt, hashes);
    tree.prepare(new Map([[17, leaves[0]]]));
    expect([[...hashed], tree.isDamaged]).to.deep.equal([[1], false]);
    tree.fork().check(33);
    expect(() => tree.fork().prepare(new Map())).to.throw("the stored leaves do not give the state root");
  });
});
