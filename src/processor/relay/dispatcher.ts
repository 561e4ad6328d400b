import { backOff, sleep } from "../../chain/waiting";
import type { Cost } from "../../host/cost";
import { bundleOf } from "../../protocol/bundle";
import { ETH } from "../../protocol/types";
import type { Courier, CourierOptions } from "./courier";
import type { Deposits } from "./deposits";
import type { Journal } from "./journal";
import type { Limits } from "./limits";
import type { Held, Pool } from "./pool";

export interface DispatcherOptions extends CourierOptions {
  applicationId: bigint;
  waitMs: number;
  courier: Courier;
  journal: Journal;
  limits: Limits;
  deposits?: Deposits;
}

/** Generous figures, for the budget: a bundle's two transactions with no message, and each byte that a message adds. */
const GAS = { bundle: 160_000, byte: 24 };
/** About what one update settles. The processor then gets its turn. */
const MAX_SENDS = 6;
const TICK_MS = 10;
const MAX_PAUSE_MS = 30_000;

export const gasOf = ({ record }: Held, cost: Cost): number => cost.gas + (GAS.byte * record.length) / 2;

/** Sends what is due. It runs between the processor's updates, since both use the payer's nonces. */
export class Dispatcher {
  bundles = 0;
  /** Whether the payer lacked the ETH for the last bundle. */
  isShort = false;
  private failures = 0;
  private notBefore = 0;

  constructor(private readonly options: DispatcherOptions) {}

  /** Sleeps for `ms`, or until there is something to send. */
  async pause(pool: Pool, ms: number, signal?: AbortSignal): Promise<void> {
    const until = Date.now() + ms;
    do await sleep(Math.min(TICK_MS, ms), signal);
    while (Date.now() < until && this.due(pool, this.options.waitMs) === undefined);
  }

  /** It never throws, so that nothing of the relay's can stop the queue. @returns Whether it sent anything. */
  async send(pool: Pool, minFee: bigint, waitMs: number, signal?: AbortSignal): Promise<boolean> {
    const { deposits, logger, provider, pollMs } = this.options;
    let sends = 0;
    try {
      for (let due; sends < MAX_SENDS && (due = this.due(pool, waitMs)) !== undefined; sends++) {
        if (due.length > 0) await this.sendBundle(pool, due, minFee, signal);
        if (deposits?.isDue) await deposits.send(signal);
        this.failures = 0;
      }
    } catch (error) {
      this.notBefore = Date.now() + backOff(++this.failures, pollMs, MAX_PAUSE_MS);
      if (!signal?.aborted) logger.warn({ reason: provider.reasonOf(error) }, "The relay could not send");
    }
    return sends > 0;
  }

  /** The messages to send now, or none if only a deposit is due. */
  private due(pool: Pool, waitMs: number): Held[] | undefined {
    if (Date.now() < this.notBefore) return undefined;
    const { messages, isFull } = pool.next();
    if (isFull || (messages.length > 0 && Date.now() >= messages[0].since + waitMs)) return messages;
    return this.options.deposits?.isDue ? [] : undefined;
  }

  private async sendBundle(pool: Pool, messages: Held[], minFee: bigint, signal?: AbortSignal): Promise<void> {
    const { applicationId, endpoint, provider, payerAddress, courier, journal, limits, logger } = this.options;
    const value = minFee * BigInt(messages.length);
    this.isShort = !(await courier.canSpare(value, signal));
    if (this.isShort) throw new Error(`${payerAddress} has too little ETH for a bundle and the update after it`);

    const payload = bundleOf(messages.map(({ record }) => record));
    const call = await endpoint.submitRequest.populateTransaction(applicationId, ETH, 0n, value, payload, { value });
    const gas = await courier.estimate(call);
    limits.spend(messages.reduce((sum, held) => sum + (held.sent ? gasOf(held, held.cost as Cost) : 0), GAS.bundle));
    await journal.saveBudget(limits.budget);
    const time = pool.standing.now();
    const fate = await courier.send(call, signal, gas);
    if (fate === "reverted") throw new Error("a bundle reverted");

    // If its fate is unknown, the blocks up to the latest will tell.
    const blockNumber = fate === "unknown" ? await provider.getBlockNumber() : fate.blockNumber;
    pool.markSent(messages, { time, blockNumber: Math.max(blockNumber, pool.standing.blockNumber + 1) });
    if (fate === "unknown") return;
    this.bundles++;
    logger.info({ transactionHash: fate.hash, gasUsed: fate.gasUsed, messages: messages.length }, "Sent a bundle");
  }
}
