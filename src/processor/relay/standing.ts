// Whose message a relay has before it, and whether that account has any claim on the relay.
import { getAddress } from "ethers";
import { messageOf } from "../../errors";
import { grantsOf, liveGrant } from "../../host/sessions";
import { type Envelope, decodeEnvelope, payloadToRun } from "../../protocol/sealed/payload";
import { decodeAct } from "../../protocol/session";
import { Refusal } from "../api/refusal";
import type { Accepted } from "./journal";
import type { Pending } from "./pending";

export const envelopeIn = ({ sealed, payload }: Accepted["message"]): Envelope | undefined =>
  sealed === undefined ? undefined : decodeEnvelope(payload);

const namedIn = (message: Accepted["message"]): string | undefined =>
  decodeAct(payloadToRun(message.payload, envelopeIn(message)))?.account;

/** An account's session keys share one set of limits, so more keys buy nothing. A stolen one cannot use up the account's own. */
export function quotaOf({ sender, message }: Accepted): string {
  const named = namedIn(message);
  return named === undefined ? sender : `keys of ${named}`;
}

/** It comes before anything is counted, so that strangers can neither fill the memory nor use up an account's limits. */
export function requireStanding({ sender, message }: Accepted, pending: Pending, now: bigint): void {
  const named = namedIn(message);
  try {
    if (named !== undefined) liveGrant(grantsOf(named, pending.state), sender, now);
  } catch (error) {
    throw new Refusal("wouldFail", `It would fail: ${messageOf(error)}.`);
  }
  const account = named ?? sender;
  if (pending.balancesOf(account).length > 0) return;
  throw new Refusal("holdsNothing", `${getAddress(account)} holds nothing in the application.`);
}
