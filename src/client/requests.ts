import type { Log } from "ethers";
import { answerOf, unlessPruned } from "../chain/failures";
import { type LogFilter, allLogs, logPages } from "../chain/logs";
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
import { LAG_TRIES, RECENT_BLOCKS } from "./state/catch-up";
import { HistoryError, hasWholeHistory } from "./state/history";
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
  const blockNumber = await hub.provider.getBlockNumber();
  const { app, base } = await readApplication(hub.endpoint, request.applicationId, blockNumber);
  const untouched = { request, fee: 0n, withdrawals: [] };
  if (request.index >= app.head) {
    if (await hub.endpoint.isQueued(request, { blockTag: blockNumber })) return { ...untouched, state: "queued" };
    if (await isCancelled(hub.provider, hub.endpoint, request, { base, blockNumber }))
      return { ...untouched, state: "cancelled" };
    hub.states.met.delete(request.id);
    throw new UserError(
      `Request ${request.id} is not on this chain: its block was replaced, or the chain has restarted.`,
      coded(
        "requestGone",
        "If its transaction was mined again, the request has a new id. Check the balances before you send it again.",
      ),
    );
  }

  const logs = (await onAnyNode(hub, () => settlementLogs(hub, trace, blockNumber))) ?? [];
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
  const { provider, states, deployment } = hub;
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
    const toBlock = await provider.getBlockNumber();
    const query = { ...filterOf(hub, requestId), fromBlock: deployment.startBlock, toBlock };
    let hasLookedUp = false;
    const lookUp = async (): Promise<Trace | undefined> => {
      const request = hasLookedUp ? undefined : await states.lookUp(requestId);
      hasLookedUp = true;
      return request && { request };
    };
    for await (const page of logPages(provider, query, { newestFirst: true, skipPruned: true })) {
      const found = note(page.logs) ?? (await lookUp());
      if (found !== undefined) return found;
      states.options.onProgress?.(toBlock - page.fromBlock + 1, toBlock - query.fromBlock + 1);
    }
    return (await lookUp()) ?? note(await recentLogs(hub, requestId, (page) => page.length > 0));
  };

  const found = await onAnyNode(hub, search);
  if (found === undefined) {
    if (logs.length > 0 || !(await hasWholeHistory(hub)))
      throw new HistoryError(`request ${requestId}, if there is one`);
    throw new UserError(`There is no request ${requestId} on this endpoint.`, "Check the id and the network.");
  }
  states.met.set(requestId, found);
  return { ...found, logs };
}

/** The logs of the state update that passed a request, unless the node lacks them. */
async function settlementLogs(hub: HubConnection, trace: Trace, toBlock: number): Promise<Log[] | undefined> {
  const { request, blockNumber, logs = [] } = trace;
  const settles = (page: Log[]): boolean => page.some((log) => decodeApplicationEvent(log)?.name === "RequestSettled");
  if (settles(logs)) return logs;

  const blockTag = Math.max(toBlock - RECENT_BLOCKS, 0);
  const earlier = await unlessPruned(answerOf(hub.endpoint.getApplication(request.applicationId, { blockTag })));
  const isRecent = earlier === undefined || earlier.head <= request.index;
  const recent = isRecent ? await recentLogs(hub, request.id, settles) : [];
  if (settles(recent)) return recent;

  // Most requests are settled soon after they are queued.
  const query = { ...filterOf(hub, request.id), fromBlock: blockNumber ?? hub.deployment.startBlock, toBlock };
  for await (const page of logPages(hub.provider, query, {
    newestFirst: blockNumber === undefined,
    skipPruned: true,
  })) {
    if (settles(page.logs)) return page.logs;
  }
  return undefined;
}

/** One node may lack logs that the next has. */
async function onAnyNode<T>({ provider }: HubConnection, search: () => Promise<T | undefined>): Promise<T | undefined> {
  for (let nodes = provider.nodes.length; nodes > 0; nodes--, provider.fallOver()) {
    const found = await search();
    if (found !== undefined) return found;
  }
  return undefined;
}

/** A request's logs in the last blocks, read again until they are `enough`: a backend that lags leaves some out. */
async function recentLogs(hub: HubConnection, requestId: string, enough: (logs: Log[]) => boolean): Promise<Log[]> {
  const { provider } = hub;
  for (let tries = 1; ; await provider.rest(tries++)) {
    const toBlock = await provider.getBlockNumber();
    const query = { ...filterOf(hub, requestId), fromBlock: Math.max(toBlock - 2 * RECENT_BLOCKS, 0), toBlock };
    const logs = await allLogs(provider, query, { skipPruned: true });
    if (enough(logs) || tries === LAG_TRIES || provider.options.inProcess) return logs;
  }
}

function filterOf({ endpoint, deployment }: HubConnection, requestId: string): LogFilter {
  const [signatures] = applicationTopics(["RequestSubmitted", "RequestSettled"], null);
  const withdrawn = endpoint.interface.getEvent("Withdrawn").topicHash;
  return { address: deployment.address, topics: [[...signatures, withdrawn], null, requestId] };
}

function withdrawalsIn({ endpoint }: HubConnection, logs: Log[]): Withdrawal[] {
  const event = endpoint.interface.getEvent("Withdrawn");
  return logs
    .filter(({ topics }) => topics[0] === event.topicHash)
    .map(({ data, topics }) => endpoint.interface.decodeEventLog(event, data, topics) as unknown as Withdrawal)
    .map(({ tokenAddress, receiver, amount }) => ({ tokenAddress, receiver, amount }));
}
