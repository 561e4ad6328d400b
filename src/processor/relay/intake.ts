// Whether a relay takes a message: who signed it, whether it is in turn, what it would do, and what it may cost.
import { openMessage } from "../../host/bundle";
import { costOf } from "../../host/cost";
import type { Step } from "../../host/decision";
import { readerOf } from "../../host/sealed/execution";
import { formatTime } from "../../input/values";
import { encodeBundled, unopened } from "../../protocol/bundle";
import { type SignedMessage, tagOf } from "../../protocol/message";
import { HEADERS, startsWith } from "../../protocol/sealed/payload";
import { Refusal } from "../api/refusal";
import type { TakenAnswer } from "../api/schemas";
import type { LoopParts } from "../loop";
import { type Claims, payeesIn } from "./claims";
import type { Dispatcher } from "./dispatcher";
import { toldOf } from "./fates";
import type { Joins } from "./joins";
import type { Accepted, Journal } from "./journal";
import { type Limits, STRANGERS } from "./limits";
import type { Held, Pool } from "./pool";
import { sealRefusal } from "./secrecy";
import { type Standing, envelopeIn, quotaOf, requireStanding, requireWorth } from "./standing";

interface Parts extends Pick<LoopParts, "applicationId" | "identify" | "vault"> {
  journal: Journal;
  dispatcher: Dispatcher;
  limits: Limits;
  joins: Joins;
  claims?: Claims;
  /** The chain's time, in seconds since 1970. */
  now: () => bigint;
  requireWorking: () => void;
  /** Told of a message that is in the pool, and that the journal could not keep. */
  onUnwritten: (held: Held, error: unknown) => void;
}

/** In seconds: how far ahead a deadline may be. */
export const MAX_LIFETIME = 3_600n;

export class Intake {
  accepted = 0;
  private order = 0;

  constructor(private readonly parts: Parts) {}

  /** Ends once the message is on the disk. Taking the same one again changes nothing. */
  async take(given: SignedMessage | { sealed: string }, pool: Pool): Promise<TakenAnswer> {
    const { journal, dispatcher, limits, claims } = this.parts;
    const { message, id, sender } = this.identified(given, pool);
    const { program } = pool.replica;
    const turn = journal.turn(sender, message.nonce);
    const known = pool.held.get(id)?.trial ?? (turn?.id === id ? turn : undefined);
    if (pool.held.has(id) || known !== undefined) {
      await journal.written();
      return { id, ...toldOf(known, program), provisional: pool.held.has(id) };
    }

    const { state, environment } = pool.pending;
    const keys = this.parts.vault?.keysOf(...readerOf({ ...message, sender }, envelopeIn(message), state, environment));
    const held = heldOf({ id, sender, message, order: this.nextOrder() }, false);
    let gas = 0;
    let standing: Standing;
    const check = (step: Step): void => {
      requireWorth(held, standing, step, keys);
      gas = dispatcher.gasOf(held.record.length / 2, costOf(step, program));
      if (claims) gas += claims.gas * (held.claims = payeesIn(step.withdrawals));
      limits.reserve(gas, held.quota);
    };
    try {
      standing = this.admit(held, pool);
      // A join runs none of the application's code, and the day's count bounds them.
      if (standing === "joiner") pool.add(held, check);
      else limits.trial(() => pool.add(held, check), held.quota);
    } catch (error) {
      throw keys && error instanceof Refusal ? sealRefusal(keys, error) : error;
    }
    const joins = standing === "joiner" ? this.parts.joins : undefined;
    joins?.count(1);
    await journal.add(held, joins?.today).catch((error) => {
      this.parts.onUnwritten(held, error);
      joins?.count(-1);
      limits.release(gas, held.quota);
      throw error;
    });
    held.isKept = true;
    this.accepted++;
    return { id, ...toldOf(held.trial, program), provisional: true };
  }

  private identified(given: SignedMessage | { sealed: string }, { replica }: Pool): Omit<Accepted, "order"> {
    const { applicationId, identify, vault } = this.parts;
    if ("sealed" in given) {
      const opener = { identify, program: replica.program };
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

  requireApplication(id: bigint): void {
    const { applicationId } = this.parts;
    if (id !== applicationId) throw new Refusal("wrongApplication", `This relay serves application ${applicationId}.`);
  }

  /** All that can be checked before its trial. A stranger's message moves to the quota that they share. */
  private admit(held: Held, pool: Pool): Standing {
    this.parts.requireWorking();
    const [now, { pending }, { sender }, { nonce, deadline }] = [this.parts.now(), pool, held, held.message];
    if (deadline < now) throw new Refusal("expired", `The message expired at ${formatTime(deadline)}.`);
    if (deadline > now + MAX_LIFETIME) throw new Refusal("deadlineTooFar", "Its deadline is over an hour away.");
    // This comes first, since the pending layer of a full pool may lack some of its messages.
    if (pool.isFull) throw new Refusal("busy", "The relay holds as many messages as it can.", 1);
    const standing = requireStanding(held, pending, now);
    if (standing === "joiner") this.parts.joins.requireRoom();
    if (standing === "stranger") held.quota = STRANGERS;
    const next = pending.nonceOf(sender);
    if (nonce !== next) {
      const refusal = new Refusal("outOfTurn", `The account's next nonce is ${next}, and not ${nonce}.`);
      throw Object.assign(refusal, { nonce: next });
    }
    if (this.parts.dispatcher.isShort && pool.held.size > 0)
      throw new Refusal("gasBudget", "The relay is short of ETH.", 30);
    if (standing === "joiner" ? pool.isHalfFull : pool.hasUsedShare(held.quota)) {
      const who = standing === "holder" ? "The account has" : "For an account that holds nothing, there is";
      throw new Refusal("rateLimit", `${who} too much waiting at the relay.`, 1);
    }
    if (standing !== "joiner") this.parts.limits.count(held.quota);
    return standing;
  }

  /** It keeps rising through a restart. */
  private nextOrder(): number {
    return (this.order = Math.max(this.order + 1, 1000 * Date.now()));
  }
}

export function heldOf(accepted: Accepted, isKept: boolean): Held {
  const record = encodeBundled({ ...accepted.message, tag: tagOf(accepted.id) });
  return { since: accepted.order / 1000, isKept, record, quota: quotaOf(accepted), ...accepted };
}
