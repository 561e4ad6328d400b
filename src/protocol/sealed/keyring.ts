// Every use of a viewing key or of an application's secret. docs/sealed-formats.md lists them.
import { gcmsiv } from "@noble/ciphers/aes.js";
import { bigEndian, constant, fromHex, joined } from "../bytes";
import type { EndpointId } from "../types";
import { PORTABLE, type Primitives } from "./primitives";

/** What a box holds. Each has a key of its own. */
export type BoxLabel = "result" | "reason" | "notice" | "report" | "refusal" | "account" | "read" | "cursor" | "store";
export type Label = BoxLabel | "note" | "marker" | "ephemeral" | "filling" | "update" | "private" | "nonce" | "index";

export const KEY_SIZE = 32;
export const NONCE_SIZE = 12;
const END = 0x80;

/** What binds keys and payloads to one application. */
export const scopeOf = ({ chainId, address }: EndpointId, applicationId: bigint): Uint8Array =>
  joined(bigEndian(chainId, 8), fromHex(address), bigEndian(applicationId, 8));

/** Starts what is hashed or bound for one purpose. It has the version of all that is sealed. */
export const labelled = (label: string): Uint8Array => constant(`PE1 ${label}\0`);

export const roundUp = (size: number, unit: number): number => Math.ceil(size / unit) * unit;

/** To `size` bytes, which must be more than it has. */
export function pad(bytes: Uint8Array, size: number): Uint8Array {
  const padded = new Uint8Array(size);
  padded.set([END], bytes.length);
  padded.set(bytes);
  return padded;
}

export function unpad(padded: Uint8Array): Uint8Array {
  let end = padded.length - 1;
  while (padded[end] === 0) end--;
  if (padded[end] !== END) throw new RangeError("the padding is malformed");
  return padded.subarray(0, end);
}

/** One account's viewing key in one application. The application's own secret is that of address zero. */
export class Keyring {
  readonly #hmac: (...parts: Uint8Array[]) => Uint8Array;
  readonly #account: Uint8Array;
  readonly #key: string;

  constructor(
    key: string,
    readonly scope: Uint8Array,
    readonly account: string,
    readonly primitives: Primitives = PORTABLE,
  ) {
    this.#key = key;
    this.#hmac = primitives.hmac512(fromHex(key));
    this.#account = fromHex(account);
  }

  /** Not a field, so that printing a keyring shows no key. */
  get key(): string {
    return this.#key;
  }

  /** 64 bytes that only the key's holders can work out. */
  derive(label: Label, ...input: Uint8Array[]): Uint8Array {
    return this.#hmac(labelled(label), this.scope, this.#account, ...input);
  }

  /** AES-256-GCM-SIV, padded to a multiple of `unit`. A nonce that is used twice shows only whether the texts are equal. */
  box(label: BoxLabel, plain: Uint8Array, unit: number, nonce: Uint8Array): Uint8Array {
    return joined(nonce, this.#cipher(label, nonce).encrypt(pad(plain, roundUp(plain.length + 1, unit))));
  }

  /** @returns `undefined` if the box is another's, or was altered. */
  unbox(label: BoxLabel, box: Uint8Array): Uint8Array | undefined {
    try {
      return unpad(this.#cipher(label, box.subarray(0, NONCE_SIZE)).decrypt(box.subarray(NONCE_SIZE)));
    } catch {
      return undefined;
    }
  }

  #cipher(label: BoxLabel, nonce: Uint8Array): ReturnType<typeof gcmsiv> {
    return gcmsiv(this.derive(label).subarray(0, KEY_SIZE), nonce);
  }
}
