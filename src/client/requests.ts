import { setTimeout as sleep } from "node:timers/promises";
import { zeroPadValue } from "ethers";
import { UserError } from "../errors";
import { printableBytes } from "../input/text";
import { applicationTopics, decodeApplicationEvent, submittedRequests } from "../protocol/events";
import { Outcome, type SubmittedRequest, type Withdrawal } from "../protocol/types";
import type { HubConnection } from "./hub";

/** `cancelled` was refunded straight from the queue; `refunded` was parked first. */
export type RequestState = "queued" | "completed" | "failed" | "parked" | "refunded" | "cancelled";

export interface RequestStatus {
  request: SubmittedRequest;
  state: RequestState;
  /** The ETH charged so far. */
  fee: bigint;
  /** The application's answer, if completed. */
  result?: string;
  /** Why it failed or was parked, safe to print. */
  reason?: string;
  withdrawals: Withdrawal[];
}

export interface OpenRequest {
  request: SubmittedRequest;
  state: "queued" | "parked";
}

export interface WaitOptions {
  /** By default there is no limit. */
  timeoutMs?: number;
  pollMs?: number;
  signal?: AbortSignal;
}

const SETTLED_STATES: Record<Outcome, RequestState> = {
  [Outcome.Completed]: "completed",
  [Outcome.Failed]: "failed",
  [Outcome.Parked]: "parked",
  [Outcome.Cancelled]: "cancelled",
};

export async function requestStatus(hub: HubConnection, requestId: string): Promise<RequestStatus> {
  const withdrawn = hub.endpoint.interface.getEvent("Withdrawn");
  const [signatures] = applicationTopics(["RequestSubmitted", "RequestSettled", "RequestRefunded"], null);
  const logs = await hub.logs([[...signatures, withdrawn.topicHash], null, requestId]);
  const request = submittedRequests(hub.deployment.address, logs).at(0);
  if (request === undefined) {
    throw new UserError(`There is no request ${requestId} on this endpoint.`, "Check the id and the network.");
  }

  const status: RequestStatus = { request, state: "queued", fee: 0n, withdrawals: [] };
  for (const log of logs) {
    const event = decodeApplicationEvent(log);
    if (event?.name === "RequestSettled") {
      status.state = SETTLED_STATES[event.outcome];
      status.fee = event.fee;
      if (event.outcome === Outcome.Completed) status.result = event.result;
      else if (event.outcome !== Outcome.Cancelled) status.reason = printableBytes(event.result);
    } else if (event?.name === "RequestRefunded") {
      status.state = status.state === "parked" ? "refunded" : "cancelled";
    } else if (log.topics[0] === withdrawn.topicHash) {
      const args: unknown = hub.endpoint.interface.decodeEventLog(withdrawn, log.data, log.topics);
      const { tokenAddress, receiver, amount } = args as Withdrawal;
      status.withdrawals.push({ tokenAddress, receiver, amount });
    }
  }
  return status;
}

/** Waits until a request has left the queue. It throws if time runs out, or if a freeze means that it never will. */
export async function waitForOutcome(
  hub: HubConnection,
  requestId: string,
  { timeoutMs = Infinity, pollMs = 500, signal }: WaitOptions = {},
): Promise<RequestStatus> {
  const giveUpAt = Date.now() + timeoutMs;
  const { request } = await requestStatus(hub, requestId);
  for (;;) {
    // Read first: a request that is still queued after a freeze was seen can never be settled.
    const { frozen } = await hub.application(request.applicationId);
    if (!(await hub.endpoint.isQueued(request))) {
      // A node's logs can lag behind its state.
      const status = await requestStatus(hub, requestId);
      if (status.state !== "queued") return status;
    } else if (frozen) await hub.refuse("ApplicationFrozen", { applicationId: request.applicationId });

    if (Date.now() >= giveUpAt) {
      throw new UserError(
        `Request ${requestId} is still queued.`,
        "Do not send it again. Check that the processor runs, and follow the request with status --request.",
      );
    }
    await sleep(pollMs, undefined, { signal });
  }
}

/** An application's queued requests, oldest first. */
export async function queuedRequests(hub: HubConnection, applicationId: bigint): Promise<SubmittedRequest[]> {
  const { head, tail } = await hub.application(applicationId);
  if (head === tail) return [];
  const logs = await hub.logs(applicationTopics(["RequestSubmitted", "RequestRefunded"], applicationId));
  const queued = new Map<string, SubmittedRequest>();
  for (const event of logs.map(decodeApplicationEvent)) {
    if (event?.name === "RequestSubmitted" && event.request.index >= head) queued.set(event.request.id, event.request);
    if (event?.name === "RequestRefunded") queued.delete(event.requestId);
  }
  return [...queued.values()];
}

/** The queued and parked requests of one sender, oldest first. */
export async function openRequests(hub: HubConnection, applicationId: bigint, sender: string): Promise<OpenRequest[]> {
  const { head } = await hub.application(applicationId);
  const logs = await hub.logs([
    ...applicationTopics(["RequestSubmitted"], applicationId),
    null,
    zeroPadValue(sender, 32),
  ]);
  const open: OpenRequest[] = [];
  for (const request of submittedRequests(hub.deployment.address, logs)) {
    if (request.index >= head && (await hub.endpoint.isQueued(request))) open.push({ request, state: "queued" });
    else if (await hub.endpoint.isParked(request.id)) open.push({ request, state: "parked" });
  }
  return open;
}
