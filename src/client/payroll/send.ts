// Sends the parts of a list in their order, and sees them to their end.
import { type WaitOptions, poll, sleep } from "../../chain/waiting";
import { UserError, coded } from "../../errors";
import type { Standing } from "../../host/payments-codec";
import { RelayError } from "../relay/api";
import type { Stage, UserRoute } from "../route";
import type { Part } from "./parts";
import { type Payment, notJoined, rowName } from "./rows";
import type { Progress } from "./standing";

export interface PaymentReport {
  /** How many of the first payments are known to be made, and how many more are on their way. */
  paid: number;
  queued: number;
  /** Of the requests or messages that this call has queued, or that a relay has taken. */
  ids: string[];
}

/** `timeoutMs` bounds each wait. */
export interface PaymentOptions extends WaitOptions {
  /** Whether to go on until all is settled. Otherwise it ends once the last part is sent. */
  wait?: boolean;
  /** Told as each part is sent, with its stage, and as each is settled. */
  onProgress?: (report: PaymentReport, sent?: Stage) => void;
}

interface Job {
  route: UserRoute;
  applicationId: bigint;
  payments: readonly Payment[];
  progress: Progress;
  read: () => Promise<Progress>;
  /** Refuses progress that is not this list's. */
  check: (progress: Progress) => Progress;
  partsAfter: (standing: Standing) => Part[];
}

/** A part did not go on from what was paid, since another run had got there first, or one before it had lapsed. */
class OutOfStep extends UserError {
  /** @param progress By the ledger's own reason, which no source that lags can match. */
  constructor(readonly progress?: Progress) {
    super("The reference keeps moving under this run, so it cannot tell how much is paid.", AGAIN);
  }
}

const [ROUNDS, PAUSE_MS] = [5, 1_000];
const AGAIN = coded(
  "paymentsUnfinished",
  "Mend what it names. Then pay the same list under the same reference, which pays no row twice.",
);

export async function sendParts(job: Job, options: PaymentOptions = {}): Promise<PaymentReport> {
  const ids: string[] = [];
  for (let round = 1, { progress } = job; ; round++) {
    try {
      return await new Round(job, options, progress, ids).run();
    } catch (error) {
      if (!(error instanceof OutOfStep) || round === ROUNDS) throw error;
      if (error.progress === undefined) await sleep(PAUSE_MS * (round - 1), options.signal);
      progress = error.progress ? job.check(error.progress) : await job.read();
    }
  }
}

class Round {
  private paid: number;
  private sent: number;
  private overtaken?: OutOfStep;
  private readonly open: { part: Part; stage: Stage }[] = [];

  constructor(
    private readonly job: Job,
    private readonly options: PaymentOptions,
    private readonly progress: Progress,
    private readonly ids: string[],
  ) {
    [this.paid, this.sent] = [progress.settled.count, progress.expected.count];
  }

  async run(): Promise<PaymentReport> {
    const [{ wait, onProgress }, { length }] = [this.options, this.job.payments];
    for (const part of this.job.partsAfter(this.progress.expected)) {
      let stage = await this.send(part);
      this.sent = part.to;
      onProgress?.(this.report, stage);
      // A bridge may deliver in any order.
      while (stage.state === "sent" && stage.follow && (wait || part.to < length))
        stage = await stage.follow(this.options);
      if (stage.receipt) this.ids.push(stage.receipt.id);
      this.open.push({ part, stage });
    }
    while (wait && this.open.length > 0) await this.settleOldest();
    if (this.overtaken) throw this.overtaken;
    if (wait && this.paid < length) await this.awaitEarlierRun();
    return this.report;
  }

  private get report(): PaymentReport {
    return { paid: this.paid, queued: this.sent - this.paid, ids: [...this.ids] };
  }

  private async send(part: Part): Promise<Stage> {
    const { route, applicationId } = this.job;
    // A plan's doubt is of a repeat, which a reference makes harmless.
    const plan = await route.planRequest({ applicationId, payload: part.payload });
    for (let tries = 1; ; tries++) {
      this.options.signal?.throwIfAborted();
      try {
        return await plan.send();
      } catch (error) {
        if (!(error instanceof RelayError)) throw error;
        if (error.code === "wouldFail")
          throw this.failure(part, /It would fail: (.*?)\.?"?$/.exec(error.message)?.[1] ?? error.message);
        if (error.code === "outOfTurn") throw new OutOfStep();
        if (!["rateLimit", "busy"].includes(error.code)) throw error;
        // A relay holds only so much of one account's at a time.
        if (this.open.length > 0) await this.settleOldest();
        else if (tries < ROUNDS + this.ids.length) await sleep(PAUSE_MS, this.options.signal);
        else throw error;
      }
    }
  }

  private async settleOldest(): Promise<void> {
    const { part, stage: first } = this.open.shift() as Round["open"][number];
    let stage = first;
    while (stage.follow) stage = await stage.follow(this.options);
    const failure =
      stage.state === "completed" ? undefined : this.failure(part, stage.receipt?.reason ?? stage.state, true);
    // The parts behind it may still fit.
    if (failure instanceof OutOfStep) return void (this.overtaken = failure);
    if (failure) throw failure;
    [this.paid, this.overtaken] = [part.to, undefined];
    this.options.onProgress?.(this.report);
  }

  private async awaitEarlierRun(): Promise<void> {
    const { route, applicationId, read, payments } = this.job;
    const look = async (): Promise<Progress | undefined> => {
      const now = await read();
      if (now.settled.count === payments.length || now.expected.count < payments.length) return now;
      return void (await route.hub.activeApplication(applicationId));
    };
    const progress = await poll(look, this.options);
    if (progress === undefined)
      throw new UserError(
        "The last payments are still on their way.",
        coded("paymentsOpen", "Ask again later, with the same list and reference."),
      );
    if (progress.settled.count < payments.length) throw new OutOfStep();
    this.paid = payments.length;
    this.options.onProgress?.(this.report);
  }

  /** @param isSettled Whether the chain gives the reason, and not a relay that counts what it holds. */
  private failure({ from, to }: Part, reason: string, isSettled = false): UserError {
    const { payments } = this.job;
    const [, count, hash] = /^the reference has made (\d+) payments, with the hash (0x[0-9a-f]{64})/.exec(reason) ?? [];
    if (hash !== undefined) {
      const expected = { count: Number(count), hash };
      return new OutOfStep(
        isSettled ? { settled: expected, expected, source: "chain" } : { ...this.progress, expected },
      );
    }
    const [, numbers, more] = /^these payments cannot be credited: ([\d, ]+\d|\d)( and more)?/.exec(reason) ?? [];
    const indexes = numbers?.split(", ").map((number) => Number(number) - 1);
    if (indexes?.every((index) => index >= from && index < to)) return notJoined(payments, indexes, more !== undefined);
    const rows = `${rowName(payments, from)} to ${rowName(payments, to - 1).toLowerCase()}`;
    return new UserError(`${rows} and any after them were not paid by this run: ${reason}.`, AGAIN);
  }
}
