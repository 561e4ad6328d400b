// What became of a message, by the chain's word alone. A relay may only say where to look.
import { blockHashOf, firstBlockAt } from "../../chain/blocks";
import { NodeError } from "../../chain/failures";
import { type WaitOptions, poll } from "../../chain/waiting";
import { UserError, coded } from "../../errors";
import { formatTime } from "../../input/values";
import { tagOf } from "../../protocol/message";
import { sealedMessageId } from "../../protocol/sealed/message";
import type { SubmittedRequest } from "../../protocol/types";
import { type Present, presentOf } from "../application";
import { requestsBack } from "../history/counted";
import type { HubConnection } from "../hub";
import { requestStatus } from "../requests";
import { HistoryError } from "../history/reader";
import { RelayApi, RelayError, type RelayOptions } from "./api";
import { type BundleEntry, bundleEntries, identityOf, messagesIn } from "./bundles";
import { type KnownMessage, remembered } from "./memory";
import { actOf, isShut, openMessages } from "./sealed";

export interface MessageStatus extends Omit<BundleEntry, "message" | "fate"> {
  id: string;
  /** Absent if the message is sealed and no key at hand opens it. Its nonce, deadline and payload are then blank. */
  sender?: string;
  message: KnownMessage["message"];
  /** `queued` can still run, whether or not a bundle holds it yet. `cancelled` has not run and never can. */
  state: "queued" | "completed" | "failed" | "cancelled";
  /** The bundle that ran it, or a queued one that holds it. */
  requestId?: string;
}

export interface MessageQuery extends RelayOptions {
  /** Where to look for a message that this client did not sign. By default 1. */
  applicationId?: bigint;
  /** Who signed it, or whom a session key signed it for, whose viewing key opens it if it is sealed. By default the client's own account. */
  account?: string;
}

const hasRun = ({ fate }: BundleEntry): boolean => fate === "completed" || fate === "failed";

export async function messageStatus(hub: HubConnection, id: string, query: MessageQuery = {}): Promise<MessageStatus> {
  const { known, requestId } = await trace(hub, id.toLowerCase(), query);
  return (await byHint(hub, known, requestId)) ?? statusOnChain(hub, known);
}

/** Waits until a message has run, or never can. It throws if time runs out. */
export async function waitForMessage(
  hub: HubConnection,
  id: string,
  options: WaitOptions & Omit<MessageQuery, "timeoutMs"> = {},
): Promise<MessageStatus> {
  const { known } = await trace(hub, id.toLowerCase(), { ...options, timeoutMs: undefined });
  const { applicationId, deadline } = known.message;
  let judged: string | undefined;
  let lacking: HistoryError | undefined;
  const status = await poll(
    async () => {
      const present = await presentOf(hub, applicationId);
      const { head, tail, frozen } = present.app;
      const facts = [head, tail, frozen, present.time > deadline].join();
      if (facts === judged) return undefined;
      try {
        const seen = await judge(hub, known, present);
        [judged, lacking] = [facts, undefined];
        return seen.state === "queued" ? undefined : seen;
      } catch (error) {
        if (!(error instanceof HistoryError)) throw error;
        return void (lacking = error);
      }
    },
    { pollMs: hub.provider.pollMs, ...options },
  );
  if (status !== undefined) return status;
  const until = isShut(known.message) ? "" : ` A bundle can bring it until ${formatTime(deadline)}.`;
  throw new UserError(
    lacking?.message ?? `Message ${known.id} has not run yet.${until}`,
    coded("messageOpen", "Do not send it again. Follow it by its id.", { messageId: known.id }),
  );
}

export function statusOnChain(hub: HubConnection, known: KnownMessage): Promise<MessageStatus> {
  return hub.history.whole(async () => judge(hub, known, await presentOf(hub, known.message.applicationId)));
}

/** Finds the message that has an id, and opens it if it can. */
async function trace(hub: HubConnection, id: string, query: MessageQuery): ReturnType<typeof locate> {
  const { known, requestId } = await locate(hub, id, query);
  const [message] = await openMessages(hub, [known.message], query.account ?? (await hub.ownAccount()));
  return { known: { ...known, message, sender: message.sender ?? known.sender }, requestId };
}

/** In this client's memory, at the relay, or in a bundle. */
async function locate(
  hub: HubConnection,
  id: string,
  { applicationId = 1n, ...relay }: MessageQuery,
): Promise<{ known: KnownMessage; requestId?: string }> {
  const own = (await remembered(hub, id)).find((each) => each.id === id);
  if (own !== undefined) return { known: own };
  const recognised = (message: KnownMessage["message"]): KnownMessage | undefined => {
    if (message.sealed !== undefined) return sealedMessageId(message.sealed) === id ? { id, message } : undefined;
    const identity = identityOf(hub.deployment, message);
    return identity?.id === id ? { ...identity, message } : undefined;
  };
  try {
    const { message, requestId } = await new RelayApi(hub, applicationId, relay).hints(id);
    const known = recognised(message);
    if (known !== undefined) return { known, requestId };
  } catch (error) {
    if (!(error instanceof RelayError)) throw error;
  }

  return hub.history.whole(async () => {
    const { app, blockNumber } = await presentOf(hub, applicationId);
    for await (const request of requestsBack(hub, app, blockNumber)) {
      for (const { tag, ...message } of messagesIn(request)) {
        const known = tag === tagOf(id) || message.sealed ? recognised(message) : undefined;
        if (known !== undefined) return { known, requestId: request.id };
      }
    }
    throw new UserError(
      `No bundle of application ${applicationId} holds a message ${id}, and no relay showed one.`,
      coded(
        "noMessage",
        "Check the id, the application and the network. If it was signed, it can still run until its deadline.",
      ),
    );
  });
}

