import type { ProvenBalance } from "../../protocol/public-leaves";
import type { HubConnection } from "../hub";
import type { View } from "../state/reader";
import { OpensNothingError } from "./secrecy";

/** An account's balances in a confidential application that are not zero. It throws unless it has the right key. */
export async function openBalances(
  { endpoint, secrecy }: HubConnection,
  { app, state, blockNumber: blockTag }: Omit<View, "open">,
  account: string,
): Promise<ProvenBalance[]> {
  const keys = await secrecy.requireKeys(app.id, account);
  const opened = state.sealed?.open(keys, await endpoint.listedTokens({ blockTag })) ?? [];
  if (opened.length === 0) throw new OpensNothingError(keys, app.id);
  return opened.filter(({ amount }) => amount > 0n);
}
