import { type BytesLike, getAddress, getBytes, hexlify, toUtf8Bytes } from "ethers";
import { UserError } from "../errors";
import { type LedgerAction, decodeLedgerAction } from "../host/ledger-codec";
import { type Payments, decodePayments } from "../host/payments-codec";
import { parseMemo } from "../input/memo";
import { isBundle } from "../protocol/bundle";
import { isReserved } from "../protocol/manifest";
import { operationOf } from "../protocol/operations";
import { UnreadableManifestError } from "./description";
import { ContractError } from "./explain";
import type { HubConnection } from "./hub";
import { isHostPayload } from "./sealed/secrecy";

// A raw payload means something only to its application. One with a ledger's config is taken to read a ledger's payloads.

/** What a ledger would make of a payload, if anything, unless that is a batch. */
export function ledgerActionOf(payload: BytesLike): (LedgerAction & { memo?: string }) | undefined {
  const { tokenId = 0, rows, batch } = paymentsIn(payload) ?? {};
  if (rows !== undefined) return batch ? undefined : { type: "transfer", tokenId, ...rows[0] };
  return unlessUnreadable(() => decodeLedgerAction(getBytes(payload)));
}

/** A batch, or a transfer with a memo. */
export const paymentsIn = (payload: BytesLike): Payments | undefined =>
  unlessUnreadable(() => decodePayments(hexlify(payload)));

export function memoInHex(text: string | undefined): string | undefined {
  const memo = parseMemo(text ?? "");
  return memo && hexlify(toUtf8Bytes(memo));
}

function unlessUnreadable<T>(decode: () => T): T | undefined {
  try {
    return decode();
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
}

/** Whom a ledger would credit or pay for a payload, if it names anyone. */
export function recipientIn(payload: BytesLike): string | undefined {
  const action = ledgerActionOf(payload);
  return action && "to" in action && action.to !== undefined ? getAddress(action.to) : undefined;
}

/**
 * Whether an application's own config is one that no ledger can run. False if its registration is not found.
 * @param maxPages How many pages of logs the answer is worth.
 */
export async function needsOwnCode(hub: HubConnection, applicationId: bigint, maxPages = Infinity): Promise<boolean> {
  const bounds = { maxPages, bisect: maxPages === Infinity };
  const { isLedger, unknown } = await hub.registrations.describe(applicationId, bounds);
  return isLedger === false || unknown instanceof UnreadableManifestError;
}

/** Refuses a payload that the host is sure to fail, if the registration is at hand. */
export async function refuseReserved(hub: HubConnection, applicationId: bigint, payload: string): Promise<void> {
  if (!isReserved(payload) || isBundle(payload) || (operationOf(payload) ?? "act") !== "act") return;
  if (!(await hub.registrations.describe(applicationId, { maxPages: 0 })).manifest) return;
  if (isHostPayload(payload) && (await hub.secrecy.termsOf(applicationId))) return;
  throw new UserError(
    `In application ${applicationId}, payloads that start with 0xf0 to 0xf7 belong to the host.`,
    "This one would fail. Start it with another byte.",
  );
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
