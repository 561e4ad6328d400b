import { blockHashOf } from "../../chain/blocks";
import { faultOf } from "../../chain/failures";
import { backOff } from "../../chain/waiting";
import type { Withdrawal } from "../../protocol/types";
import type { Head } from "../connection";
import type { Sent } from "../sender";
import { type Courier, type CourierOptions, type Draft, GAS_MARGIN } from "./courier";
import type { Ran } from "./fates";
import { type Accepted, type Journal, type Payout, nameOf } from "./journal";
import type { Limits } from "./limits";
import { quotaOf } from "./standing";

export interface ClaimsOptions extends CourierOptions {
  pollMs: number;
  courier: Courier;
  limits: Limits;
  journal: Journal;
}

interface Job {
  payout: Payout;
  sent?: Sent;
  /** The block as of which nothing is left to do. The job is kept until that is confirmed. */
  doneIn?: Pick<Head, "number" | "hash">;
  /** Looks at it that the node failed, and when the next is due. */
  failures?: number;
  notBefore?: number;
}

/** The most that a claim may burn. About twice what a token behind a proxy needs. */
const MAX_GAS = 250_000;
/** What a rollup is taken to charge for, as `dataGasPerByte` is reckoned. */
const BYTES = 256;
/** No claim joins a payer's queue of this length, so updates and bundles always find room. */
const MAX_IN_FLIGHT = 24;
const MAX_PAUSE_MS = 30_000;

export const payeesIn = (withdrawals: readonly Withdrawal[]): number => new Set(withdrawals.map(nameOf)).size;

/** Pays out what the relay's messages have withdrawn. The journal says whom to look at, and the chain whether anything is owed. */
export class Claims {
  readonly totals = { paid: 0, givenUp: 0 };
  /** Whether the payer lacked the ETH for the last claim. */
  isShort = false;
  private readonly jobs = new Map<string, Job>();
  /** By name. A withdrawal that comes meanwhile makes a new job, which waits for this one. */
  private readonly flights = new Map<string, Job>();
  /** The bundle whose withdrawals are being read: the message behind each, if the relay took it, and those read so far. */
  private bundle: { id?: string; makers: (Accepted | undefined)[]; read: Withdrawal[] } = { makers: [], read: [] };
  private head?: Head;

  constructor(private readonly options: ClaimsOptions) {
    for (const payout of options.journal.payouts()) this.jobs.set(nameOf(payout), { payout });
  }

  /** What each is charged to the budget. */
  get gas(): number {
    return MAX_GAS + Math.ceil(BYTES * this.options.sender.dataGasPerByte);
  }

  get waiting(): number {
    return [...this.jobs.values()].filter(({ doneIn }) => doneIn === undefined).length;
  }

  /** To be told of each confirmed bundle, whose withdrawals then follow in the order of its messages. */
  noteBundle(id: string, messages: Ran[]): void {
    const makers = messages.flatMap(({ id, withdrawals }) =>
      withdrawals === 0 ? [] : Array<Accepted | undefined>(withdrawals).fill(this.options.journal.message(id)),
    );
    this.bundle = { id, makers, read: [] };
  }

  /** It throws if the journal cannot be written. */
  noteWithdrawal({ requestId, ...withdrawal }: Withdrawal & { requestId: string }): void {
    const { id, makers, read } = this.bundle;
    if (requestId !== id || read.push(withdrawal) !== makers.length) return;
    const payouts = [...new Set(makers)].flatMap((maker) => {
      const own = read.filter((_, i) => makers[i] === maker);
      return maker === undefined ? [] : this.affordable(maker, own);
    });
    for (const payout of payouts) this.jobs.set(nameOf(payout), { payout });
    this.options.journal.notePayouts(payouts);
  }

  /** To be called once the chain has been read. @returns The payouts that the journal no longer needs. */
  async collect(head: Head, confirmed: number): Promise<Payout[]> {
    this.head = head;
    for (const [name, job] of this.flights) {
      const { fate } = job.sent as Sent;
      if (fate === undefined) continue;
      this.flights.delete(name);
      if (fate === "reverted") this.giveUp(job, "its transaction reverted");
      if (typeof fate !== "object") continue;
      job.doneIn = head;
      this.totals.paid++;
      this.options.logger.info({ ...job.payout, ...fate }, "Paid out a claim");
    }

    const hashes = new Map([[head.number, head.hash ?? undefined]]);
    const ended: Payout[] = [];
    for (const job of this.jobs.values()) {
      if (job.doneIn === undefined || job.doneIn.number > confirmed) continue;
      const { number, hash } = job.doneIn;
      if (!hashes.has(number)) hashes.set(number, await blockHashOf(this.options.provider, number));
      // A reorg may have taken the claim with the block.
      if (hashes.get(number) === hash) ended.push(job.payout);
      else job.doneIn = undefined;
    }
    for (const payout of ended) this.jobs.delete(nameOf(payout));
    return ended;
  }

