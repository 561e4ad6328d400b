// What the host keeps for itself in a confidential application.
import type { Balance, HostLeaf, LeafReader } from "../state";
import { balanceId } from "../state";

export const keyId = (account: string): string => `@${account}`;
export const authorityId = (account: string): string => `!${account}`;
/** Holds the last update's nonce, so that the blinded leaf changes each time. */
export const UPDATE_ID = "~";

export const hostLeaf = (id: string, value: string): [string, HostLeaf] => [id, { kind: "host", id, value }];

export function hostValue(id: string, state: LeafReader): string | undefined {
  const leaf = state.get(id);
  return leaf?.kind === "host" ? leaf.value : undefined;
}

/** A balance is only ever of a listed token. */
export const balancesOf = (account: string, state: LeafReader, tokens: readonly string[]): Balance[] =>
  tokens.flatMap((token) => (state.get(balanceId(account, token.toLowerCase())) as Balance | undefined) ?? []);
