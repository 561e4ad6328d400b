import { backOff, sleep } from "../../chain/waiting";
import { type Cost, GAS_PER_BYTE } from "../../host/cost";
import { bundleOf } from "../../protocol/bundle";
import { fromHex } from "../../protocol/bytes";
import { ETH } from "../../protocol/types";
import type { Sent } from "../sender";
import type { Claims } from "./claims";
import type { Courier, CourierOptions, Draft } from "./courier";
import type { Deposits } from "./deposits";
import type { Limits } from "./limits";
import type { Held, Pool } from "./pool";

export interface DispatcherOptions extends CourierOptions {
  applicationId: bigint;
  pollMs: number;
  courier: Courier;
  limits: Limits;
  deposits?: Deposits;
  claims?: Claims;
}

/** For the budget: a bundle's two transactions with no message, and EIP-7623's floor for a byte that is not zero. */
const GAS = { bundle: 160_000, byte: GAS_PER_BYTE };
/** Room in the payer's queue that the relay leaves to updates. */
const MAX_IN_FLIGHT = 24;
/** A bundle that is no more than this larger than one just estimated, in hex digits, is within that one's margin. */
const ALIKE = 1_024;
const TICK_MS = 10;
const MAX_PAUSE_MS = 30_000;

/** Sends the bundles, the deposits and then the claims that are due, through the payer's one queue. */
export class Dispatcher {
  bundles = 0;
  /** Whether the payer lacked the ETH for the last bundle. */
  isShort = false;
  private flights: { messages: Held[]; sent: Sent }[] = [];
  private failures = 0;
  private notBefore = 0;
  /** Claims rest by themselves, so that their faults never hold up a bundle. */
  private claimsRest = { failures: 0, until: 0 };
  /** Whether it waits for a transaction in flight to free some ETH. */
  private isHeld = false;

  constructor(private readonly options: DispatcherOptions) {}

  /** What a message costs in a bundle of `bytes`, and in an update. */
  gasOf(bytes: number, cost: Cost): number {
    return Math.ceil(cost.gas + GAS.byte * bytes + this.options.sender.dataGasPerByte * (bytes + cost.bytes));
  }

  /** To be called once the chain has been read. */
  collect(pool: Pool): void {
    for (const { messages, sent } of this.flights) {
      if (sent.fate !== undefined) pool.markEnded(messages);
      if (sent.fate === "reverted") this.fail(new Error("a bundle reverted"));
      if (typeof sent.fate !== "object") continue;
      const { transactionHash, gasUsed } = sent.fate;
      this.options.logger.info({ transactionHash, gasUsed, messages: messages.length }, "Sent a bundle");
      [this.bundles, this.failures] = [this.bundles + 1, 0];
    }
    this.flights = this.flights.filter(({ sent }) => sent.fate === undefined);
    this.options.deposits?.collect();
    this.isHeld = false;
  }

  /** Sleeps for `ms`, or until there is something to send. */
  async pause(pool: Pool, ms: number, waitMs: number, signal?: AbortSignal): Promise<void> {
    const until = Date.now() + ms;
    do await sleep(Math.min(TICK_MS, ms), signal);
    while (Date.now() < until && (!this.hasRoom || this.due(pool, waitMs) === undefined));
  }

  /** It never throws, so that nothing of the relay's can stop the queue. */
  async send(pool: Pool, minFee: bigint, waitMs: number): Promise<"sent" | "waiting" | undefined> {
    const { sender, deposits, provider } = this.options;
    const before = sender.inFlight;
    // Each is asked of the node once for all the bundles of a burst.
    const burst: { spare?: bigint; size: number; gas: bigint } = { size: -Infinity, gas: 0n };
    try {
      for (let due; (due = this.due(pool, waitMs)) !== undefined;) {
        if (!this.hasRoom || !(await sender.isReady())) return sender.inFlight > before ? "sent" : "waiting";
        if (deposits?.isDue) await deposits.send();
        else await this.sendBundle(pool, due, minFee, burst);
      }
    } catch (error) {
      if (!provider.options.signal?.aborted) this.fail(error);
    }
    const hasMore = await this.sendClaims(minFee * BigInt(pool.held.size + 1));
    if (sender.inFlight > before) return "sent";
    return hasMore ? "waiting" : undefined;
  }

  /** Not while bundles wait for ETH. @returns Whether a later step has more to do. */
  private async sendClaims(fees: bigint): Promise<boolean> {
    const { claims, provider, logger, pollMs } = this.options;
    if (!claims || this.isHeld || this.isShort || Date.now() < this.claimsRest.until) return false;
    try {
      const hasMore = await claims.send(fees);
      this.claimsRest.failures = 0;
      return hasMore;
    } catch (error) {
      if (provider.options.signal?.aborted) return false;
      this.claimsRest.until = Date.now() + backOff(++this.claimsRest.failures, pollMs, MAX_PAUSE_MS);
      logger.warn({ reason: provider.reasonOf(error) }, "The relay could not send a claim");
      return false;
    }
  }

  private get hasRoom(): boolean {
    return !this.isHeld && this.flights.length < MAX_IN_FLIGHT && this.options.sender.hasRoom;
  }

  private fail(error: unknown): void {
    const { logger, provider, pollMs } = this.options;
    this.notBefore = Date.now() + backOff(++this.failures, pollMs, MAX_PAUSE_MS);
    logger.warn({ reason: provider.reasonOf(error) }, "The relay could not send");
  }

  /** The messages to send now, or none if only a deposit is due. */
  private due(pool: Pool, waitMs: number): Held[] | undefined {
    if (Date.now() < this.notBefore) return undefined;
    const { messages, isFull } = pool.next();
    if (isFull || (messages.length > 0 && Date.now() >= messages[0].since + waitMs)) return messages;
    this.isShort &&= messages.length > 0;
    return this.options.deposits?.isDue ? [] : undefined;
  }

  private async sendBundle(
    pool: Pool,
    messages: Held[],
    minFee: bigint,
    burst: { spare?: bigint; size: number; gas: bigint },
  ): Promise<void> {
    const { applicationId, endpoint, payerAddress, sender, courier, limits } = this.options;
    const value = minFee * BigInt(messages.length);
    if ((burst.spare ??= await courier.spare()) < value) {
      this.isShort = !(this.isHeld = await courier.refill(value - burst.spare));
      if (this.isShort) throw new Error(`${payerAddress} has too little ETH for a bundle and the update after it`);
      return;
    }
    this.isShort = false;

    const payload = bundleOf(messages.map(({ record }) => record));
    const draft: Draft = await endpoint.submitRequest.populateTransaction(
      applicationId,
      ETH,
      0n,
      value,
      fromHex(payload),
      {
        value,
      },
    );
    if (payload.length > burst.size + ALIKE)
      Object.assign(burst, { size: payload.length, gas: await courier.estimate(draft) });
    const committed = sender.committed;
    const sent = await courier.send(draft, burst.gas);
    if (sent === undefined) return;
    burst.spare -= sender.committed - committed;
    const again = messages.filter(({ wasSent }) => wasSent);
    limits.spend(
      again.reduce((sum, { record, trial }) => sum + this.gasOf(record.length / 2, trial?.cost as Cost), GAS.bundle),
    );
    pool.markSent(messages);
    this.flights.push({ messages, sent });
  }
}
