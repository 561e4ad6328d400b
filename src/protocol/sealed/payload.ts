// What a user seals to an application. docs/sealed-formats.md gives the layouts.
import { randomBytes } from "@noble/hashes/utils";
import { bigEndian, fromHex, joined, toHex } from "../bytes";
import { type Cipher, Hpke, type KeyPair, PUBLIC_KEY_SIZE } from "./hpke";
import { KEY_SIZE, type Keyring, labelled, pad, roundUp, unpad } from "./keyring";

/** The first byte of the host's payloads in a confidential application. */
export const HEADERS = { request: "0xf1", envelope: "0xf2", authority: "0xf3", report: "0xf4" } as const;

/** `run` gives the payload to the application. `join` only brings the key, and `replace` puts it in the old one's place. */
export const ORDERS = ["run", "join", "replace"] as const;

/** A payload with its sender's viewing key. It is never public. */
export interface Envelope {
  order: (typeof ORDERS)[number];
  key: string;
  payload: string;
}

export type Purpose = "request" | "message" | "report" | "read";

const [SEED_SIZE, MARKER_SIZE, TAG_SIZE] = [12, 4, 16];
const HINT_SIZE = SEED_SIZE + MARKER_SIZE;
/** All that comes before the ciphertext. */
export const HEAD_SIZE = HINT_SIZE + PUBLIC_KEY_SIZE;
const ENVELOPE_SIZE = 2 + KEY_SIZE;
/** The longest payload of a ledger. Any longer one is padded to a multiple of `UNIT`. */
const [SMALLEST, UNIT] = [38, 64];
/** The most that a bundle's record adds to a message's payload. */
const RECORD_SIZE = 87;

export const startsWith = (payload: string, header: string): boolean => payload.slice(0, 4).toLowerCase() === header;

export const encodeEnvelope = ({ order, key, payload }: Envelope): string =>
  toHex(joined(fromHex(HEADERS.envelope), bigEndian(ORDERS.indexOf(order), 1), fromHex(key), fromHex(payload)));

export function decodeEnvelope(hex: string): Envelope | undefined {
  const [order, end] = [ORDERS.at(parseInt(hex.slice(4, 6), 16)), 2 + 2 * ENVELOPE_SIZE];
  if (!startsWith(hex, HEADERS.envelope) || hex.length < end || order === undefined) return undefined;
  return { order, key: `0x${hex.slice(6, end)}`, payload: `0x${hex.slice(end)}` };
}

/** The payload that runs: the envelope's, if there is one. That of an order about a key is ignored. */
export const payloadToRun = (payload: string, envelope: Pick<Envelope, "order" | "payload"> | undefined): string =>
  envelope === undefined ? payload : envelope.order === "run" ? envelope.payload : "0x";

/** What is encrypted, for an application's payload of `size` bytes. It shows nothing of a nonce's or an amount's length. */
const paddedSize = (purpose: Purpose, size: number): number =>
  (purpose === "message" ? RECORD_SIZE : 0) + ENVELOPE_SIZE + (size <= SMALLEST ? SMALLEST : roundUp(size, UNIT)) + 1;

export const sealedSize = (purpose: Purpose, size: number): number => HEAD_SIZE + paddedSize(purpose, size) + TAG_SIZE;

const infoOf = (purpose: Purpose, scope: Uint8Array): Uint8Array => joined(labelled(purpose), scope);

/** A message names its sender only inside, by its signature, and a question by its viewing key. */
const aadOf = (purpose: Purpose, hint: Uint8Array, sender: string): Uint8Array =>
  purpose === "message" || purpose === "read" ? hint : joined(hint, fromHex(sender));

/** The ephemeral key comes from the viewing key and a random seed, so that the key's holders can open what was sent. */
function senderOf(keys: Keyring, publicKey: string, purpose: Purpose, seed: Uint8Array): [Uint8Array, Cipher] {
  const hpke = new Hpke(keys.primitives);
  const hint = joined(seed, keys.derive("marker", seed).subarray(0, MARKER_SIZE));
  const ephemeral = hpke.keyPair(keys.derive("ephemeral", seed));
  const [info, aad] = [infoOf(purpose, keys.scope), aadOf(purpose, hint, keys.account)];
  return [joined(hint, ephemeral.publicKey), hpke.sender(ephemeral, fromHex(publicKey), info, aad)];
}

