import { type BytesLike, getAddress, getBytes, toBeHex } from "ethers";
import { UserError } from "../errors";
import { type LedgerAction, decodeLedgerAction, decodeLedgerConfig } from "../host/ledger-codec";
import { ContractError } from "./explain";
import { firstLog } from "./first-log";
import type { HubConnection } from "./hub";

// A raw payload means something only to its application, and the chain does not record an application's code.

/** What a ledger would make of a payload, if anything. */
export const ledgerActionOf = (payload: BytesLike): LedgerAction | undefined =>
  unlessUnreadable(() => decodeLedgerAction(getBytes(payload)));

/** Whom a ledger would credit or pay for a payload, if it names anyone. */
export function recipientIn(payload: BytesLike): string | undefined {
  const action = ledgerActionOf(payload);
  return action && "to" in action && action.to !== undefined ? getAddress(action.to) : undefined;
}

/**
 * Whether an application was registered with a config that no ledger can run. False if its log is not found.
 * @param maxPages How many pages of logs the answer is worth.
 */
export async function needsOwnCode(hub: HubConnection, applicationId: bigint, maxPages = Infinity): Promise<boolean> {
  const { endpoint, deployment } = hub;
  const event = endpoint.interface.getEvent("ApplicationRegistered");
  const log = await firstLog(hub, deployment.address, [event.topicHash, toBeHex(applicationId, 32)], maxPages);
  if (log === undefined) return false;
  const config = endpoint.interface.decodeEventLog(event, log.data, log.topics).config as string;
  return unlessUnreadable(() => decodeLedgerConfig(getBytes(config))) === undefined;
}

/** Refuses a payload that has a ledger lose funds. The logs are searched only on the way to a refusal. */
export async function requirePayloadRecipient(
  hub: HubConnection,
  applicationId: bigint,
  payload: BytesLike,
): Promise<void> {
  const recipient = recipientIn(payload);
  try {
    if (recipient !== undefined) await hub.requireRecipient(recipient);
  } catch (error) {
    if (!(error instanceof ContractError && (await needsOwnCode(hub, applicationId)))) throw error;
  }
}

function unlessUnreadable<T>(decode: () => T): T | undefined {
  try {
    return decode();
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
}
