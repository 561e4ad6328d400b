// Whose message a relay has before it, and whether that account has any claim on the relay.
import { getAddress } from "ethers";
import { messageOf } from "../../errors";
import { grantsOf, liveGrant } from "../../host/sessions";
import { type Envelope, decodeEnvelope, payloadToRun } from "../../protocol/sealed/payload";
import { EVERY_KEY, decodeAct, encodeRevocation } from "../../protocol/session";
import { Refusal } from "../api/refusal";
import type { Accepted } from "./journal";
import type { Pending } from "./pending";

export const envelopeIn = ({ sealed, payload }: Accepted["message"]): Envelope | undefined =>
  sealed === undefined ? undefined : decodeEnvelope(payload);

const payloadIn = (message: Accepted["message"]): string => payloadToRun(message.payload, envelopeIn(message));
const namedIn = (message: Accepted["message"]): string | undefined => decodeAct(payloadIn(message))?.account;

/** An account that a thief has emptied must still be able to stop the thief. */
function endsGrant({ sender, message }: Accepted, { state }: Pending, now: bigint): boolean {
  const isNamed = (key: string): boolean => payloadIn(message).toLowerCase() === encodeRevocation(key);
  return grantsOf(sender, state).some(({ key, until }) => until >= now && (isNamed(key) || isNamed(EVERY_KEY)));
}

/** An account's session keys share one set of limits, so more keys buy nothing. A stolen one cannot use up the account's own. */
export function quotaOf({ sender, message }: Accepted): string {
  const named = namedIn(message);
  return named === undefined ? sender : `keys of ${named}`;
}

/** It comes before anything is counted, so that strangers can neither fill the memory nor use up an account's limits. */
export function requireStanding(accepted: Accepted, pending: Pending, now: bigint): void {
  const { sender, message } = accepted;
  const named = namedIn(message);
  try {
    if (named !== undefined) liveGrant(grantsOf(named, pending.state), sender, now);
  } catch (error) {
    throw new Refusal("wouldFail", `It would fail: ${messageOf(error)}.`);
  }
  const account = named ?? sender;
  if (pending.balancesOf(account).length > 0 || endsGrant(accepted, pending, now)) return;
  throw new Refusal("holdsNothing", `${getAddress(account)} holds nothing in the application.`);
}
