import { expect } from "chai";
import { N, Signature, Wallet, concat, id, toBeHex } from "ethers";
import { signTyped } from "../../../src/protocol/signing";

const key = new Wallet(id("signing"));
const dataOf = (count) => [{ name: "Test" }, { Note: [{ name: "count", type: "uint256" }] }, { count }];
const signerOf = (signature, address = key.address) => ({
  signTypedData: async () => signature,
  getAddress: async () => address,
});

const FORMS = {
  "a v of 0 or 1": ({ r, s, yParity }) => concat([r, s, toBeHex(yParity, 1)]),
  "a high s": ({ r, s, yParity }) => concat([r, toBeHex(N - BigInt(s), 32), toBeHex(28 - yParity, 1)]),
  "a high s and a v of 0 or 1": ({ r, s, yParity }) => concat([r, toBeHex(N - BigInt(s), 32), toBeHex(1 - yParity, 1)]),
  "64 bytes": ({ compactSerialized }) => compactSerialized,
};

describe("Signing typed data", () => {
  for (const [form, shape] of Object.entries(FORMS)) {
    it(`makes a key's signature with ${form} canonical, and leaves a contract wallet's so`, async () => {
      const parities = new Set();
      for (let count = 0; count < 8; count++) {
        const canonical = Signature.from(await key.signTypedData(...dataOf(count)));
        const given = shape(canonical);
        expect(await signTyped(signerOf(given), ...dataOf(count))).to.equal(canonical.serialized);
        expect(await signTyped(signerOf(given, `0x${"12".repeat(20)}`), ...dataOf(count))).to.equal(given);
        parities.add(canonical.yParity);
      }
      expect(parities.size).to.equal(2);
    });
  }

  it("leaves alone what no key can have made", async () => {
    for (const given of [
      "0x",
      `0x${"00".repeat(65)}`,
      `0x${"ff".repeat(64)}01`,
      `0x${"11".repeat(64)}1f`,
      `0x${"11".repeat(130)}`,
    ])
      expect(await signTyped(signerOf(given), ...dataOf(0))).to.equal(given);
  });
});
