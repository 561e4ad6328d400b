import { expect } from "chai";
import { id, toBeHex } from "ethers";
import fc from "fast-check";
import { SealedState } from "../../../src/host/sealed/state";
import { Vault } from "../../../src/host/sealed/vault";
import { State, leafId } from "../../../src/host/state";
import { decodeDiff } from "../../../src/protocol/diff";
import { createStateHasher } from "../../../src/protocol/hashing";
import { applyChanges, proveLeaves } from "../../../src/protocol/public-leaves";
import { ETH } from "../../../src/protocol/types";

const entry = (key, value = "0x01") => ({ kind: "entry", key: toBeHex(key, 2), value });
const balance = (n) => ({ kind: "balance", account: toBeHex(n + 1, 20), tokenAddress: ETH, amount: 1n, tokenId: 0 });
const writesOf = (leaves) => new Map(leaves.map((leaf) => [leafId(leaf), leaf]));
const VERSION_2 = { version: 2 };

describe("A cleared entry's position", () => {
  let hasher;
  before(async () => (hasher = await createStateHasher()));

  function keysAfter(manifest, ...updates) {
    const state = new State(hasher, [], [], undefined, manifest);
    for (const leaves of updates) state.apply(state.prepare(writesOf(leaves)));
    return state.leaves.map(({ kind, key, value }) =>
      kind === "balance" ? "balance" : value === "0x" ? "empty" : Number(key),
    );
  }

  it("is used again under version 2 alone, by an entry and lowest first", () => {
    const updates = [
      [0, 1, 2, 3].map((key) => entry(key)),
      [entry(3, "0x"), entry(1, "0x"), entry(9, "0x")],
      [balance(0), entry(4), entry(0, "0x"), entry(5)],
    ];
    expect(keysAfter(VERSION_2, ...updates)).to.deep.equal([4, 5, 2, "empty", "balance"]);
    expect(keysAfter({}, ...updates)).to.deep.equal(["empty", "empty", 2, "empty", "empty", "balance", 4, 5]);
  });

  const leaves = fc.oneof(
    {
      weight: 5,
      arbitrary: fc.tuple(fc.nat(11), fc.constantFrom("0x", "0x", "0x01", "0x02")).map((args) => entry(...args)),
    },
    fc.nat(3).map(balance),
  );
  const histories = fc.array(fc.tuple(fc.array(leaves, { maxLength: 6 }), fc.boolean()), {
    maxLength: 25,
    size: "max",
  });
  const vault = new Vault(id("secret"), { chainId: 1n, address: ETH }, 1n);
  const KINDS = {
    public: (...lists) => new State(hasher, ...lists, undefined, VERSION_2),
    confidential: (...lists) => new SealedState(hasher, vault, 2, ...lists, undefined, VERSION_2),
  };

  for (const [kind, restore] of Object.entries(KINDS)) {
    it(`leaves a ${kind} state no larger than its fullest, and the same through forks, a restart and the diffs`, () =>
      fc.assert(
        fc.asyncProperty(histories, async (history) => {
          const [base, plain, model, mirror, unconfirmed] = [restore([], []), restore([], []), new Map(), [], []];
          let [top, fullest] = [base.fork(), 0];
          for (const [head, [written, isConfirmed]] of history.entries()) {
            const transition = top.prepare(writesOf(written), head);
            const restarted = restore(plain.leaves, plain.side).prepare(writesOf(written), head);
            expect(restarted.root).to.equal(transition.root);
            top.apply(transition);
            plain.apply(restarted);
            applyChanges(mirror, decodeDiff(transition.diff));
            unconfirmed.push(transition);
            if (isConfirmed) base.apply(unconfirmed.shift());
            if (head % 7 === 6) {
              top = base.fork();
              for (const each of unconfirmed) top.apply(each);
            }
            for (const { key, value } of written) if (key) model.set(key, value);
            for (const [key, value] of model) expect(top.get(key)?.value ?? "0x").to.equal(value);
            fullest = Math.max(fullest, [...model.values()].filter((value) => value !== "0x").length);
          }
          expect([...plain.leaves, ...plain.side].filter((leaf) => leaf.kind === "entry").length).to.be.at.most(
            fullest,
          );
          expect((await proveLeaves(mirror)).root).to.equal(top.root);
        }),
        { seed: 25, numRuns: kind === "public" ? 60 : 30 },
      ));
  }
});
