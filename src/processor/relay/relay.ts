import { getAddress } from "ethers";
import { sleep } from "../../chain/waiting";
import { UserError, coded, messageOf } from "../../errors";
import { isBundleFor, nonceOf, openBundle, openMessage, takesMessages } from "../../host/bundle";
import { costOf } from "../../host/cost";
import type { Step } from "../../host/decision";
import type { QueuedRequest } from "../../host/execution";
import { formatTime } from "../../input/values";
import { decodeOutcomes, encodeBundled, unopened } from "../../protocol/bundle";
import { type SignedMessage, tagOf } from "../../protocol/message";
import { HEADERS, decodeEnvelope, startsWith } from "../../protocol/sealed/payload";
import { Outcome } from "../../protocol/types";
import type { LoopParts, Mode, Registered } from "../loop";
import { settingsOf } from "../settings";
import { Courier, type CourierOptions } from "./courier";
import { Deposits, type SignedDeposit } from "./deposits";
import { Dispatcher, gasOf } from "./dispatcher";
import { type Accepted, Journal, type Turn } from "./journal";
import { Limits } from "./limits";
import { type Held, Pool } from "./pool";
import { Refusal } from "./refusal";
import type { AccountAnswer, MessageAnswer, TermsAnswer } from "./schemas";
import { failureOf, sealAccount, sealRefusal } from "./secrecy";

export interface RelaySettings {
  /** How long a message may wait for its bundle to fill. */
  waitMs?: number;
  gasPerDay?: number;
  /** For each account. */
  messagesPerMinute?: number;
  /** Whether to sponsor signed deposits of tokens. */
  deposits?: boolean;
}

export interface RelayTotals {
  accepted: number;
  bundles: number;
  /** Messages that wait to run. */
  held: number;
  gasLeft: number;
  /** By code. */
  refused: Record<string, number>;
}

const DEFAULTS = { waitMs: 1_000, gasPerDay: 1_000_000_000, messagesPerMinute: 300 };
const MOST = { waitMs: 60_000, gasPerDay: Number.MAX_SAFE_INTEGER };
/** In seconds: how far ahead a deadline may be, and how long after it a message is remembered. */
const [MAX_LIFETIME, MEMORY] = [3_600n, 86_400n];
/** A relay whose processor has not read the chain for this long takes nothing. */
const STALE_MS = 120_000;

/** Takes signed messages, and queues them in bundles. It can delay or withhold one, and nothing more. */
export class Relay {
  readonly refused: RelayTotals["refused"] = {};
  private readonly journal: Journal;
  private readonly limits: Limits;
  private readonly dispatcher: Dispatcher;
  private readonly deposits?: Deposits;
  private readonly waitMs: number;
  private pool?: Pool;
  private accepted = 0;
  private order = 0;
  /** The latest block when the relay started. A bundle from before a restart may be in any up to it. */
  private startBlock?: number;
  /** The latest block's time, and how far that was ahead of our clock when it was first seen. */
  private clock = { blockTime: 0, aheadMs: 0 };
  private last = { readAt: 0, minFee: 0n, frozen: false, head: 0n };

  constructor(
    private readonly parts: LoopParts & CourierOptions,
    options: RelaySettings,
  ) {
    const { dataDir, identity, logger, endpoint, vault } = parts;
    const settings = settingsOf(options, DEFAULTS, MOST);
    const courier = new Courier(parts);
    const journal = (this.journal = new Journal(dataDir, identity, logger, vault?.own));
    const limits = (this.limits = new Limits(settings, journal.budget));
    const deposits = (this.deposits = options.deposits ? new Deposits(endpoint, courier, limits) : undefined);
    this.waitMs = settings.waitMs;
    this.dispatcher = new Dispatcher({ ...parts, waitMs: this.waitMs, courier, journal, limits, deposits });
  }

  get totals(): RelayTotals {
    const { accepted, refused, pool, dispatcher, limits } = this;
    return { accepted, refused, held: pool?.size ?? 0, bundles: dispatcher.bundles, gasLeft: limits.budget.gas };
  }

  terms(): TermsAnswer {
    const { applicationId, deployment } = this.parts;
    const { chainId, address: endpoint } = deployment;
    const time = this.ready().standing.now();
    return { chainId, endpoint, applicationId, time, maxLifetime: MAX_LIFETIME, deposits: this.deposits !== undefined };
  }

  account(address: string): AccountAnswer {
    const [pool, account] = [this.ready(), address.toLowerCase()];
    const { outlook, standing } = pool;
    const answer = { nonce: outlook.nonceOf(account), balances: outlook.balancesOf(account) };
    const keys = this.parts.vault?.keysOf(account, outlook.viewingKeyOf(account));
    if (keys === undefined) return { ...answer, pending: pool.idsOf(account) };
    return { sealed: sealAccount(keys, answer, standing.replica.tokens.length) };
  }

