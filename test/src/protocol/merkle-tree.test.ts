import { LeanIMT } from "@zk-kit/lean-imt";
import { expect } from "chai";
import { ZeroHash, concat, getBytes, id, keccak256 } from "ethers";
import fc from "fast-check";
import { TimeLimitError, withTimeLimit } from "../../../src/host/time-limit";
import { createStateHasher } from "../../../src/protocol/hashing";
import { MerkleTree } from "../../../src/protocol/merkle-tree";

const node = (a, b) => keccak256(concat(["0x02", ...[a, b].sort()]));

describe("MerkleTree", () => {
  let hasher;
  before(async () => {
    hasher = await createStateHasher();
  });

  it("has the roots and proofs of a lean incremental Merkle tree through any batches of changes", () => {
    const batches = fc.array(fc.array(fc.nat(40), { minLength: 1, maxLength: 12 }), { minLength: 1, maxLength: 8 });
    fc.assert(
      fc.property(batches, (picks) => {
        const [tree, reference] = [new MerkleTree(hasher), new LeanIMT(node)];
        let counter = 0;
        for (const batch of picks) {
          const changes = new Map();
          for (const pick of batch) {
            const [position, leaf] = [Math.min(pick, reference.size), id(String(counter++))];
            if (position === reference.size) reference.insert(leaf);
            else reference.update(position, leaf);
            changes.set(position, getBytes(leaf));
          }
          tree.apply(tree.prepare(changes));
          expect(tree.root).to.equal(reference.root);
        }
        for (let i = 0; i < tree.size; i++) expect(tree.proof(i)).to.deep.equal(reference.generateProof(i).siblings);
      }),
      { seed: 1, numRuns: 40 },
    );
  });

  it("stays as it is until a patch is applied", () => {
    const tree = new MerkleTree(hasher);
    expect(tree.prepare(new Map([[0, getBytes(id("a"))]])).root).to.equal(id("a"));
    expect([tree.root, tree.size]).to.deep.equal([ZeroHash, 0]);
  });

  it("checks a restored page again if a request's time limit interrupted the first check", () => {
    const leafAt = (position) => getBytes(id(String(position)));
    const whole = MerkleTree.of(hasher, 32, leafAt);
    let hangs = true;
    const slowly = (position) => {
      while (hangs && position === 5);
      return leafAt(position);
    };
    const restored = MerkleTree.of(hasher, 32, slowly, [whole.pageHash(0), whole.pageHash(1)]);
    expect(() => withTimeLimit(20, () => restored.fork().check(0))).to.throw(TimeLimitError);
    hangs = false;
    const change = new Map([[0, getBytes(id("a"))]]);
    expect(restored.fork().prepare(change).root).to.equal(whole.prepare(change).root);
  });

  it("refuses a leaf beyond a gap", () => {
    expect(() => new MerkleTree(hasher).prepare(new Map([[1, getBytes(id("a"))]]))).to.throw("Leaf 1 lies beyond");
  });
});
