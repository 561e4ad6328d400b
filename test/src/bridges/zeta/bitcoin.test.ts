import { expect } from "chai";
import { concat, dataLength } from "ethers";
import { bitcoinMemo, depositorFee, opReturnScript } from "../../../../src/bridges/zeta/bitcoin";
import { UserError } from "../../../../src/errors";

const [RECEIVER, ABORT] = ["11", "22"].map((byte) => `0x${byte.repeat(20)}`);

describe("a Bitcoin payment", () => {
  const memoOf = (size) => bitcoinMemo(RECEIVER, `0x${"ab".repeat(size)}`, ABORT);

  it("holds a command of 35 bytes with its abort address, and refuses more with the size", () => {
    expect(dataLength(memoOf(35))).to.equal(80);
    expect(() => memoOf(36)).to.throw(UserError, "The memo takes 81 bytes, and an OP_RETURN holds 80.");
    expect(() => memoOf(300)).to.throw(UserError, "The memo takes 346 bytes");
  });

  it("pushes a memo of over 75 bytes with OP_PUSHDATA1", () => {
    expect(opReturnScript(memoOf(30))).to.equal(concat(["0x6a4b", memoOf(30)]));
    expect(opReturnScript(memoOf(31))).to.equal(concat(["0x6a4c4c", memoOf(31)]));
  });

  it("pays a depositor fee of 68 vbytes at twice its own rate, and a fixed one on regtest", () => {
    expect([depositorFee(8_332, 5n), depositorFee(18_444, 5n)]).to.deep.equal([680n, 1_360n]);
  });
});
