// Holds a statement's present balances against the state root on chain.
import { NodeError } from "../../chain/failures";
import { HistoryError } from "../history/reader";
import { provenBalances } from "../holdings";
import type { HubConnection } from "../hub";
import { type AccountHistory, untrue } from "./history";

/**
 * Gives the reason if the chain cannot confirm the present balances, and throws if it contradicts them. It cannot vouch
 * for the lines, since other lines could lead to the same balances.
 */
export async function whyUnchecked(
  hub: HubConnection,
  applicationId: bigint,
  { account, assets, blockNumber }: AccountHistory,
): Promise<string | undefined> {
  try {
    const view = await hub.states.readFor(applicationId, account);
    // An exit leaves the state as it is, so a balance that has exited still counts.
    const proven = await provenBalances(hub, { ...view, app: { ...view.app, frozen: false } }, account);
    const said = new Map(assets.flatMap(({ token, present }) => (present > 0n ? [[token.address, present]] : [])));
    if (said.size === proven.length && proven.every(({ tokenAddress, amount }) => said.get(tokenAddress) === amount))
      return undefined;

    if (blockNumber > view.blockNumber) return `The node has not reached block ${blockNumber}.`;
    const { stateRoot } = await hub.application(applicationId, Math.max(blockNumber, hub.deployment.startBlock));
    if (stateRoot !== view.app.stateRoot) return `The chain has other balances by now, at block ${view.blockNumber}.`;
  } catch (error) {
    if (error instanceof HistoryError || error instanceof NodeError) return error.message;
    throw error;
  }
  throw untrue(`the chain proves other balances at block ${blockNumber}`);
}