  /** Ends once the message is on the disk. Taking the same one again changes nothing. @returns Its id. */
  async take(given: SignedMessage | { sealed: string }): Promise<string> {
    const pool = this.ready();
    const { message, id, sender } = this.identified(given, pool);
    if (pool.has(id) || this.journal.turn(sender, message.nonce)?.id === id)
      return this.journal.written().then(() => id);

    const key = message.sealed ? decodeEnvelope(message.payload)?.key : pool.outlook.viewingKeyOf(sender);
    const keys = this.parts.vault?.keysOf(sender, key);
    const held = heldOf({ id, sender, message, order: this.nextOrder() }, Date.now());
    const check = (step: Step): void => {
      if (step.outcome !== Outcome.Completed) throw failureOf(step.result, keys);
      this.limits.reserve(gasOf(held, costOf(step, pool.standing.replica.program)));
    };
    try {
      this.requireAdmissible(message, sender, pool);
      this.limits.trial(() => pool.add(held, check));
    } catch (error) {
      throw keys && error instanceof Refusal ? sealRefusal(keys, error) : error;
    }
    await this.journal.add(held).catch((error) => {
      pool.remove(held);
      this.warnOfJournal(error);
      throw error;
    });
    this.accepted++;
    return id;
  }

  sponsor(deposit: SignedDeposit): Promise<string> {
    if (this.deposits === undefined) throw new Refusal("noDeposits", "This relay takes no deposits.");
    this.requireApplication(deposit.request.applicationId);
    this.requireWorking();
    return this.deposits.take(deposit, this.ready(), this.last.minFee);
  }

  /** As of the confirmed blocks. It says `cancelled` only of a message that is known never to run. */
  status(id: string): MessageAnswer {
    const { standing, outlook } = this.ready();
    const { sender, message } = this.journal.message(id) ?? {};
    if (!sender || !message) throw new Refusal("unknown", "The relay has no such message, or has forgotten it.");
    const { sealed } = message;
    const answer = sealed ? { id, message: { sealed } } : { id, sender: getAddress(sender), message };
    if (nonceOf(sender, standing.replica.state) > message.nonce) {
      const turn = this.journal.turn(sender, message.nonce);
      if (turn === undefined) throw new Refusal("unknown", "The relay did not see which message used that nonce.");
      return turn.id === id ? { ...answer, ...turn } : { ...answer, state: "cancelled" };
    }
    const requestId = outlook.bundled.get(id);
    // An update from before the freeze may still await its confirmations.
    const isFinal = this.last.frozen && this.last.head === BigInt(standing.replica.head);
    const isOver = isFinal || (requestId === undefined && standing.time > message.deadline);
    return isOver ? { ...answer, state: "cancelled" } : { ...answer, state: "queued", requestId };
  }

  /** To be told of each request that an update completes, before the store is saved. */
  noteCompleted(bundle: QueuedRequest, result: string): void {
    const environment = this.parts.follower.replica.environment(new Set());
    const outcomes = isBundleFor(bundle, environment) ? decodeOutcomes(result) : undefined;
    if (outcomes === undefined) return;
    const turns = openBundle(bundle, environment).flatMap(({ identity, nonce }, i): [string, bigint, Turn][] => {
      const state = outcomes.at(i)?.fate;
      if (identity === undefined || (state !== "completed" && state !== "failed")) return [];
      return [[identity.sender, nonce, { id: identity.id, state, requestId: bundle.id }]];
    });
    try {
      this.journal.noteTurns(turns);
    } catch (error) {
      this.warnOfJournal(error);
    }
  }

  /** To be called after each reading of the chain, with the latest block and the application as of that. */
  async advance(latest: number, { minFee, frozen, head }: Registered): Promise<void> {
    const { follower, applicationId, maxGas } = this.parts;
    const { replica, checkpoint } = follower;
    this.startBlock ??= latest;
    if (checkpoint === undefined || checkpoint.blockNumber < this.startBlock) return;
    if (!takesMessages(replica.program)) {
      const remedy = coded(
        "takesNoMessages",
        "Only a ledger or an application with a manifest does. Run it with no relay.",
      );
      throw new UserError(`Application ${applicationId} takes no messages.`, remedy);
    }
    const { blockNumber } = checkpoint;
    const blockTime = await this.timeOf(latest);
    const time = BigInt(blockNumber === latest ? blockTime : await this.timeOf(blockNumber));
    if (blockTime !== this.clock.blockTime) this.clock = { blockTime, aheadMs: 1000 * blockTime - Date.now() };
    // An idle chain's last block is old, and a test chain's clock may be ahead.
    const now = (): bigint => BigInt(Math.floor((Date.now() + Math.max(this.clock.aheadMs, 0)) / 1000));

    const standing = { replica, blockNumber, time, now };
    if (this.pool?.standing.replica === replica) this.pool.advance(standing);
    else {
      const live: Held[] = [];
      for (const each of this.journal.liveAt(time)) {
        if (each.message.nonce >= nonceOf(each.sender, replica.state)) live.push(heldOf(each, 0));
      }
      const onDrop = (held: Held): void => void this.journal.drop(held).catch((error) => this.warnOfJournal(error));
      this.pool = new Pool({ applicationId, maxGas, onDrop }, standing, live);
    }
    this.last = { readAt: Date.now(), minFee, frozen, head };
    await this.journal.forget(time - MEMORY).catch((error) => this.warnOfJournal(error));
  }

