// A sealed message is a bundle's record of a message whose payload is an envelope. The signature covers the key in that.
import { keccak256 } from "ethers";
import { type BundledMessage, bundleOf, decodeBundle, encodeBundled } from "../bundle";
import { type SignedMessage, tagOf } from "../message";
import type { Keyring } from "./keyring";
import { type Envelope, HEAD_SIZE, decodeEnvelope, encodeEnvelope, reopen, sealedSize, sealerOf } from "./payload";

/** A public message's id starts like its sender's address. This one tells nothing, and needs no key. */
export const sealedMessageId = (sealed: string, hash: (hex: string) => string = keccak256): string => hash(sealed);

/** The `payload` to sign, and what seals the signed message. It serves for one message only. The signer is by default the keys' account. */
export function draftMessage(
  keys: Keyring,
  publicKey: string,
  { order, payload, signer = keys.account }: Omit<Envelope, "key"> & { signer?: string },
  seed?: Uint8Array,
): { payload: string; seal: (signed: SignedMessage) => string } {
  const { head, seal } = sealerOf(keys, publicKey, "message", seed);
  const envelope = encodeEnvelope({ order, key: keys.key, payload });
  const recordOf = (signed: SignedMessage): string =>
    encodeBundled({ ...signed, payload: envelope, tag: tagOf(signer) });
  return { payload: envelope + head.slice(2), seal: (signed) => seal(`0x${recordOf(signed)}`, payload.length / 2 - 1) };
}

/**
 * An opened message as it was signed. The signature covers the head, which fixes the cipher's key. Otherwise a holder of
 * the viewing key could seal the message again, and it would run where its sender could not find it.
 */
export const asSigned = (message: BundledMessage): BundledMessage =>
  message.sealed === undefined
    ? message
    : { ...message, payload: message.payload + message.sealed.slice(2, 2 + 2 * HEAD_SIZE) };

/** The message in an opened text, or `undefined` unless that is one message with an envelope, in its only encoding. */
export function messageIn(applicationId: bigint, sealed: string, plain = "0x"): BundledMessage | undefined {
  try {
    const [message] = decodeBundle(applicationId, bundleOf([plain.slice(2)]));
    const envelope = decodeEnvelope(message.payload);
    const size = envelope && sealedSize("message", envelope.payload.length / 2 - 1);
    return size === sealed.length / 2 - 1 && encodeBundled(message) === plain.slice(2)
      ? { ...message, sealed }
      : undefined;
  } catch {
    return undefined;
  }
}

/** A sealed message that the holder of these keys made, or `undefined`. Its signature is not checked. */
export function reopenMessage(
  keys: Keyring,
  publicKey: string,
  { applicationId, sealed }: Pick<BundledMessage, "applicationId" | "sealed">,
): BundledMessage | undefined {
  const plain = sealed && reopen(keys, publicKey, "message", sealed);
  return plain ? messageIn(applicationId, sealed, plain) : undefined;
}
