// A sealed message is a bundle's record of a message whose payload is an envelope, so the signature covers the key.
import { keccak256 } from "ethers";
import { type BundledMessage, bundleOf, decodeBundle, encodeBundled } from "../bundle";
import { type SignedMessage, tagOf } from "../message";
import type { Keyring } from "./keyring";
import { type Envelope, decodeEnvelope, reopen, seal } from "./payload";

/** A public message's id starts like its sender's address. This one tells nothing, and needs no key. */
export const sealedMessageId = (sealed: string, hash: (hex: string) => string = keccak256): string => hash(sealed);

/** @param message Signed by the keys' account, with a payload from `encodeEnvelope`. */
export function sealMessage(keys: Keyring, publicKey: string, message: SignedMessage, seed?: Uint8Array): string {
  const plain = `0x${encodeBundled({ ...message, tag: tagOf(keys.account), sealed: undefined })}`;
  const size = (decodeEnvelope(message.payload) as Envelope).payload.length / 2 - 1;
  return seal(keys, publicKey, "message", { plain, size }, seed);
}

/** The message in an opened text, or `undefined` if that is anything but one message with an envelope. */
export function messageIn(applicationId: bigint, sealed: string, plain?: string): BundledMessage | undefined {
  try {
    const [message, more] = decodeBundle(applicationId, bundleOf([(plain ?? "0x").slice(2)]));
    return more === undefined && decodeEnvelope(message.payload) !== undefined ? { ...message, sealed } : undefined;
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
