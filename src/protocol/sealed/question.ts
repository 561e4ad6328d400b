// How an account reads a confidential application. docs/sealed-formats.md gives the layouts.
import { randomBytes } from "@noble/hashes/utils";
import { fromHex, toHex, utf8 } from "../bytes";
import { openAnswer, sealAnswer } from "./answer";
import { type Keyring, NONCE_SIZE, roundUp } from "./keyring";
import { HEAD_SIZE, sealerOf } from "./payload";

/** Any question about events fits one. */
const UNIT = 768;

/** Its answer repeats this much of a question, so that no older answer can pass for it. */
const tagOf = (sealed: string): string => sealed.slice(0, 2 + 2 * HEAD_SIZE);

export const textOf = (hex: string): string => new TextDecoder().decode(fromHex(hex));

/** Seals some fields with the account and its viewing key. `open` gives the answer's, unless it is not this question's. */
export function sealQuestion(
  keys: Keyring,
  publicKey: string,
  fields: object,
): { sealed: string; open: (answer: string) => object | undefined } {
  const plain = utf8(JSON.stringify({ ...fields, account: keys.account, key: keys.key }));
  const sealed = sealerOf(keys, publicKey, "read").seal(toHex(plain), roundUp(plain.length, UNIT));
  const open = (answer: string): object | undefined => {
    const { question, ...rest } = JSON.parse(textOf(openAnswer(keys, "read", answer) ?? "0x7b7d")) as {
      question?: string;
    };
    return question === tagOf(sealed) ? rest : undefined;
  };
  return { sealed, open };
}

/** The nonce is random, so that asking twice does not show whether anything has changed. */
export const sealReply = (keys: Keyring, question: string, fields: object): string =>
  sealAnswer(keys, "read", utf8(JSON.stringify({ question: tagOf(question), ...fields })), randomBytes(NONCE_SIZE));
