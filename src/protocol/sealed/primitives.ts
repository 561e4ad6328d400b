import { x25519 } from "@noble/curves/ed25519";
import { hmac } from "@noble/hashes/hmac";
import { sha256, sha512 } from "@noble/hashes/sha2";

/** What confidentiality spends its time in. A host brings faster ones than those that run anywhere. */
export interface Primitives {
  hmac256(key: Uint8Array, data: Uint8Array): Uint8Array;
  hmac512(key: Uint8Array): (data: Uint8Array) => Uint8Array;
  /** X25519. It throws if the shared secret is zero. */
  exchange(privateKey: Uint8Array): (publicKey: Uint8Array) => Uint8Array;
}

export const PORTABLE: Primitives = {
  hmac256: (key, data) => hmac(sha256, key, data),
  hmac512(key) {
    const keyed = hmac.create(sha512, key);
    return (data) => keyed.clone().update(data).digest();
  },
  exchange: (privateKey) => (publicKey) => x25519.getSharedSecret(privateKey, publicKey),
};
