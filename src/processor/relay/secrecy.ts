// What a confidential application's relay tells only to an account.
import { randomBytes } from "node:crypto";
import { printableReason, toJsonText } from "../../input/text";
import { utf8 } from "../../protocol/bytes";
import { type AnswerLabel, openAnswer, sealAnswer } from "../../protocol/sealed/answer";
import { type Keyring, NONCE_SIZE } from "../../protocol/sealed/keyring";
import { Refusal } from "../api/refusal";

/** Room for an account's nonce, and for its balance of each listed token. */
const ACCOUNT_SIZES = { nonce: 96, token: 128 };
/** One unit of padding. A reason with many odd bytes would take more in JSON. */
const REFUSAL_SIZE = 512;

/** The nonce is random, so that asking twice does not show whether anything has changed. */
const sealText = (keys: Keyring, label: AnswerLabel, text: string): string =>
  sealAnswer(keys, label, utf8(text), randomBytes(NONCE_SIZE));

/** Its size hangs only on how many tokens the endpoint lists. */
export const sealAccount = (keys: Keyring, answer: object, tokens: number): string =>
  sealText(keys, "account", toJsonText(answer).padEnd(ACCOUNT_SIZES.nonce + ACCOUNT_SIZES.token * tokens));

/** All look the same from outside, whatever the code, the cause or the time to wait. */
export function sealRefusal(keys: Keyring, { code, message, retryAfter, nonce }: Refusal): Refusal {
  const textOf = (cause: string): string => toJsonText({ code, cause, retryAfter, nonce });
  let cause = message;
  while (utf8(textOf(cause)).length >= REFUSAL_SIZE) cause = cause.slice(0, -1);
  const sealed = sealText(keys, "refusal", textOf(cause));
  return Object.assign(new Refusal("sealed", "The cause is sealed to the account."), { sealed });
}

/** Why something would fail, in words if the keys open it. */
export const reasonIn = (logged: string, keys?: Keyring): string =>
  printableReason((keys && openAnswer(keys, "reason", logged)) ?? logged);

export const failureOf = (logged: string, keys?: Keyring): Refusal =>
  new Refusal("wouldFail", `It would fail: ${reasonIn(logged, keys)}.`);
