import { type AccountHistory, historyOf } from "../../src/client/statement";
import { UserError } from "../../src/errors";
import { quoted } from "../../src/input/text";
import type { Session } from "./session";

/** Days in UTC, as a date field gives them. An empty one leaves that end open. */
export type Period = Record<"first" | "last", string>;

export async function statementOf(
  { hub, applicationId }: Session,
  account: string,
  { first, last }: Period,
  signal: AbortSignal,
): Promise<AccountHistory> {
  const [since, until] = [secondOf(first, "00:00:00"), secondOf(last, "23:59:59")];
  if ((since ?? 0) > (until ?? Infinity)) throw new UserError("The first day is after the last.", "Swap the two.");
  return historyOf(hub, (query) => hub.eventPage(applicationId, { ...query, signal }), { account, since, until });
}

function secondOf(day: string, time: string): number | undefined {
  if (day === "") return undefined;
  const second = Date.parse(`${day}T${time}Z`) / 1000;
  if (second >= 0) return second;
  throw new UserError(`The day ${quoted(day)} is out of range.`, "Give one from 1970 to 9999.");
}