  /**
   * Sends as many as there is room for.
   * @param fees What bundles may need of the payer's spare ETH.
   * @returns Whether a later step has more to do.
   */
  async send(fees: bigint): Promise<boolean> {
    const { sender, courier, payerAddress } = this.options;
    const due = [...this.jobs].flatMap(([name, job]) =>
      job.doneIn || this.flights.has(name) || Date.now() < (job.notBefore ?? 0) ? [] : job,
    );
    this.isShort &&= this.waiting > 0;
    if (due.length === 0) return false;
    // This comes first, since a claim from before a restart may be pending.
    if (sender.inFlight >= MAX_IN_FLIGHT || !(await sender.isReady())) return true;

    const jobs = due.slice(0, MAX_IN_FLIGHT - sender.inFlight);
    const drafts = await Promise.all(jobs.map((job) => this.draft(job)));
    const free = (await courier.spare()) + sender.committed - fees;
    const cost = BigInt(this.gas) * (await sender.market()).most;
    for (const [i, job] of jobs.entries()) {
      const draft = drafts[i];
      if (draft === undefined) continue;
      if (!sender.hasRoom) break;
      const lacking = sender.committed + cost - free;
      this.isShort = lacking > 0n && !(await courier.refill(lacking));
      if (this.isShort) throw new Error(`${payerAddress} has too little ETH to spare for a claim`);
      if (lacking > 0n) break;
      // With the cap for its limit, it does not matter which block the node estimated on.
      job.sent = await courier.send(draft, BigInt(this.gas) - GAS_MARGIN);
      if (job.sent !== undefined) this.flights.set(nameOf(job.payout), job);
    }
    return true;
  }

  /** A message may pay more payees than it did in its trial. Those are charged now, if the limits allow. */
  private affordable(maker: Accepted, withdrawals: Withdrawal[]): Payout[] {
    const payouts = new Map(
      withdrawals.map(({ tokenAddress, receiver }) => [nameOf({ tokenAddress, receiver }), { tokenAddress, receiver }]),
    );
    return [...payouts.values()].filter((payout, i) => {
      try {
        if (i >= (maker.claims ?? 0)) this.options.limits.reserve(this.gas, quotaOf(maker));
        return true;
      } catch {
        return void this.giveUp({ payout }, "no gas was reserved for it, and the relay's limits allow none");
      }
    });
  }

  /** The transaction, if anything is owed and can be paid. One that the node fails on holds up no other. */
  private async draft(job: Job): Promise<Draft | undefined> {
    const { endpoint, courier, provider, logger, pollMs } = this.options;
    const [{ tokenAddress, receiver }, head] = [job.payout, this.head as Head];
    let isOwed = false;
    try {
      isOwed = (await endpoint.pendingClaims(tokenAddress, receiver, { blockTag: head.number })) > 0n;
      if (!isOwed) return void (job.doneIn = head);
      const draft = await endpoint.claim.populateTransaction(tokenAddress, receiver);
      if ((await courier.estimate(draft)) <= this.gas) return draft;
      this.giveUp(job, `it needs over ${this.gas} gas`);
    } catch (error) {
      if (provider.options.signal?.aborted) throw error;
      if (isOwed && ["reverted", "tooBig"].includes(faultOf(error))) return void this.giveUp(job, "it would revert");
      job.notBefore = Date.now() + backOff((job.failures = (job.failures ?? 0) + 1), pollMs, MAX_PAUSE_MS);
      logger.warn({ ...job.payout, reason: provider.reasonOf(error) }, "The relay could not check a claim");
    }
    return undefined;
  }

  private giveUp(job: Job, reason: string): void {
    job.doneIn = this.head;
    this.totals.givenUp++;
    this.options.logger.warn({ ...job.payout, reason }, "The relay gives up a claim, which stays owed");
  }
}
