import { createPrivateKey, createPublicKey, diffieHellman, hash } from "node:crypto";
import type { Primitives } from "../../protocol/sealed/primitives";

/** What PKCS #8 has before an X25519 private key. */
const PKCS8 = Buffer.from("302e020100300506032b656e04220420", "hex");

/** HMAC as in RFC 2104, from two plain hashes. Node's `createHmac` takes several times as long to start as those to run. */
function hmacOf(algorithm: string, block: number): (key: Uint8Array, parts: Uint8Array[]) => Uint8Array {
  const [small, outer] = [new Uint8Array(1_024), Buffer.alloc(block + block / 2)];
  return (given, parts) => {
    const key = given.length > block ? hash(algorithm, given, "buffer") : given;
    let size = block;
    for (const part of parts) size += part.length;
    const inner = size > small.length ? new Uint8Array(size) : small.subarray(0, size);
    inner.fill(0x36, 0, block);
    outer.fill(0x5c, 0, block);
    for (let i = 0; i < key.length; i++) {
      inner[i] ^= key[i];
      outer[i] ^= key[i];
    }
    size = block;
    for (const part of parts) {
      inner.set(part, size);
      size += part.length;
    }
    // A digest comes far sooner as a string than as a buffer of its own.
    outer.write(hash(algorithm, inner, "binary"), block, "binary");
    return Buffer.from(hash(algorithm, outer, "binary"), "binary");
  };
}

const [hmac256, hmac512] = [hmacOf("sha256", 64), hmacOf("sha512", 128)];

export const NATIVE: Primitives = {
  hmac256: (key, ...parts) => hmac256(key, parts),
  hmac512:
    (key) =>
    (...parts) =>
      hmac512(key, parts),
  exchange(bytes) {
    const privateKey = createPrivateKey({ key: Buffer.concat([PKCS8, bytes]), format: "der", type: "pkcs8" });
    return (other) => {
      // Node reads a JWK many times as fast as DER.
      const key = { kty: "OKP", crv: "X25519", x: Buffer.from(other).toString("base64url") };
      return diffieHellman({ privateKey, publicKey: createPublicKey({ key, format: "jwk" }) });
    };
  },
};
