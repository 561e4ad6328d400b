import { createHmac, createPrivateKey, createPublicKey, diffieHellman } from "node:crypto";
import type { Primitives } from "../../protocol/sealed/primitives";

/** What PKCS #8 has before an X25519 private key. */
const PKCS8 = Buffer.from("302e020100300506032b656e04220420", "hex");

export const NATIVE: Primitives = {
  hmac256: (key, data) => createHmac("sha256", key).update(data).digest(),
  hmac512: (key) => (data) => createHmac("sha512", key).update(data).digest(),
  exchange(bytes) {
    const privateKey = createPrivateKey({ key: Buffer.concat([PKCS8, bytes]), format: "der", type: "pkcs8" });
    return (other) => {
      // Node reads a JWK many times as fast as DER.
      const key = { kty: "OKP", crv: "X25519", x: Buffer.from(other).toString("base64url") };
      return diffieHellman({ privateKey, publicKey: createPublicKey({ key, format: "jwk" }) });
    };
  },
};
