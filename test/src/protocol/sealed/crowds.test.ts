import { expect } from "chai";
import { concat, dataLength, dataSlice, getAddress, id, keccak256, toBeHex } from "ethers";
import fc from "fast-check";
import { UserError } from "../../../../src/errors";
import { decodeDiff, encodeDiff } from "../../../../src/protocol/diff";
import { MisfitError, ViewingKeyError, applyChanges, proveLeaves } from "../../../../src/protocol/public-leaves";
import { ETH } from "../../../../src/protocol/types";
import { damaged } from "../../../helpers/fuzz";
import { keysOf, updater } from "./fixture";

const TOKENS = [ETH, `0x${"77".repeat(20)}`];
const users = Array.from({ length: 7 }, (_, i) => keysOf(id(`key ${i}`), dataSlice(id(`account ${i}`), 12)));

/** As the contract checks an exit. */
const rootOf = ({ account, tokenAddress, amount, proof }) =>
  proof.reduce(
    (node, sibling) => keccak256(concat(["0x02", ...[node, sibling].sort()])),
    keccak256(concat(["0x00", account, tokenAddress, toBeHex(amount, 32)])),
  );

function leavesOf(...diffs) {
  const leaves = [];
  for (const diff of diffs) applyChanges(leaves, decodeDiff(diff));
  return leaves;
}

describe("Crowds", () => {
  const everyone = users.map((user, i) => [user, 0, BigInt(i)]);

  it("give each key its balances and their proofs, from the diffs alone, after any history", async () => {
    const amounts = fc.oneof(fc.constantFrom(0n, 2n ** 120n - 1n), fc.bigInt(0n, 1_000n));
    const balance = fc.tuple(fc.nat(users.length - 1), fc.nat(1), amounts);
    const histories = fc.array(fc.array(balance, { maxLength: 6 }), { minLength: 1, maxLength: 4 });
    const property = fc.asyncProperty(fc.constantFrom(1, 3, 16), histories, async (crowdSize, history) => {
      const update = await updater(crowdSize, TOKENS);
      const updates = history.map((each) => update(...each.map(([user, ...rest]) => [users[user], ...rest])));
      const { root, sealed } = await proveLeaves(leavesOf(...updates.map(({ diff }) => diff)));
      expect(root).to.equal(updates.at(-1).root);
      users.forEach((user, i) => {
        const own = history.flat().filter(([owner]) => owner === i);
        const found = sealed.open(user, TOKENS);
        expect(found.map(({ tokenAddress, amount }) => [tokenAddress, amount])).to.deep.equal([
          ...new Map(own.map(([, token, amount]) => [getAddress(TOKENS[token]), amount])),
        ]);
        for (const proven of found) expect(rootOf(proven)).to.equal(root);
      });
    });
    await fc.assert(property, { seed: 15, numRuns: 40 });
  });

  it("share no mask between forks that list the same tokens in another order", async () => {
    const forks = [TOKENS, [ETH, `0x${"66".repeat(20)}`, TOKENS[1]]].map(async (tokens) => {
      const { diff } = (await updater(2, tokens))([users[0], tokens.length - 1, 5n]);
      return dataSlice(decodeDiff(diff)[1].data, 4, 20);
    });
    expect(await forks[0]).not.to.equal(await forks[1]);
  });

  it("open to no wrong key or account, and never read as zero without one", async () => {
    const state = await proveLeaves(leavesOf((await updater(4, TOKENS))(...everyone).diff));
    expect(state.sealed.open(users[1], TOKENS)).to.have.length(1);
    for (const keys of [keysOf(id("wrong"), users[1].account), keysOf(users[1].key, users[2].account)]) {
      expect(state.sealed.open(keys, TOKENS)).to.deep.equal([]);
    }
    expect(() => state.balancesOf(users[1].account)).to.throw(ViewingKeyError, "needs the viewing key");
  });

  it("change in every commitment and note when one member does, empty positions too", async () => {
    const update = await updater(4, TOKENS);
    const [before, after] = [update(...everyone), update([users[5], 0, 9n])].map(({ diff }) => decodeDiff(diff));
    expect(after.map(({ position }) => position)).to.deep.equal([0, 2]);
    const parts = ({ data }) =>
      [20, 69, 118, 167].flatMap((at) => [dataSlice(data, at, at + 32), dataSlice(data, at + 32, at + 49)]);
    expect(new Set([...parts(before[2]), ...parts(after[1])]).size).to.equal(16);
  });

  it("stay under an account's new key when a neighbour changes, and not under that of a plan that never landed", async () => {
    const update = await updater(4, TOKENS);
    const [renewed, unused] = ["new", "unused"].map((name) => keysOf(id(name), users[1].account));
    const diffs = [update(...everyone).diff, update([renewed, 0, 1n]).diff];
    update.plan([unused, 0, 8n]);
    const { sealed } = await proveLeaves(leavesOf(...diffs, update([users[2], 0, 9n]).diff));
    const amounts = (keys) => sealed.open(keys, TOKENS).map(({ amount }) => amount);
    expect([users[1], renewed, unused].map(amounts)).to.deep.equal([[], [1n], []]);
  });

  it("are taken back by what applying them returns", async () => {
    const update = await updater(4, TOKENS);
    const [first, second] = [update(...everyone).diff, update([users[0], 0, 9n]).diff];
    const leaves = leavesOf(first);
    applyChanges(leaves, applyChanges(leaves, decodeDiff(second)));
    expect(encodeDiff(leaves)).to.equal(first);
  });

  it("do not fit behind a gap, on a public state, or with one left out", async () => {
    const update = await updater(4, TOKENS);
    const [first, second] = [update(...everyone).diff, update([users[5], 0, 9n]).diff];
    expect(() => leavesOf(second)).to.throw(MisfitError, "crowd 1");
    expect(() => leavesOf(`0x0102${"cc".repeat(32)}`, first)).to.throw(MisfitError);
    expect(await proveLeaves(leavesOf(first).slice(0, -1)).catch((error) => error)).to.be.instanceOf(MisfitError);
  });

  it("lead to another root once their diff is damaged, or are refused with a cause", async () => {
    const { diff, root } = (await updater(2, TOKENS))(...everyone);
    const seen = new Set();
    const property = fc.asyncProperty(damaged(fc.constant(diff), 1), async (hex) => {
      fc.pre(hex !== diff);
      let state;
      try {
        expect(encodeDiff(decodeDiff(hex))).to.equal(hex);
        state = await proveLeaves(leavesOf(hex));
      } catch (error) {
        if (!(error instanceof UserError || error instanceof MisfitError)) throw error;
        return void seen.add(error instanceof UserError ? "unreadable" : "misfit");
      }
      seen.add("read");
      expect(state.root).not.to.equal(root);
      expect(state.sealed.open(users[3], TOKENS).map(({ amount }) => amount)).to.be.deep.oneOf([[], [3n]]);
    });
    await fc.assert(property, { seed: 15, numRuns: 600, examples: [[dataSlice(diff, 0, dataLength(diff) - 118)]] });
    expect([...seen]).to.have.members(["read", "unreadable", "misfit"]);
    expect(() => decodeDiff(`0x02${"00".repeat(69)}`)).to.throw(UserError, "crowds of no size");
  });
});
