import { x25519 } from "@noble/curves/ed25519";
import { hmac } from "@noble/hashes/hmac";
import { sha256, sha512 } from "@noble/hashes/sha2";

/** What confidentiality spends its time in. A host brings faster ones than those that run anywhere. */
export interface Primitives {
  /** Both take their data in parts, since joining those would cost as much as the hash. */
  hmac256(key: Uint8Array, ...parts: Uint8Array[]): Uint8Array;
  hmac512(key: Uint8Array): (...parts: Uint8Array[]) => Uint8Array;
  /** X25519. It throws if the shared secret is zero. */
  exchange(privateKey: Uint8Array): (publicKey: Uint8Array) => Uint8Array;
}

export const PORTABLE: Primitives = {
  hmac256: (key, ...parts) => parts.reduce((mac, part) => mac.update(part), hmac.create(sha256, key)).digest(),
  hmac512(key) {
    const keyed = hmac.create(sha512, key);
    return (...parts) => parts.reduce((mac, part) => mac.update(part), keyed.clone()).digest();
  },
  exchange: (privateKey) => (publicKey) => x25519.getSharedSecret(privateKey, publicKey),
};
