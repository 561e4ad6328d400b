// How a request or a message ended, in words.
import type { Sent } from "./job";
import type { Problem } from "./problems";
import type { Session } from "./session";

/** The reason that a confidential application logs, which cannot change. */
const NOT_JOINED = "has no viewing key here";
const MUST_JOIN = "The payee must join this application first, and can then be paid.";

export function refusalOf(cause: string): Problem {
  const again = "You can send it again by relay, but by no other way while it is listed as refused.";
  return { cause, remedy: `Nothing has moved. ${cause.includes(NOT_JOINED) ? MUST_JOIN : again}` };
}

/** `undefined` while it can still run. */
export async function endingOf(
  { hub, applicationId, signer }: Session,
  { request, message, done = "It is settled." }: Partial<Sent>,
): Promise<{ said: string } | { problem: Problem } | undefined> {
  // Read first: a request that is still queued after a freeze was seen can never be settled.
  const { frozen } = await hub.application(applicationId);
  const kind = message ? "message" : "request";
  const { state, reason } = await hub.receipt(message ?? (request as string), { kind, applicationId, account: signer });
  if (state === "completed") return { said: done };
  if (state === "queued" && !frozen) return undefined;

  const cause =
    state === "queued"
      ? "The application is frozen, so it will never run."
      : `It ended as ${state}${reason ? `: ${reason}` : ""}.`;
  const isHeld = state === "queued" || state === "parked";
  const refund = isHeld ? "Take it back under The way out." : "Any deposit and unused fee can be claimed.";
  const advice = reason?.includes(NOT_JOINED) ? ` ${MUST_JOIN}` : "";
  return { problem: { cause, remedy: (message ? "It moved nothing." : refund) + advice } };
}