/** A hint that is false, or names a bundle that did not run the message, shows nothing. */
async function byHint(hub: HubConnection, known: KnownMessage, requestId?: string): Promise<MessageStatus | undefined> {
  if (requestId === undefined) return undefined;
  try {
    const status = await requestStatus(hub, requestId);
    return verdictIn(
      hub,
      known,
      status.request,
      await bundleEntries(hub, status, actOf(known.message, known.sender).account),
    );
  } catch (error) {
    if (error instanceof UserError && !(error instanceof NodeError)) return undefined;
    throw error;
  }
}

async function judge(hub: HubConnection, known: KnownMessage, present: Present): Promise<MessageStatus> {
  const { id, sender, message } = known;
  const viewer = actOf(message, sender).account;
  const isOnChain =
    known.origin && (await blockHashOf(hub.provider, known.origin.blockNumber)) === known.origin.blockHash;
  const origin = isOnChain ? known.origin : undefined;
  // With no origin, the search ends where the sender's message before this one ran.
  const matters = (other: BundleEntry["message"]): boolean =>
    sender === undefined
      ? other.sealed === message.sealed
      : other.tag === tagOf(sender) &&
        (other.nonce === message.nonce || (origin === undefined && other.nonce < message.nonce)) &&
        identityOf(hub.deployment, other)?.sender === sender;
  // Of a message that is shut, only a bundle's result can tell that it is too late.
  let deadline = sender === undefined ? present.time : message.deadline;

  let requestId: string | undefined;
  const top = await untilDeadline(hub, present, deadline);
  for await (const { blockNumber, ...request } of requestsBack(hub, top.app, top.blockNumber, origin)) {
    if (!(await openMessages(hub, messagesIn(request), viewer)).some(matters)) continue;
    hub.states.met.set(request.id, { request, blockNumber });
    const status = await requestStatus(hub, request.id);
    const entries = await bundleEntries(hub, status, viewer);
    const verdict = verdictIn(hub, known, request, entries);
    if (verdict !== undefined) return verdict;
    if (entries.some((entry) => hasRun(entry) && matters(entry.message))) break;
    const holds = (entry: BundleEntry): boolean => idIn(hub, known, entry) === id;
    if (status.state === "queued" && request.submittedAt <= deadline && entries.some(holds)) requestId = request.id;
    if (sender === undefined && entries.some((entry) => entry.fate === "expired" && holds(entry))) {
      [deadline, requestId] = [request.submittedAt - 1n, undefined];
    }
  }

  const untouched = { id, sender, message, withdrawals: [], ...(sender === undefined && { sealed: true as const }) };
  if (present.app.frozen) return { ...untouched, state: "cancelled", reason: "the application is frozen" };
  if (requestId !== undefined || present.time <= deadline) return { ...untouched, state: "queued", requestId };
  return { ...untouched, state: "cancelled", reason: `it expired ${sender ? "at" : "by"} ${formatTime(deadline)}` };
}

/** The id of an entry that has the same sender and nonce as the known message. */
function idIn(hub: HubConnection, known: KnownMessage, { message }: BundleEntry): string | undefined {
  if (known.sender === undefined) return message.sealed === known.message.sealed ? known.id : undefined;
  if (message.tag !== tagOf(known.sender) || message.nonce !== known.message.nonce) return undefined;
  const identity = identityOf(hub.deployment, message);
  return identity?.sender === known.sender ? identity.id : undefined;
}

/** A nonce is used once, so the bundle that uses it decides. */
function verdictIn(
  hub: HubConnection,
  known: KnownMessage,
  bundle: SubmittedRequest,
  entries: BundleEntry[],
): MessageStatus | undefined {
  const { id, sender, message } = known;
  if (bundle.applicationId !== message.applicationId) return undefined;
  for (const entry of entries.filter(hasRun)) {
    const ran = idIn(hub, known, entry);
    const { fate, ...outcome } = entry;
    if (ran === id)
      return { ...outcome, id, sender, message, state: fate as "completed" | "failed", requestId: bundle.id };
    if (ran !== undefined) {
      return { id, sender, message, state: "cancelled", reason: `message ${ran} used its nonce`, withdrawals: [] };
    }
  }
  return undefined;
}

/** Where the search starts: just past the deadline, if the node still has that block's state. */
async function untilDeadline(hub: HubConnection, present: Present, deadline: bigint): Promise<Present> {
  if (present.time <= deadline) return present;
  const blockNumber = Math.min(await firstBlockAt(hub.provider, Number(deadline) + 1), present.blockNumber);
  const then = await hub.history.queueAt(present.app.id, blockNumber);
  return then === undefined ? present : { ...present, blockNumber, app: { ...present.app, tail: then.tail } };
}
