import { judge } from "../host/audit";
import type { Claim, Doubt, Falsehood } from "../host/audit-request";
import type { QueuedRequest } from "../host/execution";
import type { ApplicationEvent, ApplicationEventName } from "../protocol/events";
import type { Outcome } from "../protocol/types";
import type { Place } from "./place";
import { OutOfStepError } from "./queue";
import { type Expected, Replica, type ReplicaOptions } from "./replica";
import type { AuditRecord, Store, Stored } from "./store";
import { noRequests, stateOf } from "./summary";

/** Which update. An application's first is number 1. */
export interface UpdatePlace extends Place {
  update: number;
}

export type Lie = UpdatePlace & Falsehood;
export type Unjudged = UpdatePlace & Doubt;

/** A replica that believes no update until it has judged it. After a lie it follows only the queue, and saves nothing. */
export class Auditor extends Replica {
  readonly record: AuditRecord;
  /** The first that the logs show. They may be short, so it counts only once the contract agrees with them. */
  lie?: Lie;
  /** Those that the caller has not taken yet. */
  readonly unjudged: Unjudged[] = [];
  /** Of the update now being read. */
  private claims: Claim[] = [];
  private postedRoot?: string;

  constructor(
    options: ReplicaOptions,
    private readonly patienceMs: number,
    stored?: Stored,
  ) {
    super(options, stored);
    this.record = stored?.checkpoint.audit ?? { updates: 0, requests: noRequests(), unjudged: 0, listed: 0, fees: [] };
  }

  override get events(): ApplicationEventName[] {
    return [...super.events, "Withdrawn"];
  }

  override apply(event: ApplicationEvent, place?: Place): void {
    const { record } = this;
    // ETH is listed from the start.
    if (event.name === "ApplicationRegistered") record.listed = 1;
    if (record.listed === 0) {
      throw new OutOfStepError("the node lacks history: the application's registration is not in its logs");
    }
    if (event.name === "FeesSet") this.setFee(event.minFee);
    if (event.name === "Withdrawn") this.addWithdrawal(event);
    else if (event.name === "StateUpdated") this.judgeUpdate(event, place as Place);
    else super.apply(event);
  }

  override agreesWith({ stateRoot, ...rest }: Expected): boolean {
    const root = this.postedRoot ?? this.state.root;
    return super.agreesWith(rest) && (stateRoot ?? root) === root;
  }

  override save(store: Store | undefined, blockNumber: number, blockHash: string): void {
    if (this.lie === undefined) super.save(store, blockNumber, blockHash, this.record);
  }

  protected override settle(request: QueuedRequest, said: { outcome: Outcome; fee: bigint; result: string }): void {
    const { record } = this;
    if (request.assetAmount > 0n)
      record.listed = Math.max(record.listed, this.tokens.indexOf(request.tokenAddress) + 1);
    record.fees = record.fees.filter(({ until = Infinity }) => until > request.index);
    const highestFee = record.fees.reduce((most, { minFee }) => (minFee > most ? minFee : most), 0n);
    this.claims.push({ ...said, request, withdrawals: [], highestFee, listed: record.listed });
  }

  private setFee(minFee: bigint): void {
    const last = this.record.fees.at(-1);
    if (last !== undefined) last.until = this.tail;
    this.record.fees.push({ minFee });
  }

  private addWithdrawal(event: Extract<ApplicationEvent, { name: "Withdrawn" }>): void {
    const claim = this.claims.at(-1);
    if (claim?.request.id !== event.requestId)
      throw new OutOfStepError(`the settling of ${event.requestId} is missing`);
    claim.withdrawals.push(event);
  }

  private judgeUpdate({ head, stateRoot, diff }: Extract<ApplicationEvent, { name: "StateUpdated" }>, at: Place): void {
    if (Number(head) !== this.head) throw new OutOfStepError(`the settling of request ${this.head} is missing`);
    const { record, claims, patienceMs } = this;
    [this.claims, this.postedRoot] = [[], stateRoot];
    if (this.lie !== undefined) return;

    const { transactionHash, blockNumber, blockHash } = at;
    const place = { update: record.updates + 1, transactionHash, blockNumber, blockHash };
    const judgement = judge({ claims, head: this.head, stateRoot, diff }, this.state, {
      ...this.environment(new Set()),
      patienceMs,
    });
    if ("falsehood" in judgement) {
      this.lie = { ...place, ...judgement.falsehood };
      return;
    }
    this.adopt(claims, stateRoot, judgement.transition, at);
    this.unjudged.push(...judgement.doubts.map((doubt) => ({ ...place, ...doubt })));
    record.updates++;
    record.unjudged += judgement.doubts.length;
    for (const claim of claims) record.requests[stateOf(claim)]++;
  }
}
