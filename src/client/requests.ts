import type { Log, TopicFilter } from "ethers";
import { despiteLag } from "../chain/lag";
import { type WaitOptions, poll } from "../chain/waiting";
import { UserError, coded } from "../errors";
import { applicationTopics, decodeApplicationEvent } from "../protocol/events";
import type { Notice } from "../protocol/result";
import { type Envelope, HEADERS, startsWith } from "../protocol/sealed/payload";
import { Outcome, type SubmittedRequest, type Withdrawal } from "../protocol/types";
import { readApplication } from "./application";
import type { HubConnection } from "./hub";
import { answerIn, reasonIn } from "./notices";
import { isSealedRequest } from "./sealed/secrecy";
import { HistoryError, RECENT_BLOCKS } from "./history/reader";
import { isCancelled } from "./state/queue-check";

export type { WaitOptions };

/** `cancelled` was refunded straight from the queue; `refunded` was parked first. */
export type RequestState = "queued" | "completed" | "failed" | "parked" | "refunded" | "cancelled";

export interface RequestStatus {
  request: SubmittedRequest;
  state: RequestState;
  /** The ETH charged so far. */
  fee: bigint;
  /** The application's answer, if completed. */
  result?: string;
  /** What it told any accounts, if it did. */
  notices?: Notice[];
  /** Why it failed or was parked, safe to print. */
  reason?: string;
  /** What is in a sealed payload, if its sender's viewing key is at hand. */
  opened?: { order: Envelope["order"] | "report"; payload: string };
  /** Set if no key at hand opens its payload, result or reason. Then `opened`, `result` or `reason` is absent. */
  sealed?: true;
  withdrawals: Withdrawal[];
}

/** A request, and those of its logs that turned up while looking for it. */
interface Trace {
  request: SubmittedRequest;
  blockNumber?: number;
  logs?: Log[];
}

const SETTLED_STATES: Record<Outcome, RequestState> = {
  [Outcome.Completed]: "completed",
  [Outcome.Failed]: "failed",
  [Outcome.Parked]: "parked",
  [Outcome.Cancelled]: "cancelled",
};

/** A status with what the settlement logged, as yet unread. */
type PublicStatus = RequestStatus & { logged?: string };

export async function requestStatus(hub: HubConnection, requestId: string): Promise<RequestStatus> {
  const { logged, ...status } = await publicStatus(hub, requestId);
  const { applicationId, sender, payload } = status.request;
  if (isSealedRequest(payload) && (await hub.secrecy.termsOf(applicationId))) {
    const envelope = await hub.secrecy.reopen(status.request);
    const isReport = startsWith(payload, HEADERS.report);
    if (envelope === undefined) status.sealed = true;
    else status.opened = { order: isReport ? "report" : envelope.order, payload: envelope.payload };
  }
  if (logged === undefined) return status;
  if (status.state !== "completed") return { ...status, ...(await reasonIn(hub, applicationId, logged, sender)) };
  const { notices, ...answer } = await answerIn(hub, applicationId, logged, sender);
  return { ...status, ...answer, ...(notices.length > 0 && { notices }) };
}

/**
 * It opens nothing, and so asks no wallet. The contract says whether a request is open. Logs are needed only to learn
 * its fields, and how it ended.
 */
export async function publicStatus(hub: HubConnection, requestId: string): Promise<PublicStatus> {
  const trace = await traceOf(hub, requestId.toLowerCase());
  const { request } = trace;
  // A node that is taking in a block can answer from it for the one before, so one look does not show a request gone.
  const place = await despiteLag(hub.provider, () => placeOf(hub, request));
  if (place === undefined) {
    hub.states.met.delete(request.id);
    throw new UserError(
      `Request ${request.id} is not on this chain: its block was replaced, or the chain has restarted.`,
      coded(
        "requestGone",
        "If its transaction was mined again, the request has a new id. Check the balances before you send it again.",
      ),
    );
  }
  const { state, blockNumber } = place;
  const untouched = { request, fee: 0n, withdrawals: [] };
  if (state !== "passed") return { ...untouched, state };

  const logs = (await hub.history.insist(() => settlementLogs(hub, trace, blockNumber))) ?? [];
  const settled = logs.map(decodeApplicationEvent).find((event) => event?.name === "RequestSettled");
  if (settled === undefined) {
    if (await hub.endpoint.isParked(request.id)) return { ...untouched, state: "parked" };
    throw new HistoryError(`how request ${request.id} ended. It has left the queue, and balances shows the result`);
  }
  const { outcome, fee, result } = settled;
  const status: PublicStatus = { request, state: SETTLED_STATES[outcome], fee, withdrawals: withdrawalsIn(hub, logs) };
  if (outcome !== Outcome.Cancelled) status.logged = result;
  if (outcome === Outcome.Parked && !(await hub.endpoint.isParked(request.id))) status.state = "refunded";
  return status;
}

