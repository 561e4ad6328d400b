import { ZeroAddress } from "ethers";
import type { QueuedRequest } from "../host/execution";
import { isBundle } from "../protocol/bundle";
import type { ApplicationEvent } from "../protocol/events";

/** What is held and the chain disagree: logs were missed, or blocks were replaced. */
export class OutOfStepError extends Error {}

/** The chain says that something held is wrong, which a node that merely lags does not. */
export class ConflictError extends OutOfStepError {}

/** An application's queue as its events tell it, with what each request needs to know of its time. */
export class Queue {
  /** By id, oldest first. */
  readonly requests = new Map<string, QueuedRequest>();

  constructor(
    public head = 0,
    public owner = ZeroAddress,
    /** Unknown in a store that lacked it, until the contract has been asked. */
    public minFee?: bigint,
    requests: Iterable<QueuedRequest> = [],
  ) {
    for (const request of requests) this.requests.set(request.id, request);
  }

  get tail(): number {
    return this.head + this.requests.size;
  }

  copy(): Queue {
    return new Queue(this.head, this.owner, this.minFee, this.requests.values());
  }

  /** @returns The request that the event queues, cancels or settles. */
  apply(event: ApplicationEvent): QueuedRequest | undefined {
    if (event.name === "OwnerSet") this.owner = event.owner;
    if (event.name === "FeesSet") this.minFee = event.minFee;
    if (event.name === "RequestSettled") return this.dequeue(event.requestId);
    if (event.name === "RequestRefunded") {
      const request = this.requests.get(event.requestId);
      return request && this.keep({ ...request, cancelled: true });
    }
    if (event.name !== "RequestSubmitted") return undefined;
    if (Number(event.request.index) !== this.tail) throw new OutOfStepError(`request ${this.tail} is missing`);
    // The spread comes last, or V8 gives each copy a shape of its own, which slows all code that reads it.
    const request: QueuedRequest = { owner: this.owner, cancelled: false, ...event.request };
    if (isBundle(request.payload)) request.minFee = this.minFee;
    return this.keep(request);
  }

  private keep(request: QueuedRequest): QueuedRequest {
    this.requests.set(request.id, request);
    return request;
  }

  private dequeue(requestId: string): QueuedRequest {
    const request = this.requests.get(requestId);
    if (request === undefined || Number(request.index) !== this.head) {
      const Kind = request === undefined && this.requests.size > 0 ? ConflictError : OutOfStepError;
      throw new Kind(`an update settles ${requestId}, which is not request ${this.head}`);
    }
    this.requests.delete(requestId);
    this.head++;
    return request;
  }
}