  /** A drain does not wait for a bundle to fill. @returns Whether anything was sent. */
  async send(mode: Mode, signal?: AbortSignal): Promise<boolean> {
    const waitMs = mode === "drain" ? 0 : this.waitMs;
    return this.pool !== undefined && this.dispatcher.send(this.pool, this.last.minFee, waitMs, signal);
  }

  pause(ms: number, signal?: AbortSignal): Promise<void> {
    return this.pool === undefined ? sleep(ms, signal) : this.dispatcher.pause(this.pool, ms, signal);
  }

  close(): Promise<void> {
    this.pool = undefined;
    this.deposits?.close();
    return this.journal.close();
  }

  /** A replica that is being rebuilt does not know yet what has run. */
  private ready(): Pool {
    const { pool } = this;
    if (pool?.standing.replica === this.parts.follower.replica && pool.outlook.isWhole) return pool;
    throw new Refusal("busy", "The processor is behind the chain.", 5);
  }

  private identified(given: SignedMessage | { sealed: string }, { standing }: Pool): Omit<Accepted, "order"> {
    const { applicationId, identify, vault } = this.parts;
    if ("sealed" in given) {
      const opener = { identify, program: standing.replica.program };
      const { identity, ...message } = openMessage(unopened(applicationId, given.sealed), opener);
      if (identity !== undefined) return { ...identity, message };
      throw new Refusal("badSignature", "It is not sealed to this application, or its signature is not valid.");
    }
    this.requireApplication(given.applicationId);
    if (vault && startsWith(given.payload, HEADERS.envelope)) {
      throw new Refusal("malformed", "A message with a viewing key must be sealed. Replace that key.");
    }
    const identity = identify(given);
    if (identity === undefined) throw new Refusal("badSignature", "The signature is not valid.");
    return { ...identity, message: given };
  }

  private requireApplication(id: bigint): void {
    const { applicationId } = this.parts;
    if (id !== applicationId) throw new Refusal("wrongApplication", `This relay serves application ${applicationId}.`);
  }

  private requireWorking(): void {
    if (this.last.frozen) throw new Refusal("wouldFail", "The application is frozen.");
    if (Date.now() > this.last.readAt + STALE_MS) throw new Refusal("busy", "The relay has lost the chain.", 30);
  }

  private requireAdmissible({ nonce, deadline }: SignedMessage, sender: string, pool: Pool): void {
    this.requireWorking();
    const [now, { outlook }] = [pool.standing.now(), pool];
    if (deadline < now) throw new Refusal("expired", `The message expired at ${formatTime(deadline)}.`);
    if (deadline > now + MAX_LIFETIME) throw new Refusal("deadlineTooFar", "Its deadline is over an hour away.");
    // This comes first, since the outlook of a full pool may lack some of its messages.
    if (pool.isFull) throw new Refusal("busy", "The relay holds as many messages as it can.", 1);
    if (outlook.balancesOf(sender).length === 0) {
      throw new Refusal("holdsNothing", `${getAddress(sender)} holds nothing in the application.`);
    }
    const next = outlook.nonceOf(sender);
    if (nonce !== next) {
      const refusal = new Refusal("outOfTurn", `The account's next nonce is ${next}, and not ${nonce}.`);
      throw Object.assign(refusal, { nonce: next });
    }
    if (this.dispatcher.isShort && pool.size > 0) throw new Refusal("gasBudget", "The relay is short of ETH.", 30);
    this.limits.count(sender);
  }

  /** It keeps rising through a restart. */
  private nextOrder(): number {
    return (this.order = Math.max(this.order + 1, 1000 * Date.now()));
  }

  private async timeOf(blockNumber: number): Promise<number> {
    const block = await this.parts.provider.getBlock(blockNumber);
    if (block === null) throw new Error(`the node lacks block ${blockNumber}`);
    return block.timestamp;
  }

  private warnOfJournal(error: unknown): void {
    this.parts.logger.warn({ reason: messageOf(error) }, "The relay's journal cannot be written");
  }
}

function heldOf(accepted: Accepted, since: number): Held {
  return { ...accepted, since, record: encodeBundled({ ...accepted.message, tag: tagOf(accepted.id) }) };
}
