import { expect } from "chai";
import { hexlify } from "ethers";
import fc from "fast-check";
import { UserError } from "../../../src/errors";
import { decodeDiff, encodeDiff } from "../../../src/protocol/diff";

const hex = (size) => fc.uint8Array({ minLength: size, maxLength: size }).map((bytes) => hexlify(bytes));
const [amount, position] = [fc.bigInt(0n, 2n ** 120n - 1n), fc.nat()];
const change = fc.oneof(
  fc.record({ kind: fc.constant("newBalance"), account: hex(20), tokenAddress: hex(20), amount }),
  fc.record({ kind: fc.constant("balance"), position, amount }),
  fc.record({ kind: fc.constant("newEntry"), entryHash: hex(32) }),
  fc.record({ kind: fc.constant("entry"), position, entryHash: hex(32) }),
);

describe("state diffs", () => {
  it("have the bytes of version 1", () => {
    const [account, tokenAddress, entryHash] = ["aa".repeat(20), "bb".repeat(20), "cc".repeat(32)];
    const diff = encodeDiff([
      { kind: "newBalance", account: `0x${account}`, tokenAddress: `0x${tokenAddress}`, amount: 256n },
      { kind: "balance", position: 7, amount: 0n },
      { kind: "newEntry", entryHash: `0x${entryHash}` },
      { kind: "entry", position: 258, entryHash: `0x${entryHash}` },
    ]);
    expect(diff).to.equal(`0x0100${account}${tokenAddress}0201000100000007010002${entryHash}0300000102${entryHash}`);
  });

  it("decode to what was encoded", () => {
    fc.assert(
      fc.property(fc.array(change), (changes) => {
        expect(decodeDiff(encodeDiff(changes))).to.deep.equal(changes.map((each) => ({ ...each })));
      }),
      { seed: 1 },
    );
  });

  it("name what is wrong with bytes that are not a diff", () => {
    expect(() => decodeDiff("0x03")).to.throw(UserError, "version 3, not 1 or 2");
    expect(() => decodeDiff("0x0109")).to.throw(UserError, "unknown tag at byte 1");
    expect(() => decodeDiff("0x010100")).to.throw(UserError, "cut short at byte 2");
  });
});
