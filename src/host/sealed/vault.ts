import { ZeroAddress, isHexString } from "ethers";
import { UserError } from "../../errors";
import { fromHex, toHex, utf8 } from "../../protocol/bytes";
import { type AnswerLabel, sealAnswer } from "../../protocol/sealed/answer";
import { Hpke, type KeyPair } from "../../protocol/sealed/hpke";
import { KEY_SIZE, Keyring, NONCE_SIZE, labelled, scopeOf } from "../../protocol/sealed/keyring";
import { type Purpose, unseal } from "../../protocol/sealed/payload";
import type { EndpointId } from "../../protocol/types";
import { REMEMBERED, REMEMBERED_BYTES, Recent } from "../recent";
import { NATIVE } from "./native";

const hpke = new Hpke(NATIVE);

/** It is not bound to an application, whose id is not known before it is registered. What is sealed to it is. */
function keyPairOf(secret: string): KeyPair {
  if (!isHexString(secret, KEY_SIZE)) throw new UserError("A secret is 32 bytes in hex.", "Give the one in its file.");
  return hpke.keyPair(NATIVE.hmac512(fromHex(secret))(labelled("sealing key")));
}

/** What the manifest of an application with this secret names. */
export const publicKeyOf = (secret: string): string => toHex(keyPairOf(secret).publicKey);

/** All that a host does with a confidential application's secret. */
export class Vault {
  readonly publicKey: string;
  /** For what no account reads. */
  readonly own: Keyring;
  readonly #pair: KeyPair;
  readonly #opened = new Recent<string>(REMEMBERED, REMEMBERED_BYTES);

  /** @param onReport Given each report that is too large for a result, with its hash, whenever its request is run. */
  constructor(
    secret: string,
    endpoint: EndpointId,
    applicationId: bigint,
    readonly onReport?: (hash: string, file: Uint8Array) => void,
  ) {
    this.#pair = keyPairOf(secret);
    this.publicKey = toHex(this.#pair.publicKey);
    this.own = new Keyring(secret, scopeOf(endpoint, applicationId), ZeroAddress, NATIVE);
  }

  /** With no key they are the application's own, so that what is sealed looks the same and nobody else can open it. */
  keysOf(account: string, key: string | undefined): Keyring {
    return key === undefined ? this.own : new Keyring(key, this.own.scope, account, NATIVE);
  }

  unseal(purpose: Purpose, sealed: string, sender?: string): string | undefined {
    const name = `${purpose} ${sender} ${sealed}`;
    const known = this.#opened.get(name);
    if (known !== undefined) return known;
    const plain = this.unsealOnce(purpose, sealed, sender);
    return plain && this.#opened.set(name, plain, 2 * name.length);
  }

  /** For what will not come again, and so is not remembered. */
  unsealOnce(purpose: Purpose, sealed: string, sender?: string): string | undefined {
    return unseal({ hpke, pair: this.#pair, scope: this.own.scope }, purpose, sealed, sender);
  }

  /** The same on every run, as an audit needs. Another plan may give the request another answer under the same nonce. */
  answer(keys: Keyring, label: AnswerLabel, plain: Uint8Array, requestId: string, index = 0): string {
    const nonce = this.own.derive("nonce", fromHex(requestId), utf8(`${label} ${index}`)).subarray(0, NONCE_SIZE);
    return sealAnswer(keys, label, plain, nonce);
  }
}
