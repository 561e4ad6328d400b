// What the host keeps for itself in an application's state. No application can read or write any of it.
import { type Balance, type HostLeaf, type LeafReader, balanceId } from "./state";

/** In a confidential application. */
export const keyId = (account: string): string => `@${account}`;
export const authorityId = (account: string): string => `!${account}`;
/** Holds the last update's nonce, so that the blinded leaf changes each time. */
export const UPDATE_ID = "~";

export const grantsId = (account: string): string => `$${account}`;
export const isGrantsId = (id: string): boolean => id[0] === "$";
/** The modules that the record of the code names, packed. The first module is the manifest's. */
export const MODULE_IDS = { current: "<", pending: ">" };
/** Set once a request has completed that release 2 would have failed. */
export const RELEASE_ID = "+";

export const hostLeaf = (id: string, value: string): [string, HostLeaf] => [id, { kind: "host", id, value }];

export function hostValue(id: string, state: LeafReader): string | undefined {
  const leaf = state.get(id);
  return leaf?.kind === "host" ? leaf.value : undefined;
}

/** A balance is only ever of a listed token. */
export const balancesOf = (account: string, state: LeafReader, tokens: readonly string[]): Balance[] =>
  tokens.flatMap((token) => (state.get(balanceId(account, token.toLowerCase())) as Balance | undefined) ?? []);
