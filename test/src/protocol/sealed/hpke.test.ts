import { Aes128Gcm, CipherSuite, DhkemX25519HkdfSha256, HkdfSha256 } from "@hpke/core";
import { expect } from "chai";
import { getBytes, hexlify, id } from "ethers";
import fc from "fast-check";
import { NATIVE } from "../../../../src/host/sealed/native";
import { Hpke } from "../../../../src/protocol/sealed/hpke";
import { PORTABLE } from "../../../../src/protocol/sealed/primitives";

const raw = (hex) => getBytes(`0x${hex}`);
const some = (minLength, maxLength = minLength) => fc.uint8Array({ minLength, maxLength });

/** RFC 9180 (Barnes, Bhargavan, Lipp and Wood), appendix A.1.1, with its encryption of sequence number 0. */
const RFC = {
  info: raw("4f6465206f6e2061204772656369616e2055726e"),
  ikmE: raw("7268600d403fce431561aef583ee1613527cff655c1343f29812e66706df3234"),
  pkEm: raw("37fda3567bdbd628e88668c3c8d7e97d1d1253b6d4ea6d44c150f741f1bf4431"),
  ikmR: raw("6db9df30aa07dd42ee5e8181afdb977e538f5e1fec8a06223f33f7013e525037"),
  pkRm: raw("3948cfe0ad1ddb695d780e59077195da6c56506b027329794ab02bca80815c4d"),
  pt: raw("4265617574792069732074727574682c20747275746820626561757479"),
  aad: raw("436f756e742d30"),
  ct: raw("f938558b5d72f1a23810b4be2ab4f84331acc02fc97babc53a52ae8218a355a96d8770ac83d07bea87e13c512a"),
};

const PRIME = 2n ** 255n - 19n;
const point = (u) => raw(u.toString(16).padStart(64, "0")).reverse();
/** The two of order 8 come last. */
const LOW_ORDER = [
  ...[0n, 1n, PRIME - 1n, PRIME, PRIME + 1n],
  325606250916557431795983626356110631294008115727848805560023387167927233504n,
  39382357235489614581723060781553021112529911719440698176882885853963445705823n,
].flatMap((u) => [point(u), point(u + 2n ** 255n)]);

/** What each library says of such a point, and of a key of the wrong size. */
const REFUSALS = {
  portable: [/^invalid private or public key received$/, /^u coordinate of length 32 expected/],
  native: [/failed during derivation/, /^Invalid JWK|^Invalid key data$/],
};

for (const [name, primitives] of Object.entries({ portable: PORTABLE, native: NATIVE })) {
  describe(`HPKE with the ${name} primitives`, () => {
    const hpke = new Hpke(primitives);
    const [ephemeral, own] = [hpke.keyPair(RFC.ikmE), hpke.keyPair(RFC.ikmR)];

    it("gives the keys and the ciphertext of the RFC's vector, and opens it", () => {
      const ct = hpke.sender(ephemeral, RFC.pkRm, RFC.info, RFC.aad).encrypt(RFC.pt);
      const pt = hpke.recipient(own, RFC.pkEm, RFC.info, RFC.aad).decrypt(RFC.ct);
      expect([ephemeral.publicKey, own.publicKey, ct, pt].map(hexlify)).to.deep.equal(
        [RFC.pkEm, RFC.pkRm, RFC.ct, RFC.pt].map(hexlify),
      );
    });

    it("opens what @hpke/core seals, and seals what that opens", async () => {
      const suite = new CipherSuite({ kem: new DhkemX25519HkdfSha256(), kdf: new HkdfSha256(), aead: new Aes128Gcm() });
      const check = async (seed, other, info, aad, text) => {
        const [ours, sender, theirs] = [hpke.keyPair(seed), hpke.keyPair(other), await suite.kem.deriveKeyPair(seed)];
        const { enc, ct } = await suite.seal({ recipientPublicKey: theirs.publicKey, info }, text, aad);
        const opened = hpke.recipient(ours, new Uint8Array(enc), info, aad).decrypt(new Uint8Array(ct));
        const sealed = hpke.sender(sender, ours.publicKey, info, aad).encrypt(text);
        const back = await suite.open(
          { recipientKey: theirs, enc: Uint8Array.from(sender.publicKey), info },
          sealed,
          aad,
        );
        expect([opened, new Uint8Array(back)].map(hexlify)).to.deep.equal([text, text].map(hexlify));
      };
      const property = fc.asyncProperty(some(32, 64), some(64), some(0, 60), some(0, 40), some(0, 200), check);
      await fc.assert(property, { seed: 15, numRuns: 20 });
    });

    it("refuses another key, info, associated data or encoding of the same point", () => {
      const open = ({ pair = own, enc = RFC.pkEm, info = RFC.info, aad = RFC.aad }) =>
        hpke.recipient(pair, enc, info, aad).decrypt(RFC.ct);
      const twin = RFC.pkEm.map((byte, i) => (i === 31 ? byte | 0x80 : byte));
      expect(hexlify(own.exchange(twin))).to.equal(hexlify(own.exchange(RFC.pkEm)));
      for (const change of [{ pair: ephemeral }, { info: RFC.aad }, { aad: RFC.info }, { enc: twin }]) {
        expect(() => open(change)).to.throw("tag");
      }
    });

    it("makes no key with a point of low order, or with one of the wrong size", () => {
      const [lowOrder, wrongSize] = REFUSALS[name];
      for (const bad of [...LOW_ORDER, new Uint8Array(), RFC.pkEm.subarray(1), Uint8Array.of(...RFC.pkEm, 0)]) {
        const refusal = bad.length === 32 ? lowOrder : wrongSize;
        expect(() => hpke.recipient(own, bad, RFC.info, RFC.aad), hexlify(bad)).to.throw(refusal);
        expect(() => hpke.sender(ephemeral, bad, RFC.info, RFC.aad), hexlify(bad)).to.throw(refusal);
      }
    });
  });
}

describe("The native primitives", () => {
  const agree = (run) => expect(hexlify(run(NATIVE))).to.equal(hexlify(run(PORTABLE)));

  it("hash as the portable ones do, on both sides of a block's size", () => {
    const sized = fc.nat(300).chain((size) => some(size));
    const property = fc.property(sized, sized, sized, (key, first, second) => {
      agree(({ hmac256 }) => hmac256(key, first, second));
      agree(({ hmac512 }) => {
        const keyed = hmac512(key);
        return Uint8Array.from(
          [keyed(first), keyed(second, first, second, first, key)].flatMap((digest) => [...digest]),
        );
      });
    });
    fc.assert(property, { seed: 15, numRuns: 300 });
  });

  // Were they to differ, a sender could open a payload that the host had refused.
  it("exchange as the portable ones do, on the curve, on its twist and past the prime", () => {
    const points = Array.from({ length: 40 }, (_, i) => getBytes(id(`point ${i}`)));
    [...points, point(PRIME + 9n), point(2n ** 256n - 1n)].forEach((other, i) =>
      agree(({ exchange }) => exchange(getBytes(id(`key ${i}`)))(other)),
    );
  });
});