/** What the contract says of a request at the latest block, if it knows of it. */
async function placeOf(
  { provider, endpoint }: HubConnection,
  request: SubmittedRequest,
): Promise<{ state: "passed" | "queued" | "cancelled"; blockNumber: number } | undefined> {
  const blockNumber = await provider.getBlockNumber();
  const { app, base } = await readApplication(endpoint, request.applicationId, blockNumber);
  if (request.index < app.head) return { state: "passed", blockNumber };
  if (await endpoint.isQueued(request, { blockTag: blockNumber })) return { state: "queued", blockNumber };
  const cancelled = await isCancelled(provider, endpoint, request, { base, blockNumber });
  return cancelled ? { state: "cancelled", blockNumber } : undefined;
}

/** Waits until a request has left the queue. It throws if time runs out, or if a freeze means that it never will. */
export async function waitForOutcome(
  hub: HubConnection,
  requestId: string,
  options?: WaitOptions,
): Promise<RequestStatus> {
  const { request } = await traceOf(hub, requestId.toLowerCase());
  const status = await poll(
    async () => {
      // Read first: a request that is still queued after a freeze was seen can never be settled.
      const { frozen } = await hub.application(request.applicationId);
      if (!(await hub.endpoint.isQueued(request))) {
        const seen = await requestStatus(hub, requestId);
        return seen.state === "queued" ? undefined : seen;
      }
      return frozen ? hub.refuse("ApplicationFrozen", { applicationId: request.applicationId }) : undefined;
    },
    { pollMs: hub.provider.pollMs, ...options },
  );
  if (status !== undefined) return status;
  throw new UserError(
    `Request ${requestId} is still queued.`,
    coded("requestOpen", "Do not send it again. Check that the processor runs, and follow the request by its id."),
  );
}

/** Tries what this client has met, the newest logs, the snapshots and the cache, and only then the older logs. */
async function traceOf(hub: HubConnection, requestId: string): Promise<Trace> {
  const { history, states } = hub;
  const met = states.met.get(requestId);
  if (met !== undefined) return met;

  const logs: Log[] = [];
  const note = (page: Log[]): Trace | undefined => {
    logs.unshift(...page);
    const event = page.length > 0 ? decodeApplicationEvent(page[0]) : undefined;
    return event?.name === "RequestSubmitted"
      ? { request: event.request, blockNumber: page[0].blockNumber }
      : undefined;
  };
  const search = async (): Promise<Trace | undefined> => {
    logs.length = 0;
    let hasLookedUp = false;
    const lookUp = async (): Promise<Trace | undefined> => {
      const request = hasLookedUp ? undefined : await states.lookUp(requestId);
      hasLookedUp = true;
      return request && { request };
    };
    for await (const page of history.pages(topicsOf(hub, requestId), { newestFirst: true, showsProgress: true })) {
      const found = note(page.logs) ?? (await lookUp());
      if (found !== undefined) return found;
    }
    return (await lookUp()) ?? note((await recentLogs(hub, requestId)) ?? []);
  };

  const found = await history.insist(search);
  if (found === undefined) {
    if (logs.length > 0 || !(await history.isWhole())) throw new HistoryError(`request ${requestId}, if there is one`);
    throw new UserError(`There is no request ${requestId} on this endpoint.`, "Check the id and the network.");
  }
  states.met.set(requestId, found);
  return { ...found, logs };
}

/** The logs of the state update that passed a request, unless the node lacks them. */
async function settlementLogs(hub: HubConnection, trace: Trace, toBlock: number): Promise<Log[] | undefined> {
  const { request, blockNumber, logs = [] } = trace;
  const settles = (log: Log): boolean => decodeApplicationEvent(log)?.name === "RequestSettled";
  if (logs.some(settles)) return logs;

  const earlier = await hub.history.queueAt(request.applicationId, toBlock - RECENT_BLOCKS);
  const recent = (earlier?.head ?? 0n) <= request.index ? await recentLogs(hub, request.id, settles) : undefined;
  // Most requests are settled soon after they are queued.
  const scan = { fromBlock: blockNumber, toBlock, newestFirst: blockNumber === undefined };
  return recent ?? hub.history.find(topicsOf(hub, request.id), scan, settles);
}

/** A request's logs in the last blocks, once there is one that is `wanted`. */
function recentLogs(
  hub: HubConnection,
  id: string,
  wanted: (log: Log) => boolean = () => true,
): Promise<Log[] | undefined> {
  return despiteLag(hub.provider, async () => {
    const toBlock = await hub.provider.getBlockNumber();
    const logs = await hub.history.all(topicsOf(hub, id), { fromBlock: toBlock - 2 * RECENT_BLOCKS, toBlock });
    return logs.some(wanted) ? logs : undefined;
  });
}

function topicsOf({ endpoint }: HubConnection, requestId: string): TopicFilter {
  const [signatures] = applicationTopics(["RequestSubmitted", "RequestSettled"], null);
  return [[...signatures, endpoint.interface.getEvent("Withdrawn").topicHash], null, requestId];
}

function withdrawalsIn({ endpoint }: HubConnection, logs: Log[]): Withdrawal[] {
  const event = endpoint.interface.getEvent("Withdrawn");
  return logs
    .filter(({ topics }) => topics[0] === event.topicHash)
    .map(({ data, topics }) => endpoint.interface.decodeEventLog(event, data, topics) as unknown as Withdrawal)
    .map(({ tokenAddress, receiver, amount }) => ({ tokenAddress, receiver, amount }));
}
