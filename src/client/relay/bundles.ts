// Reading the bundles that are on chain.
import { ZeroAddress, getAddress } from "ethers";
import { type BundledMessage, type Fate, decodeBundle, decodeOutcomes, isBundle } from "../../protocol/bundle";
import { type SignedMessage, identify, tagOf } from "../../protocol/message";
import type { Notice } from "../../protocol/result";
import { sealedMessageId } from "../../protocol/sealed/message";
import type { EndpointId, SubmittedRequest, Withdrawal } from "../../protocol/types";
import type { HubConnection } from "../hub";
import { paymentsIn, recipientIn } from "../ledger-payload";
import { answerIn, reasonIn } from "../notices";
import type { RequestStatus } from "../requests";
import type { Seal } from "../sealed/secrecy";
import { type ReadMessage, actOf, isShut, openMessages, opened } from "./sealed";

/** What one bundle made of one message. */
export interface BundleEntry {
  message: ReadMessage;
  /** Absent until the bundle has completed. */
  fate?: Fate;
  result?: string;
  notices?: Notice[];
  /** Safe to print. */
  reason?: string;
  /** Set if no key at hand opens the message, its result or its reason. */
  sealed?: true;
  withdrawals: Withdrawal[];
}

/** None, unless the request is a bundle that is well formed. */
export function messagesIn({ applicationId, payload }: SubmittedRequest): BundledMessage[] {
  try {
    return isBundle(payload) ? decodeBundle(applicationId, payload) : [];
  } catch {
    return [];
  }
}

/** Who signed a message and its id, if anyone did, and if that agrees with the tag that it may have. A shut one has none. */
export function identityOf(
  endpoint: EndpointId,
  message: SignedMessage & Partial<ReadMessage>,
): ReturnType<typeof identify> | undefined {
  const { sealed, sender } = message;
  if (sealed !== undefined) return sender === undefined ? undefined : { sender, id: sealedMessageId(sealed) };
  try {
    const identity = identify(endpoint, message);
    return (message.tag ?? tagOf(identity.id)) === tagOf(identity.id) ? identity : undefined;
  } catch {
    return undefined;
  }
}

/**
 * A request's messages, each with its share of the outcome. None if the request is no bundle.
 * @param account Whose viewing key opens what is sealed. By default the client's own.
 */
export async function bundleEntries(
  hub: HubConnection,
  status: RequestStatus,
  account?: string,
): Promise<BundleEntry[]> {
  const { request, result } = status;
  const viewer = account ?? (await hub.ownAccount());
  const messages = await openMessages(hub, messagesIn(request), viewer);
  if (messages.length === 0 || (await hub.registrations.describe(request.applicationId)).takesMessages === false)
    return [];
  const bare = (message: ReadMessage): BundleEntry => ({
    message,
    withdrawals: [],
    ...(isShut(message) && { sealed: true }),
  });
  if (result === undefined) return messages.map(bare);
  const outcomes = decodeOutcomes(result);
  if (outcomes?.length !== messages.length) return [];

  const paid = [...status.withdrawals];
  const entries: BundleEntry[] = [];
  for (const [i, { fate, result: logged, withdrawals }] of outcomes.entries()) {
    const entry: BundleEntry = { ...bare(messages[i]), fate, withdrawals: paid.splice(0, withdrawals) };
    if (fate === "failed") Object.assign(entry, await reasonIn(hub, request.applicationId, logged, viewer));
    if (fate === "completed") {
      const { notices, ...answer } = await answerIn(hub, request.applicationId, logged, viewer);
      Object.assign(entry, answer, notices.length > 0 && { notices });
    }
    entries.push(entry);
  }
  return entries;
}

/**
 * Queued requests, with each bundle replaced by those of its messages that an account signed, or that name it as a
 * ledger's recipient. They keep the bundle's id, and a stranger's has address zero as its sender. Their nonces are not
 * public, so any of them may have run before.
 * @param seal The account's, which opens its own sealed messages. Those that pay it stay unseen.
 */
export function unbundled(
  endpoint: EndpointId,
  requests: SubmittedRequest[],
  account: string,
  seal?: Seal,
): (SubmittedRequest & { isMessage?: true })[] {
  const [address, seen] = [getAddress(account), new Set<string>()];
  return requests.flatMap((request) => {
    const messages = request.assetAmount === 0n ? messagesIn(request) : [];
    if (messages.length === 0) return request;
    return messages.flatMap((given) => {
      const message = (seal && opened(endpoint, seal, given)) ?? given;
      const { tag, nonce, deadline } = message;
      const isSigned = tag === tagOf(address) && identityOf(endpoint, message)?.sender === address;
      // Anyone can name the account, and grants are not public, so a session key's message counts only for its payee.
      const { payload } = actOf(message, undefined);
      const [isOwn, turn] = [isSigned && payload === message.payload, isSigned ? String(nonce) : `${tag} ${nonce}`];
      const pays =
        recipientIn(payload) === address || paymentsIn(payload)?.rows.some(({ to }) => to === address.toLowerCase());
      if (deadline < request.submittedAt || seen.has(turn) || !(isOwn || pays)) return [];
      seen.add(turn);
      return { ...request, payload, sender: isOwn ? address : ZeroAddress, isMessage: true };
    });
  });
}
