// Whose message a relay has before it, and whether that account has any claim on the relay.
import { getAddress } from "ethers";
import { messageOf } from "../../errors";
import type { Step } from "../../host/decision";
import { grantsOf, liveGrant } from "../../host/sessions";
import type { Keyring } from "../../protocol/sealed/keyring";
import { type Envelope, decodeEnvelope, payloadToRun } from "../../protocol/sealed/payload";
import { EVERY_KEY, decodeAct, encodeRevocation } from "../../protocol/session";
import { Outcome } from "../../protocol/types";
import { Refusal } from "../api/refusal";
import type { Accepted } from "./journal";
import type { Pending } from "./pending";
import { failureOf, reasonIn } from "./secrecy";

/** Only a holder has a balance. A joiner brings its first viewing key and nothing else. A stranger must gain by its message. */
export type Standing = "holder" | "joiner" | "stranger";

export const envelopeIn = ({ sealed, payload }: Accepted["message"]): Envelope | undefined =>
  sealed === undefined ? undefined : decodeEnvelope(payload);

const payloadIn = (message: Accepted["message"]): string => payloadToRun(message.payload, envelopeIn(message));
const namedIn = (message: Accepted["message"]): string | undefined => decodeAct(payloadIn(message))?.account;

/** An account that a thief has emptied must still be able to stop the thief. */
function endsGrant({ sender, message }: Accepted, { state }: Pending, now: bigint): boolean {
  const isNamed = (key: string): boolean => payloadIn(message).toLowerCase() === encodeRevocation(key);
  return grantsOf(sender, state).some(({ key, until }) => until >= now && (isNamed(key) || isNamed(EVERY_KEY)));
}

const holdsNothing = (account: string, more = ""): Refusal =>
  new Refusal("holdsNothing", `${getAddress(account)} holds nothing in the application${more}.`);

/** An account's session keys share one set of limits, so more keys buy nothing. A stolen one cannot use up the account's own. */
export function quotaOf({ sender, message }: Accepted): string {
  const named = namedIn(message);
  return named === undefined ? sender : `keys of ${named}`;
}

/** It comes before anything is counted, so that strangers can neither fill the memory nor use up an account's limits. */
export function requireStanding(accepted: Accepted, pending: Pending, now: bigint): Standing {
  const { sender, message } = accepted;
  const named = namedIn(message);
  try {
    if (named !== undefined) liveGrant(grantsOf(named, pending.state), sender, now);
  } catch (error) {
    throw new Refusal("wouldFail", `It would fail: ${messageOf(error)}.`);
  }
  const account = named ?? sender;
  if (pending.balancesOf(account).length > 0 || endsGrant(accepted, pending, now)) return "holder";

  const envelope = envelopeIn(message);
  if (envelope?.order === "join" && envelope.payload === "0x") {
    const known = pending.viewingKeyOf(account);
    if (known === undefined) return "joiner";
    const how = known === envelope.key ? "" : ", with another viewing key";
    throw new Refusal("alreadyJoined", `${getAddress(account)} has joined already${how}.`);
  }
  // A ledger credits a message's sender only with what it takes from that sender.
  if (pending.environment.program.kind === "ledger") throw holdsNothing(account);
  return "stranger";
}

/** Refuses a message for what it did in its trial. */
export function requireWorth({ sender, message }: Accepted, standing: Standing, step: Step, keys?: Keyring): void {
  const hasFailed = step.outcome !== Outcome.Completed;
  if (standing === "stranger") {
    const account = namedIn(message) ?? sender;
    if (hasFailed) throw holdsNothing(account, `, and the message would fail: ${reasonIn(step.result, keys)}`);
    const writes = [...step.writes.values()];
    const gains = writes.some((leaf) => leaf.kind === "balance" && leaf.account === account && leaf.amount > 0n);
    if (!gains) throw holdsNothing(account, ", and the message would leave it nothing");
  }
  if (hasFailed) throw failureOf(step.result, keys);
}
