// RFC 9180 in base mode, for one message: DHKEM(X25519, HKDF-SHA256), HKDF-SHA256 and AES-128-GCM.
// The libraries that have it are asynchronous, which a host cannot be. The tests hold it to the RFC and to one of them.
import { gcm } from "@noble/ciphers/aes.js";
import { bigEndian, constant, joined, utf8 } from "../bytes";
import type { Primitives } from "./primitives";

export interface KeyPair {
  publicKey: Uint8Array;
  exchange: (publicKey: Uint8Array) => Uint8Array;
}

/** Its nonce is fixed, so it must encrypt only once. `decrypt` throws at anything but what was encrypted. */
export type Cipher = Record<"encrypt" | "decrypt", (data: Uint8Array) => Uint8Array>;

export const PUBLIC_KEY_SIZE = 32;

const VERSION = utf8("HPKE-v1");
const KEM = joined(utf8("KEM"), bigEndian(0x20, 2));
const SUITE = joined(utf8("HPKE"), bigEndian(0x20, 2), bigEndian(1, 2), bigEndian(1, 2));
const NOTHING = new Uint8Array();
/** The point with u = 9. An exchange with it gives the public key. */
const BASE_POINT = new Uint8Array(PUBLIC_KEY_SIZE).fill(9, 0, 1);

export class Hpke {
  constructor(private readonly primitives: Primitives) {}

  /** DeriveKeyPair. */
  keyPair(seed: Uint8Array): KeyPair {
    const privateKey = this.expand(KEM, this.extract(KEM, NOTHING, "dkp_prk", seed), "sk", NOTHING, 32);
    const exchange = this.primitives.exchange(privateKey);
    return { publicKey: exchange(BASE_POINT), exchange };
  }

  /** SetupBaseS. The ephemeral public key is the `enc` that goes with the message. */
  sender(ephemeral: KeyPair, recipient: Uint8Array, info: Uint8Array, aad: Uint8Array): Cipher {
    return this.schedule(ephemeral.exchange(recipient), joined(ephemeral.publicKey, recipient), info, aad);
  }

  /** SetupBaseR. */
  recipient(own: KeyPair, enc: Uint8Array, info: Uint8Array, aad: Uint8Array): Cipher {
    return this.schedule(own.exchange(enc), joined(enc, own.publicKey), info, aad);
  }

  private schedule(dh: Uint8Array, publicKeys: Uint8Array, info: Uint8Array, aad: Uint8Array): Cipher {
    const shared = this.expand(KEM, this.extract(KEM, NOTHING, "eae_prk", dh), "shared_secret", publicKeys, 32);
    const pskHash = this.extract(SUITE, NOTHING, "psk_id_hash", NOTHING);
    const context = joined(bigEndian(0, 1), pskHash, this.extract(SUITE, NOTHING, "info_hash", info));
    const secret = this.extract(SUITE, shared, "secret", NOTHING);
    const key = this.expand(SUITE, secret, "key", context, 16);
    return gcm(key, this.expand(SUITE, secret, "base_nonce", context, 12), aad);
  }

  private extract(suite: Uint8Array, salt: Uint8Array, label: string, input: Uint8Array): Uint8Array {
    return this.primitives.hmac256(salt, VERSION, suite, constant(label), input);
  }

  /** No size here is over HKDF's first block. */
  private expand(suite: Uint8Array, key: Uint8Array, label: string, info: Uint8Array, size: number): Uint8Array {
    const data = [bigEndian(size, 2), VERSION, suite, constant(label), info, bigEndian(1, 1)];
    return this.primitives.hmac256(key, ...data).subarray(0, size);
  }
}
