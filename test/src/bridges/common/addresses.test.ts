import { expect } from "chai";
import fc from "fast-check";
import { hexlify } from "ethers";
import { formatRemoteAddress, parseRemoteAddress } from "../../../../src";

// The Stellar pair is from SEP-23, and the Solana address is the SPL Token program's.
const STELLAR = "GA7QYNF7SOWQ3GLR2BGMZEHXAVIRZA4KVWLTJJFC7MGXUA74P7UJVSGZ";
const STELLAR_BYTES = "0x3f0c34bf93ad0d9971d04ccc90f705511c838aad9734a4a2fb0d7a03fc7fe89a";
const SOLANA = "TokenkegQfeZyiNwAJbNbGKPFXCWuBvf9Ss623VQ5DA";

describe("Remote addresses", () => {
  it("reads and prints each chain's own form", () => {
    for (const [text, kind, bytes] of [
      [STELLAR, "stellar", STELLAR_BYTES],
      [SOLANA, "solana", "0x06ddf6e1d765a193d9cbe146ceeb79ac1cb485ed5f5b37913a8cf5857eff00a9"],
      [
        "0x70997970C51812dc3A010C7d01b50e0d17dc79C8",
        "evm",
        `0x${"00".repeat(12)}70997970c51812dc3a010c7d01b50e0d17dc79c8`,
      ],
    ]) {
      expect(parseRemoteAddress(` ${text} `)).to.deep.equal({ kind, bytes });
      expect(formatRemoteAddress({ kind, bytes })).to.equal(text);
    }
    expect(parseRemoteAddress("CA7QYNF7SOWQ3GLR2BGMZEHXAVIRZA4KVWLTJJFC7MGXUA74P7UJUWDA").bytes).to.equal(
      STELLAR_BYTES,
    );
  });

  it("gets any 32 bytes back from their text", () => {
    const words = fc.uint8Array({ minLength: 32, maxLength: 32 }).map(hexlify);
    const roundTrips = fc.property(words, fc.constantFrom("solana", "stellar"), (bytes, kind) => {
      expect(parseRemoteAddress(formatRemoteAddress({ kind, bytes }))).to.deep.equal({ kind, bytes });
    });
    fc.assert(roundTrips, { seed: 1 });
  });

  it("refuses what is not an address, and never shows what may be a secret key", () => {
    const mistyped = STELLAR.replace("QYNF", "QYNE");
    for (const [text, cause] of [
      [mistyped, `The address ${mistyped} has a wrong checksum.`],
      [`S${STELLAR.slice(1)}`, "That is a Stellar secret key."],
      [`T${STELLAR.slice(1)}`, "That is not a Stellar account or contract."],
      [`M${"A".repeat(68)}`, "A muxed Stellar address does not fit in 32 bytes."],
      [SOLANA.slice(0, -2), `"${SOLANA.slice(0, -2)}" is not an address.`],
      [SOLANA + SOLANA, "A text of 86 characters is not an address."],
    ]) {
      expect(() => parseRemoteAddress(text)).to.throw(cause);
    }
  });
});
