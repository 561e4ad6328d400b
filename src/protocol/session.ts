// Session keys: a grant, its revocation, and a message that acts under one. docs/formats.md gives the layouts.
import { ZeroAddress } from "ethers";
import { digitsOf } from "./bytes";
import { bodyOf, encodeOperation, fieldsOf, operationOf, unreadable } from "./operations";

/** What a key may do in an account's name. Addresses and bytes are in lower case. */
export interface Grant {
  key: string;
  /** The last `submittedAt` at which it acts. A grant that is kept with zero was revoked. */
  until: bigint;
  /** How much more it may debit from the account, by token. Of any other it may debit nothing. */
  limits: { tokenAddress: string; amount: bigint }[];
  /** What its payloads must start with. Only a ledger's grant may have none, and then covers all. */
  prefixes: string[];
}

export const GRANT_LIMITS = { keys: 16, tokens: 8, prefixes: 16, prefixBytes: 32 } as const;
/** In a revocation. */
export const EVERY_KEY = ZeroAddress;

const [ADDRESS_SIZE, TIME_SIZE, AMOUNT_SIZE] = [20, 8, 15];

type Fields = ReturnType<typeof fieldsOf>;

/** A list of grants is these, one after another. */
export const grantsInHex = (grants: readonly Grant[]): string =>
  `0x${grants
    .flatMap(({ key, until, limits, prefixes }) => [
      key.slice(2) + digitsOf(until, TIME_SIZE) + digitsOf(limits.length, 1),
      ...limits.map(({ tokenAddress, amount }) => tokenAddress.slice(2) + digitsOf(amount, AMOUNT_SIZE)),
      digitsOf(prefixes.length, 1),
      ...prefixes.map((prefix) => digitsOf(prefix.length / 2 - 1, 1) + prefix.slice(2)),
    ])
    .join("")}`;

export function grantsIn(hex: string): Grant[] {
  const [fields, grants] = [fieldsOf(hex), [] as Grant[]];
  while (!fields.isDone()) grants.push(readGrant(fields));
  return grants;
}

function readGrant({ take }: Fields): Grant {
  const count = (what: string, least: number, most: number): number => {
    const value = Number(take(1));
    if (value < least || value > most) throw unreadable(`a grant takes ${least} to ${most} ${what}`);
    return value;
  };
  const [key, until] = [take(ADDRESS_SIZE), BigInt(take(TIME_SIZE))];
  const limits = Array.from({ length: count("limits", 0, GRANT_LIMITS.tokens) }, () => ({
    tokenAddress: take(ADDRESS_SIZE),
    amount: BigInt(take(AMOUNT_SIZE)),
  }));
  if (new Set(limits.map(({ tokenAddress }) => tokenAddress)).size < limits.length) {
    throw unreadable("a grant names a token twice");
  }
  const prefixes = Array.from({ length: count("prefixes", 0, GRANT_LIMITS.prefixes) }, () =>
    take(count("bytes in a prefix", 1, GRANT_LIMITS.prefixBytes)),
  );
  return { key, until, limits, prefixes };
}

export const encodeGrant = (grant: Grant): string => encodeOperation("grant", grantsInHex([grant]));

/** It throws the reason for which a malformed one fails. */
export function decodeGrant(payload: string): Grant {
  const fields = fieldsOf(bodyOf(payload));
  const grant = readGrant(fields);
  if (!fields.isDone()) throw unreadable("bytes follow the grant");
  return grant;
}

export const encodeRevocation = (key: string): string => encodeOperation("revoke", key);

export function decodeRevocation(payload: string): string {
  const key = bodyOf(payload);
  if (key.length !== 2 + 2 * ADDRESS_SIZE) throw unreadable("a revocation takes one address");
  return key;
}

/** What a session key signs to give the application `payload` in the account's name. */
export const encodeAct = (account: string, payload: string): string => encodeOperation("act", account, payload);

/** `undefined` for any other payload, and for one that names no account. Nothing here says that there is a grant. */
export function decodeAct(payload: string): { account: string; payload: string } | undefined {
  if (operationOf(payload) !== "act") return undefined;
  const [body, end] = [bodyOf(payload), 2 + 2 * ADDRESS_SIZE];
  return body.length < end ? undefined : { account: body.slice(0, end), payload: `0x${body.slice(end)}` };
}
