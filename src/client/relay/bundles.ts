// Reading the bundles that are on chain.
import { ZeroAddress, getAddress } from "ethers";
import { printableBytes } from "../../input/text";
import { type BundledMessage, type Fate, decodeBundle, decodeOutcomes, isBundle } from "../../protocol/bundle";
import { isManifest } from "../../protocol/manifest";
import { type SignedMessage, identify, tagOf } from "../../protocol/message";
import type { Notice } from "../../protocol/result";
import type { EndpointId, SubmittedRequest, Withdrawal } from "../../protocol/types";
import type { HubConnection } from "../hub";
import { needsOwnCode, recipientIn } from "../ledger-payload";
import { answerIn } from "../notices";
import { BRIEF_SEARCH } from "../registration";
import type { RequestStatus } from "../requests";

/** What one bundle made of one message. */
export interface BundleEntry {
  message: BundledMessage;
  /** Absent until the bundle has completed. */
  fate?: Fate;
  result?: string;
  notices?: Notice[];
  /** Safe to print. */
  reason?: string;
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

/** Who signed a message and its id, if anyone did, and if that agrees with the tag that it may have. */
export function identityOf(
  endpoint: EndpointId,
  message: SignedMessage & { tag?: string },
): ReturnType<typeof identify> | undefined {
  try {
    const identity = identify(endpoint, message);
    return (message.tag ?? tagOf(identity.id)) === tagOf(identity.id) ? identity : undefined;
  } catch {
    return undefined;
  }
}

/** False only for JavaScript with no manifest, to which a bundle is a payload like any other. */
export async function takesMessages(hub: HubConnection, applicationId: bigint): Promise<boolean> {
  const config = await hub.registrations.configIfFound(applicationId, BRIEF_SEARCH);
  return config === undefined || isManifest(config) || !(await needsOwnCode(hub, applicationId, 0));
}

/** A request's messages, each with its share of the outcome. None if the request is no bundle. */
export async function bundleEntries(hub: HubConnection, status: RequestStatus): Promise<BundleEntry[]> {
  const { request, result } = status;
  const messages = messagesIn(request);
  if (messages.length === 0 || !(await takesMessages(hub, request.applicationId))) return [];
  if (result === undefined) return messages.map((message) => ({ message, withdrawals: [] }));
  const outcomes = decodeOutcomes(result);
  if (outcomes?.length !== messages.length) return [];

  const paid = [...status.withdrawals];
  const entries: BundleEntry[] = [];
  for (const [i, { fate, result: logged, withdrawals }] of outcomes.entries()) {
    const entry: BundleEntry = { message: messages[i], fate, withdrawals: paid.splice(0, withdrawals) };
    if (fate === "failed") entry.reason = printableBytes(logged);
    if (fate === "completed") {
      const answer = await answerIn(hub, request.applicationId, logged);
      entry.result = answer.result;
      if (answer.notices.length > 0) entry.notices = answer.notices;
    }
    entries.push(entry);
  }
  return entries;
}

/**
 * Queued requests, with each bundle replaced by those of its messages that an account signed, or that name it as a
 * ledger's recipient. They keep the bundle's id, and a stranger's has address zero as its sender. Their nonces are not
 * public, so any of them may have run before.
 */
export function unbundled(
  endpoint: EndpointId,
  requests: SubmittedRequest[],
  account: string,
): (SubmittedRequest & { isMessage?: true })[] {
  const [address, seen] = [getAddress(account), new Set<string>()];
  return requests.flatMap((request) => {
    const messages = request.assetAmount === 0n ? messagesIn(request) : [];
    if (messages.length === 0) return request;
    return messages.flatMap((message) => {
      const { tag, nonce, deadline, payload } = message;
      const isOwn = tag === tagOf(address) && identityOf(endpoint, message)?.sender === address;
      const turn = isOwn ? String(nonce) : `${tag} ${nonce}`;
      if (deadline < request.submittedAt || seen.has(turn) || !(isOwn || recipientIn(payload) === address)) return [];
      seen.add(turn);
      return { ...request, payload, sender: isOwn ? address : ZeroAddress, isMessage: true };
    });
  });
}
