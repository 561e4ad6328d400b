import { UserError } from "../errors";
import { quoted } from "./text";
import { formatTime, ifGiven } from "./values";

/** Its first and last second, counted from 1970. An end that is not set is open. */
export interface Period {
  since?: number;
  until?: number;
}

const ISO =
  /^(?<day>\d{4}-\d\d-\d\d)(?:[t ](?<minute>\d\d:\d\d)(?::(?<second>\d\d)(?<fraction>\.\d+)?)? ?(?:z|utc|(?<hours>[+-]\d\d)(?::?(?<minutes>\d\d))?)?)?$/i;
const YEAR_LAST = /^(\d\d?)[-/.](\d\d?)[-/.](?:\d\d){1,2}\b/;
const FORMS =
  "Write a day as 2026-01-31, or a time as 2026-01-31T09:30. Both are in UTC, unless a time ends like +02:00.";

/** From ISO days and times. A day as the end belongs to the period. `names` are what an error calls the two. */
export function parsePeriod(
  typed: { since?: string; until?: string },
  names = { since: "The start", until: "The end" },
): Period {
  const since = ifGiven(typed.since, (text) => Math.ceil(parseTime(text, names.since, "00:00:00")));
  const until = ifGiven(typed.until, (text) => Math.floor(parseTime(text, names.until, "23:59:59")));
  if (since === undefined || until === undefined || since <= until) return { since, until };
  throw new UserError(
    `The period ends before it starts. ${names.since} is ${formatTime(since)}. ${names.until} is ${formatTime(until)}.`,
    "Swap the two.",
  );
}

function parseTime(text: string, name: string, timeOfDay: string): number {
  const refusal = (why: string): UserError => new UserError(`${name} ${quoted(text)} ${why}.`, FORMS);
  const parts: Partial<Record<string, string>> | undefined = ISO.exec(text.trim())?.groups;
  if (parts === undefined) {
    const [, first, second] = (YEAR_LAST.exec(text.trim()) ?? []).map(Number);
    const isAmbiguous = first !== second && Math.max(first, second) <= 12;
    throw refusal(isAmbiguous ? "is ambiguous, since the day or the month may come first" : "is not an ISO date");
  }

  const { day, minute, second = "00", fraction = "0", hours = "+00", minutes = "00" } = parts;
  const local = `${day}T${minute ? `${minute}:${second}` : timeOfDay}`;
  const time = Date.parse(`${local}${hours}:${minutes}`) / 1000;
  // JavaScript reads the 30th of February as a day in March.
  if (Number.isNaN(time) || formatTime(Date.parse(`${local}Z`) / 1000) !== `${local}Z`) throw refusal("does not exist");
  if (time < 0) throw refusal("is before 1970");
  return time + Number(fraction);
}
