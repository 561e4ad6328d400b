// The balances that the chain proves, and how the feed's compare.
import { MAX_LAG } from "../../src/chain/horizon";
import type { Position, TokenAmount } from "../../src/client";
import { positionOf } from "../../src/client/holdings";
import type { Payments } from "./payments";
import type { Session } from "./session";

/** To ask a confidential application's service for proofs would name the account in the open. */
export const positionIn = ({ hub, applicationId, confidential }: Session, account: string): Promise<Position> =>
  positionOf(hub, applicationId, account, { isWhole: confidential !== undefined });

/** The feed's balances that are not the proven ones. An exit leaves no event, so a frozen application has none. */
export function differing({ assets, frozen }: Position, { balances }: Payments): TokenAmount[] {
  if (frozen || balances === undefined) return [];
  return assets.flatMap(({ token, settled }) => {
    const amount = balances.find(({ tokenAddress }) => tokenAddress === token.address.toLowerCase())?.amount ?? 0n;
    return settled === undefined || settled === amount ? [] : { token, amount };
  });
}

export interface Mismatch {
  claimed: TokenAmount[];
  /** The newest block that the service has confirmed. */
  blockNumber: number;
  /** Whether that may be from before the account's last change. */
  isBehind: boolean;
}

/** It judges an answer only once the node has reached its block, so that a quicker service never counts as wrong. */
export function mismatchFinder(session: Session, account: string): (newest: Payments) => Promise<Mismatch | undefined> {
  const { provider } = session.hub;
  let proven: { amounts: string; sinceBlock: number } | undefined;
  let [waiting, found]: [Payments?, Mismatch?] = [];
  return async (newest) => {
    const payments = (waiting ??= newest);
    const { blockNumber } = payments;
    const lead = blockNumber - (await provider.getBlockNumber());
    if (lead > 0 && lead <= MAX_LAG) return found;
    waiting = undefined;
    const position = await positionIn(session, account);
    const amounts = position.assets.map(({ settled }) => settled).join();
    if (proven?.amounts !== amounts) proven = { amounts, sinceBlock: await provider.getBlockNumber() };
    return (found = { claimed: differing(position, payments), blockNumber, isBehind: blockNumber < proven.sinceBlock });
  };
}
