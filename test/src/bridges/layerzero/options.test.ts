import { expect } from "chai";
import { toBeHex } from "ethers";
import { encodeOptions, topUpOptions } from "../../../../src";

const uint128 = (value) => toBeHex(value, 16).slice(2);

describe("LayerZero options", () => {
  it("encodes receive, compose and native drop options as type 3", () => {
    const nativeDrops = [{ receiver: `0x${"11".repeat(20)}`, amount: 5n }];
    expect(encodeOptions({ receive: { gas: 1n, value: 2n }, compose: { gas: 3n }, nativeDrops })).to.equal(
      `0x000301002101${uint128(1)}${uint128(2)}010013030000${uint128(3)}01003102${uint128(5)}${"00".repeat(12)}${"11".repeat(20)}`,
    );
  });

  it("adds only the gas that is not enforced", () => {
    const needed = { receive: { gas: 300n }, compose: { gas: 1000n } };
    expect(topUpOptions("0x", needed)).to.equal(encodeOptions(needed));
    expect(topUpOptions(encodeOptions({ receive: { gas: 400n }, compose: { gas: 600n } }), needed)).to.equal(
      encodeOptions({ compose: { gas: 400n } }),
    );
    expect(topUpOptions(encodeOptions(needed), needed)).to.equal("0x");
  });

  it("gives a compose value the least gas that the executor accepts", () => {
    expect(topUpOptions(encodeOptions({ compose: { gas: 9n } }), { compose: { gas: 9n, value: 7n } })).to.equal(
      `0x0003010023030000${uint128(1)}${uint128(7)}`,
    );
  });
});
