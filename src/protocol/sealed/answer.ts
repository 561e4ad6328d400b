// What an application seals to an account. docs/sealed-formats.md gives the layouts.
import { fromHex, toHex } from "../bytes";
import type { Keyring } from "./keyring";

/** 0x89, "PES" and the version. No text in UTF-8 starts so. */
const MAGIC = "0x8950455301";

export const READ_UNIT = 16_384;
/** What each is padded to a multiple of. A reason is cut to fit one. */
const UNITS = { result: 32, reason: 256, notice: 32, report: 32, refusal: 512, account: 32, read: READ_UNIT } as const;

export type AnswerLabel = keyof typeof UNITS;

export const isSealed = (logged: string): boolean => logged.startsWith(MAGIC);

export function sealAnswer(keys: Keyring, label: AnswerLabel, plain: Uint8Array, nonce: Uint8Array): string {
  const cut = label === "reason" ? plain.subarray(0, UNITS.reason - 1) : plain;
  return MAGIC + toHex(keys.box(label, cut, UNITS[label], nonce)).slice(2);
}

/** @returns `undefined` if it is not sealed to these keys. */
export function openAnswer(keys: Keyring, label: AnswerLabel, logged: string): string | undefined {
  const plain = isSealed(logged) ? keys.unbox(label, fromHex(`0x${logged.slice(MAGIC.length)}`)) : undefined;
  return plain && toHex(plain);
}
