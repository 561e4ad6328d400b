// Sealed messages, as a client reads them. What is signed holds the viewing key, so it goes no further than this file.
import { type Signer, getAddress } from "ethers";
import { type BundledMessage, shortSignature, unopened } from "../../protocol/bundle";
import { type Message, identify, signMessage, tagOf } from "../../protocol/message";
import { asSigned, draftMessage, reopenMessage } from "../../protocol/sealed/message";
import { type Envelope, decodeEnvelope, payloadToRun } from "../../protocol/sealed/payload";
import { decodeAct } from "../../protocol/session";
import type { EndpointId } from "../../protocol/types";
import type { HubConnection } from "../hub";
import type { Seal } from "../sealed/secrecy";

/** A sealed message that has been opened has these two, and the application's own payload in place of the envelope. */
export interface ReadMessage extends BundledMessage {
  sender?: string;
  order?: Envelope["order"];
}

export const isShut = ({ sealed, sender }: Partial<ReadMessage>): boolean => sealed !== undefined && !sender;

/** The account that a message is for, and the application's payload. A session key's names them, and anyone can name any account. */
export function actOf<S extends string | undefined>(
  { payload, order = "run" }: Pick<ReadMessage, "payload" | "order">,
  signer: S,
): { account: string | S; payload: string } {
  const act = decodeAct(payloadToRun(payload, { order, payload }));
  return act ? { ...act, account: getAddress(act.account) } : { account: signer, payload };
}

/** `undefined` in a public application, and if no key is at hand. */
export async function sealOf(
  { secrecy }: HubConnection,
  applicationId: bigint,
  account: string,
): Promise<Seal | undefined> {
  const terms = await secrecy.termsOf(applicationId);
  const keys = terms && (await secrecy.keysIfAny(applicationId, account));
  return keys && { keys, publicKey: terms.publicKey };
}

/** The messages of one application, with those opened that the account sealed, if its key is at hand. */
export async function openMessages<T extends Pick<BundledMessage, "applicationId" | "sealed">>(
  hub: HubConnection,
  messages: T[],
  account?: string,
): Promise<(T | ReadMessage)[]> {
  const { applicationId } = messages.find(isShut) ?? {};
  if (applicationId === undefined || account === undefined) return messages;
  const seal = await sealOf(hub, applicationId, account);
  return messages.map((each) => (seal && opened(hub.deployment, seal, each)) ?? each);
}

/** Signs and seals a message, and gives it opened. `undefined` if the signature is not the signer's own. */
export async function signSealed(
  signer: Signer,
  endpoint: EndpointId,
  seal: Seal,
  { order, ...message }: Message & Pick<Envelope, "order">,
): Promise<ReadMessage | undefined> {
  const draft = draftMessage(seal.keys, seal.publicKey, {
    order,
    payload: message.payload,
    signer: await signer.getAddress(),
  });
  const signed = await signMessage(signer, endpoint, { ...message, payload: draft.payload });
  if (shortSignature(signed.signature) === undefined) return undefined;
  return opened(endpoint, seal, unopened(message.applicationId, draft.seal(signed)));
}

/** Whoever has a viewing key can seal with it, so the signature must be the account's too, or that of a key which names it. */
export function opened(
  endpoint: EndpointId,
  { keys, publicKey }: Seal,
  shut: Pick<BundledMessage, "applicationId" | "sealed">,
): ReadMessage | undefined {
  const message = reopenMessage(keys, publicKey, shut);
  try {
    const sender = message && identify(endpoint, asSigned(message)).sender;
    if (!message || !sender || message.tag !== tagOf(sender)) return undefined;
    const { order, payload } = decodeEnvelope(message.payload) as Envelope;
    const isOurs = actOf({ order, payload }, sender).account.toLowerCase() === keys.account;
    return isOurs ? { ...message, sender, order, payload } : undefined;
  } catch {
    return undefined;
  }
}