/**
 * Seals one text, and throws at a second. Its `size` is that of the application's own payload, inside `plain`.
 * @param seed Only for test vectors. Two texts under one seed give both away.
 */
export function sealerOf(
  keys: Keyring,
  publicKey: string,
  purpose: Purpose,
  seed: Uint8Array = randomBytes(SEED_SIZE),
): { head: string; seal: (plain: string, size: number) => string } {
  const [head, cipher] = senderOf(keys, publicKey, purpose, seed);
  return {
    head: toHex(head),
    seal: (plain, size) => toHex(joined(head, cipher.encrypt(pad(fromHex(plain), paddedSize(purpose, size))))),
  };
}

/** What the holder of these keys sealed, or `undefined`. Another's is passed over at the cost of one hash. */
export function reopen(keys: Keyring, publicKey: string, purpose: Purpose, sealed: string): string | undefined {
  const bytes = fromHex(sealed);
  const [seed, marker] = [bytes.subarray(0, SEED_SIZE), bytes.subarray(SEED_SIZE, HINT_SIZE)];
  if (toHex(keys.derive("marker", seed).subarray(0, MARKER_SIZE)) !== toHex(marker)) return undefined;
  return opened(bytes, () => {
    const [head, cipher] = senderOf(keys, publicKey, purpose, seed);
    if (!sealed.toLowerCase().startsWith(toHex(head))) throw new RangeError("the host would not open this");
    return cipher;
  });
}

/** The application's side of `sealerOf`. A message needs no `sender`. */
export function unseal(
  { hpke, pair, scope }: { hpke: Hpke; pair: KeyPair; scope: Uint8Array },
  purpose: Purpose,
  sealed: string,
  sender = "0x",
): string | undefined {
  const bytes = fromHex(sealed);
  const [hint, enc] = [bytes.subarray(0, HINT_SIZE), bytes.subarray(HINT_SIZE, HEAD_SIZE)];
  return opened(bytes, () => hpke.recipient(pair, enc, infoOf(purpose, scope), aadOf(purpose, hint, sender)));
}

function opened(sealed: Uint8Array, cipher: () => Cipher): string | undefined {
  try {
    return toHex(unpad(cipher().decrypt(sealed.subarray(HEAD_SIZE))));
  } catch {
    return undefined;
  }
}

/** The payload of a request for the queue, or for a report. */
export function sealRequest(
  keys: Keyring,
  publicKey: string,
  { order, payload }: Omit<Envelope, "key">,
  purpose: "request" | "report" = "request",
  seed?: Uint8Array,
): string {
  const plain = encodeEnvelope({ order, key: keys.key, payload });
  return (
    HEADERS[purpose] +
    sealerOf(keys, publicKey, purpose, seed)
      .seal(plain, payload.length / 2 - 1)
      .slice(2)
  );
}

/** The envelope in a request that the holder of these keys sealed, or `undefined`. */
export function reopenRequest(keys: Keyring, publicKey: string, payload: string): Envelope | undefined {
  const purpose = (["request", "report"] as const).find((each) => startsWith(payload, HEADERS[each]));
  return purpose && decodeEnvelope(reopen(keys, publicKey, purpose, `0x${payload.slice(4)}`) ?? "0x");
}

/** The owner's public word on who may ask for reports. */
export const encodeAuthority = (account: string, isNamed: boolean): string =>
  `${HEADERS.authority}0${Number(isNamed)}${account.slice(2).toLowerCase()}`;

export function decodeAuthority(payload: string): { account: string; isNamed: boolean } | undefined {
  const [, flag, account] = new RegExp(`^${HEADERS.authority}0([01])([0-9a-f]{40})$`).exec(payload.toLowerCase()) ?? [];
  return flag === undefined ? undefined : { account: `0x${account}`, isNamed: flag === "1" };
}
