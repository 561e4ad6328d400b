import { formatTime } from "../../input/values";
import { Refusal } from "../api/refusal";
import { DAY_MS } from "./limits";

/** How many joins were taken in the day that began with the first of them, in ms since 1970. */
export interface JoinDay {
  count: number;
  since: number;
}

/** The joins that a relay takes from accounts with nothing. Keys are free, so all count together. */
export class Joins {
  constructor(
    readonly perDay: number,
    private last: JoinDay = { count: 0, since: 0 },
  ) {}

  get today(): JoinDay {
    const now = Date.now();
    return this.last.count > 0 && now < this.last.since + DAY_MS ? this.last : { count: 0, since: now };
  }

  get left(): number {
    return Math.max(this.perDay - this.today.count, 0);
  }

  requireRoom(): void {
    if (this.perDay === 0) throw new Refusal("noJoins", "This relay takes no joins.");
    if (this.left > 0) return;
    const end = this.today.since + DAY_MS;
    const until = formatTime(BigInt(Math.ceil(end / 1000)));
    const cause = `The relay's joins for the day are used up. It takes ${this.perDay} more from ${until}.`;
    throw new Refusal("rateLimit", cause, Math.ceil((end - Date.now()) / 1000));
  }

  /** With -1 it takes one back, for a join that was refused after all. */
  count(change: 1 | -1): void {
    const { count, since } = this.today;
    this.last = { count: Math.max(count + change, 0), since };
  }
}
