// An account's requests about its session keys. Each is checked and built, and any route can carry it.
import { type BytesLike, ZeroAddress, dataLength, getAddress, hexlify } from "ethers";
import { isDelegation } from "../chain/code";
import { UserError, coded } from "../errors";
import { isReserved } from "../protocol/manifest";
import { EVERY_KEY, GRANT_LIMITS, type Grant, encodeGrant, encodeRevocation } from "../protocol/session";
import { ETH, MAX_LIABILITIES } from "../protocol/types";
import type { HubConnection } from "./hub";
import { type RequestInput, chainTime } from "./submit";

export interface SessionGrant {
  /** The key's address. A key that has a grant gets this one in its place. */
  key: string;
  /** For how many seconds from now. */
  lifetime: number;
  /** The most that it may debit in all. A token is by default ETH, and one that is not named has a limit of zero. */
  limits?: { tokenAddress?: string; amount: bigint }[];
  /** What its payloads must start with. Only the built-in ledger needs none. */
  prefixes?: BytesLike[];
  /** Who grants it, if the request will not come from the client's own account. */
  account?: string;
}

const MAX_LIFETIME = 2 ** 32 - 1;

export async function grantRequest(
  hub: HubConnection,
  applicationId: bigint,
  grant: SessionGrant,
): Promise<RequestInput> {
  const { lifetime, limits = [], prefixes = [] } = grant;
  if (!Number.isInteger(lifetime) || lifetime < 1 || lifetime > MAX_LIFETIME) {
    throw new UserError(`The lifetime is ${lifetime}.`, `Give whole seconds, from 1 to ${MAX_LIFETIME}.`);
  }
  const kind = await requireSessions(hub, applicationId);
  if (prefixes.length === 0 && kind !== undefined && kind !== "ledger") {
    throw new UserError(
      `Application ${applicationId} is not the built-in ledger, so a grant must say which payloads it covers.`,
      coded("prefixesNeeded", "Give the bytes that they start with."),
    );
  }
  const terms = {
    key: await checkedKey(hub, grant),
    limits: await checkedLimits(hub, limits),
    prefixes: checkedPrefixes(prefixes),
  };
  return { applicationId, payload: encodeGrant({ ...terms, until: (await chainTime(hub)) + BigInt(lifetime) }) };
}

/** @param key An address, or `all`. */
export async function revokeRequest(hub: HubConnection, applicationId: bigint, key: string): Promise<RequestInput> {
  await requireSessions(hub, applicationId);
  return { applicationId, payload: encodeRevocation(key === "all" ? EVERY_KEY : getAddress(key)) };
}

/** Gives the kind of its code, if the registration is found. */
async function requireSessions(hub: HubConnection, applicationId: bigint): Promise<string | undefined> {
  await hub.activeApplication(applicationId);
  const { takesMessages, code } = await hub.registrations.describe(applicationId);
  if (takesMessages !== false) return code?.kind;
  throw new UserError(
    `Application ${applicationId} takes no messages, so it has no session keys.`,
    "Only a ledger or an application with a manifest does.",
  );
}

async function checkedKey(hub: HubConnection, grant: SessionGrant): Promise<string> {
  const [key, account] = [grant.key, grant.account ?? (await hub.signer.getAddress())].map(getAddress);
  if (key === account) throw new UserError(`${key} is the account itself.`, "Give the address of another key.");
  const code = await hub.provider.getCode(key);
  if (key !== ZeroAddress && (code === "0x" || isDelegation(code))) return key;
  throw new UserError(`${key} is not a key, so it could sign no message.`, "Give the address of a key.");
}

async function checkedLimits(hub: HubConnection, given: Required<SessionGrant>["limits"]): Promise<Grant["limits"]> {
  requireAtMost(given.length, GRANT_LIMITS.tokens, "limits");
  const listed = await hub.endpoint.listedTokens();
  const limits = given.map(({ tokenAddress = ETH, amount }) => ({ tokenAddress: getAddress(tokenAddress), amount }));
  for (const [i, { tokenAddress, amount }] of limits.entries()) {
    if (!listed.includes(tokenAddress)) await hub.refuse("TokenNotAllowed", { tokenAddress });
    if (limits.findIndex((each) => each.tokenAddress === tokenAddress) < i) {
      throw new UserError(`The grant has two limits for ${tokenAddress}.`, "Give one for each token.");
    }
    if (amount < 0n || amount > MAX_LIABILITIES) {
      throw new UserError(`The limit ${amount} is not in 0 to 2^120 - 1.`, "Give one that is.");
    }
  }
  return limits;
}

function checkedPrefixes(given: BytesLike[]): string[] {
  requireAtMost(given.length, GRANT_LIMITS.prefixes, "prefixes");
  const prefixes = given.map(hexlify);
  for (const prefix of prefixes) {
    if (prefix === "0x") throw new UserError("A prefix is empty.", "Give at least one byte of each.");
    requireAtMost(dataLength(prefix), GRANT_LIMITS.prefixBytes, "bytes in a prefix");
    if (isReserved(prefix)) {
      throw new UserError(`The prefix ${prefix} is of the host's operations, which no key can use.`, "Leave it out.");
    }
  }
  return prefixes;
}

function requireAtMost(count: number, most: number, what: string): void {
  if (count > most) throw new UserError(`The grant has ${count} ${what}.`, `Give at most ${most}.`);
}
