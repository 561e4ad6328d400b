import { sleep } from "../../chain/waiting";
import { UserError, coded, messageOf } from "../../errors";
import { nonceOf } from "../../host/bundle";
import { usualTransfer } from "../../host/cost";
import type { QueuedRequest } from "../../host/execution";
import { type Program, takesMessages } from "../../host/program";
import type { LeafReader } from "../../host/state";
import type { SignedMessage } from "../../protocol/message";
import type { Withdrawal } from "../../protocol/types";
import type { Head, Registered } from "../connection";
import type { LoopParts, Mode } from "../loop";
import type { Mined } from "../mined";
import type { Place } from "../place";
import { settingsOf } from "../settings";
import { Claims } from "./claims";
import { Courier, type CourierOptions } from "./courier";
import { Deposits, type SignedDeposit } from "./deposits";
import { Dispatcher } from "./dispatcher";
import { Fates, ranIn } from "./fates";
import { Intake, MAX_LIFETIME, heldOf } from "./intake";
import { Joins } from "./joins";
import { Journal } from "./journal";
import { Limits } from "./limits";
import { type Held, Pool } from "./pool";
import { Refusal } from "../api/refusal";
import type { AccountAnswer, MessageAnswer, TakenAnswer, TermsAnswer } from "../api/schemas";
import { sealAccount } from "./secrecy";

export interface RelaySettings {
  /** How long a message may wait for its bundle to fill. */
  waitMs?: number;
  gasPerDay?: number;
  /** For each account. By default the gas is a tenth of `gasPerDay`. */
  messagesPerMinute?: number;
  accountGasPerDay?: number;
  /** Whether to sponsor signed deposits of tokens. */
  deposits?: boolean;
  /** How many joins a day it takes from accounts that hold nothing, in a confidential application. By default none. */
  joinsPerDay?: number;
  /** Whether to pay out what its messages withdraw. */
  claims?: boolean;
}

export interface RelayTotals {
  accepted: number;
  bundles: number;
  /** Messages that no confirmed update has run. */
  held: number;
  /** In seconds: how long the oldest message has waited for an update. */
  oldestAge: number;
  gasLeft: number;
  /** If it takes joins. */
  joinsLeft?: number;
  /** If it pays claims out. */
  claims?: { paid: number; givenUp: number; waiting: number };
  /** By code. */
  refused: Record<string, number>;
}

interface Parts extends LoopParts, CourierOptions {
  mined: Mined;
  /** The chain's time, in ms since 1970. */
  now: () => number;
}

const DEFAULTS = { waitMs: 1_000, gasPerDay: 1_000_000_000, messagesPerMinute: 300 };
const MOST = { waitMs: 60_000, gasPerDay: Number.MAX_SAFE_INTEGER, accountGasPerDay: Number.MAX_SAFE_INTEGER };
/** In seconds: how long after its deadline a message is remembered. */
const MEMORY = 86_400n;
/** A relay whose processor has not read the chain for this long takes nothing. */
const STALE_MS = 120_000;

/** Takes signed messages, and queues them in bundles. It can delay or withhold one, and nothing more. */
export class Relay {
  readonly refused: RelayTotals["refused"] = {};
  private readonly journal: Journal;
  private readonly fates: Fates;
  private readonly limits: Limits;
  private readonly dispatcher: Dispatcher;
  private readonly deposits?: Deposits;
  private readonly claims?: Claims;
  private readonly joins: Joins;
  private readonly intake: Intake;
  private readonly settings: typeof DEFAULTS;
  private pool?: Pool;
  private journalFault?: string;
  private confirmed = { blockNumber: -1, time: 0n };
  private last = { readAt: 0, minFee: 0n, frozen: false, head: 0n };

  constructor(
    private readonly parts: Parts,
    options: RelaySettings,
  ) {
    const { dataDir, identity, logger, endpoint, vault } = parts;
    const settings = (this.settings = settingsOf(options, DEFAULTS, MOST));
    const share = settingsOf(options, { accountGasPerDay: Math.ceil(settings.gasPerDay / 10) }, MOST);
    const { joinsPerDay } = options.joinsPerDay ? settingsOf(options, { joinsPerDay: 1 }) : { joinsPerDay: 0 };
    if (joinsPerDay > 0 && !vault)
      logger.warn({}, "The relay takes no joins, since the application is not confidential");
    const courier = new Courier(parts);
    const journal = (this.journal = new Journal(dataDir, identity, logger, vault?.own));
    const limits = (this.limits = new Limits({ ...settings, ...share }, journal.budget));
    const deposits = (this.deposits = options.deposits ? new Deposits(endpoint, courier, limits) : undefined);
    const claims = (this.claims = options.claims ? new Claims({ ...parts, courier, limits, journal }) : undefined);
    this.joins = new Joins(vault ? joinsPerDay : 0, journal.joins);
    this.fates = new Fates(journal, parts.mined);
    this.dispatcher = new Dispatcher({ ...parts, courier, limits, deposits, claims });
    this.intake = new Intake({
      ...{ ...parts, journal, limits, claims, dispatcher: this.dispatcher, joins: this.joins },
      now: () => this.now(),
      requireWorking: () => this.requireWorking(),
      onUnwritten: (held, error) => {
        this.pool?.remove(held);
        this.warnOfJournal(error);
      },
    });
  }

