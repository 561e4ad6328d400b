import { Refusal } from "../api/refusal";

/** How much gas was left at a time, in ms since 1970. */
export interface Budget {
  gas: number;
  at: number;
}

const MINUTE_MS = 60_000;
export const DAY_MS = 86_400_000;
/** How much rest the relay may owe the processor before it runs no more. */
const MAX_OWED_MS = 2_000;
/** The one quota of all accounts that hold nothing. */
export const STRANGERS = "strangers";
/** How much of the time the trials of each kind may take. */
const TRIAL_SHARES = { holders: 0.5, strangers: 0.2 };

const whoseLimit = (quota: string): string =>
  quota === STRANGERS ? "Accounts that hold nothing, all together," : "An account";

/** What a relay lets one account ask for, and what it spends on all of them. */
export class Limits {
  private minute = 0;
  private day = { since: 0, spent: new Map<string, number>() };
  private readonly restsUntil = { holders: 0, strangers: 0 };
  private readonly counts = new Map<string, number>();

  constructor(
    private readonly settings: { gasPerDay: number; accountGasPerDay: number; messagesPerMinute: number },
    private last: Budget = { gas: settings.gasPerDay, at: Date.now() },
  ) {}

  /** It refills evenly, up to a day's worth. */
  get budget(): Budget {
    const [{ gasPerDay }, at] = [this.settings, Date.now()];
    return { gas: Math.min(this.last.gas + (Math.max(at - this.last.at, 0) * gasPerDay) / DAY_MS, gasPerDay), at };
  }

  /** Call it only for an account that holds something, or for `STRANGERS`, so that strangers cannot fill the memory. */
  count(account: string): void {
    const now = Date.now();
    if (now >= this.minute + MINUTE_MS) {
      this.minute = now;
      this.counts.clear();
    }
    const [count, most] = [(this.counts.get(account) ?? 0) + 1, this.settings.messagesPerMinute];
    const wait = Math.ceil((this.minute + MINUTE_MS - now) / 1000);
    if (count > most)
      throw new Refusal("rateLimit", `${whoseLimit(account)} can send ${most} messages a minute.`, wait);
    this.counts.set(account, count);
  }

  /** A trial holds up the processor, and one that fails is free. So they get only a share of the time, and strangers' their own. */
  trial<T>(run: () => T, quota?: string): T {
    const [start, kind] = [performance.now(), quota === STRANGERS ? "strangers" : "holders"] as const;
    if (this.restsUntil[kind] > start + MAX_OWED_MS) throw new Refusal("busy", "The relay has too much to run.", 2);
    try {
      return run();
    } finally {
      this.restsUntil[kind] = Math.max(this.restsUntil[kind], start) + (performance.now() - start) / TRIAL_SHARES[kind];
    }
  }

  reserve(gas: number, account: string): void {
    const [{ gasPerDay, accountGasPerDay }, now] = [this.settings, Date.now()];
    const lacking = gas - this.budget.gas;
    if (lacking > 0)
      throw new Refusal(
        "gasBudget",
        "The relay has spent its gas budget.",
        Math.ceil((lacking * DAY_MS) / gasPerDay / 1000),
      );
    if (now >= this.day.since + DAY_MS) this.day = { since: now, spent: new Map() };
    const spent = this.day.spent.get(account) ?? 0;
    const wait = Math.ceil((this.day.since + DAY_MS - now) / 1000);
    if (spent >= accountGasPerDay)
      throw new Refusal("rateLimit", `${whoseLimit(account)} can spend ${accountGasPerDay} gas a day.`, wait);
    this.day.spent.set(account, spent + gas);
    this.spend(gas);
  }

  /** Undoes `reserve`, for a message that was refused after all. */
  release(gas: number, account: string): void {
    this.day.spent.set(account, Math.max((this.day.spent.get(account) ?? 0) - gas, 0));
    this.spend(-gas);
  }

  /** What was accepted is sent, so this can run into debt. */
  spend(gas: number): void {
    const { budget } = this;
    this.last = { ...budget, gas: budget.gas - gas };
  }
}
