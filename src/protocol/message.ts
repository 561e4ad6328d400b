import { type Signer, TypedDataEncoder, keccak256, recoverAddress } from "ethers";
import { signTyped } from "./signing";
import { endpointDomain, fields } from "./typed-data";
import type { EndpointId } from "./types";

/** A request with no deposit that its sender only signs. */
export interface Message {
  applicationId: bigint;
  nonce: bigint;
  /** The last `submittedAt` of a bundle in which it runs. */
  deadline: bigint;
  payload: string;
}

export interface SignedMessage extends Message {
  signature: string;
}

/** The hex digits of its sender's address that a message's id starts with, and that a bundle holds. */
export const TAG_DIGITS = 8;

export const MESSAGE_TYPES = {
  Message: fields({ applicationId: "uint64", nonce: "uint64", deadline: "uint64", payload: "bytes" }),
};

export const messageDigest = (endpoint: EndpointId, message: Message): string =>
  TypedDataEncoder.hash(endpointDomain(endpoint), MESSAGE_TYPES, message);

export async function signMessage(
  signer: Pick<Signer, "signTypedData">,
  endpoint: EndpointId,
  { applicationId, nonce, deadline, payload }: Message,
): Promise<SignedMessage> {
  const message = { applicationId, nonce, deadline, payload };
  return { ...message, signature: await signTyped(signer, endpointDomain(endpoint), MESSAGE_TYPES, message) };
}

export const tagOf = (addressOrId: string): string => addressOrId.slice(2, 2 + TAG_DIGITS).toLowerCase();

/** Two accounts can sign the same digest, so the id covers the sender. Its tag lets a search pass over the others'. */
export function messageId(digest: string, sender: string, hash: (hex: string) => string = keccak256): string {
  return `0x${tagOf(sender)}${hash(digest + sender.slice(2)).slice(2 + TAG_DIGITS)}`;
}

/** Who signed a message for this endpoint, and its id. It throws if nobody can have. */
export function identify(endpoint: EndpointId, message: SignedMessage): { sender: string; id: string } {
  const digest = messageDigest(endpoint, message);
  const sender = recoverAddress(digest, message.signature);
  return { sender, id: messageId(digest, sender) };
}