  get totals(): RelayTotals {
    const [{ refused, pool, dispatcher, limits, joins, claims }, { accepted }] = [this, this.intake];
    const [held, oldestAge] = [pool?.held.size ?? 0, (Date.now() - (pool?.waitingSince ?? Date.now())) / 1000];
    return {
      ...{ accepted, refused, held, oldestAge, bundles: dispatcher.bundles, gasLeft: limits.budget.gas },
      ...(joins.perDay > 0 && { joinsLeft: joins.left }),
      ...(claims && { claims: { ...claims.totals, waiting: claims.waiting } }),
    };
  }

  /** Why it can take or send no message, or pay no claim, where that needs its operator. */
  get trouble(): string | undefined {
    if (this.journalFault !== undefined) return `the relay's journal cannot be written: ${this.journalFault}`;
    if (this.dispatcher.isShort) return "the payer has too little ETH for the relay's bundles";
    return this.claims?.isShort ? "the payer has too little ETH for the relay's claims" : undefined;
  }

  terms(): TermsAnswer {
    const { applicationId, deployment } = this.parts;
    const { chainId, address: endpoint } = deployment;
    this.ready();
    const offers = { deposits: !!this.deposits, joinsPerDay: this.joins.perDay, claims: !!this.claims };
    return { chainId, endpoint, applicationId, time: this.now(), maxLifetime: MAX_LIFETIME, ...offers };
  }

  account(address: string): AccountAnswer {
    const [pool, account] = [this.ready(), address.toLowerCase()];
    const { pending } = pool;
    const answer = { nonce: pending.nonceOf(account), balances: pending.balancesOf(account) };
    const keys = this.parts.vault?.keysOf(account, pending.viewingKeyOf(account));
    if (keys === undefined) return { ...answer, pending: pool.idsOf(account) };
    return { sealed: sealAccount(keys, answer, pending.environment.tokens.length) };
  }

  pendingState(): LeafReader {
    return this.ready().pending.state;
  }

  async take(given: SignedMessage | { sealed: string }): Promise<TakenAnswer> {
    return this.intake.take(given, this.ready());
  }

  sponsor(deposit: SignedDeposit): Promise<string> {
    if (this.deposits === undefined) throw new Refusal("noDeposits", "This relay takes no deposits.");
    this.intake.requireApplication(deposit.request.applicationId);
    this.requireWorking();
    this.ready();
    return this.deposits.take(
      deposit,
      (request) => this.ready().pending.rehearse(request, this.now()),
      this.last.minFee,
    );
  }

  status(id: string): MessageAnswer {
    return this.fates.statusOf(id, this.ready().replica, this.confirmed.time, this.last);
  }

  /** To be told of each request that a confirmed update completes, before the store is saved. */
  noteCompleted(request: QueuedRequest, result: string, place?: Place): void {
    this.writeNow(() => {
      const messages = ranIn(request, result, this.parts.mined);
      this.claims?.noteBundle(request.id, messages);
      this.fates.note(request.id, messages, place?.blockNumber);
    });
  }

  /** Likewise of each of that request's withdrawals, if it pays claims out. */
  noteWithdrawn(withdrawal: Withdrawal & { requestId: string }): void {
    this.writeNow(() => this.claims?.noteWithdrawal(withdrawal));
  }

  noteHead(blockNumber: number): void {
    this.fates.lowestHead = Math.min(this.fates.lowestHead, blockNumber);
  }

  /** To be called after each reading of the chain, with the latest block and the application as of that. */
  async advance(latest: Head, { minFee, frozen, head }: Registered): Promise<void> {
    const { follower, mined, provider, applicationId, maxGas } = this.parts;
    const { replica, checkpoint } = follower;
    if (checkpoint === undefined || !mined.isUsable) return;
    if (!takesMessages(replica.program)) {
      const remedy = coded(
        "takesNoMessages",
        "Only a ledger or an application with a manifest does. Run it with no relay.",
      );
      throw new UserError(`Application ${applicationId} takes no messages.`, remedy);
    }
    const { blockNumber } = checkpoint;
    if (blockNumber !== this.confirmed.blockNumber || replica !== this.pool?.replica) {
      const block = blockNumber === latest.number ? latest : await provider.getBlock(blockNumber);
      if (block === null) throw new Error(`the node lacks block ${blockNumber}`);
      this.confirmed = { blockNumber, time: BigInt(block.timestamp) };
      await this.write(this.journal.forget(this.confirmed.time - MEMORY));
    }
    // This is also how a full disk is seen to have room again.
    if (this.journalFault !== undefined) await this.write(this.journal.saveBudget(this.limits.budget), true);

    if (this.pool === undefined) this.announceBudget(replica.program);
    if (this.pool?.replica !== replica) {
      const live = [...this.journal.liveAt(this.confirmed.time)]
        .filter(({ sender, message }) => message.nonce >= nonceOf(sender, replica.state))
        .map((each) => this.pool?.held.get(each.id) ?? heldOf(each, true));
      const unwritten = [...(this.pool?.held.values() ?? [])].filter(({ isKept }) => !isKept);
      const onDrop = (held: Held): void => void this.write(this.journal.drop(held));
      this.pool = new Pool({ applicationId, maxGas, mined, onDrop, now: () => this.now() }, replica, [
        ...live,
        ...unwritten,
      ]);
    }
    this.dispatcher.collect(this.pool);
    this.last = { readAt: Date.now(), minFee, frozen, head };
    this.fates.lowestHead = Infinity;
    const ended = await this.claims?.collect(latest, blockNumber);
    if (ended) this.writeNow(() => this.journal.notePayouts(ended, true));
  }

  /** A drain does not wait for a bundle to fill. */
  async send(mode: Mode): ReturnType<Dispatcher["send"]> {
    const waitMs = mode === "drain" ? 0 : this.settings.waitMs;
    this.pool?.refresh();
    const done = this.pool && (await this.dispatcher.send(this.pool, this.last.minFee, waitMs));
    if (done === "sent") await this.write(this.journal.saveBudget(this.limits.budget));
    return done;
  }

  pause(ms: number, signal?: AbortSignal): Promise<void> {
    return this.pool ? this.dispatcher.pause(this.pool, ms, this.settings.waitMs, signal) : sleep(ms, signal);
  }

  close(): Promise<void> {
    this.pool = undefined;
    this.deposits?.close();
    return this.journal.close();
  }

  /** A replica that is being rebuilt does not know yet what has run. */
  private ready(): Pool {
    const { pool } = this;
    const { follower, mined } = this.parts;
    if (pool?.replica === follower.replica && mined.isUsable && pool.pending.isWhole) return pool;
    throw new Refusal("busy", "The processor is behind the chain.", 5);
  }

  private requireWorking(): void {
    if (this.last.frozen) throw new Refusal("wouldFail", "The application is frozen.");
    if (Date.now() > this.last.readAt + STALE_MS) throw new Refusal("busy", "The relay has lost the chain.", 30);
  }

  private now(): bigint {
    return BigInt(Math.floor(this.parts.now() / 1000));
  }

  private announceBudget(program: Program): void {
    const { gasPerDay } = this.settings;
    const gasPerTransfer = this.dispatcher.gasOf(...usualTransfer(program));
    const transfersPerDay = Math.floor(gasPerDay / gasPerTransfer);
    const rate = `${transfersPerDay.toLocaleString("en-US")} transfers a day, or ${(transfersPerDay / 86_400).toPrecision(2)} a second`;
    this.parts.logger.info(
      { gasPerDay, gasPerTransfer, transfersPerDay },
      `The relay's gas budget pays for at most ${rate}`,
    );
  }

  /** Nothing but a new message is lost with a write that fails. @param isProof Whether its success ends the fault. */
  private write(writing: Promise<void>, isProof = false): Promise<void> {
    return writing.then(
      () => void (isProof && (this.journalFault = undefined)),
      (error: unknown) => this.warnOfJournal(error),
    );
  }

  /** What such a write fails to keep goes with the next. */
  private writeNow(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.warnOfJournal(error);
    }
  }

  private warnOfJournal(error: unknown): void {
    const reason = messageOf(error);
    if (this.journalFault === undefined) this.parts.logger.warn({ reason }, "The relay's journal cannot be written");
    this.journalFault = reason;
  }
}
