import type { HubConnection } from "./hub";
import { type Progress, provenBalances } from "./leave";
import { type OpenRequest, openRequests } from "./requests";
import type { TokenInfo } from "./tokens";

/** Where an account's funds in one asset are. */
export interface Holding {
  token: TokenInfo;
  /** At the account's own address, if the token says. */
  wallet?: bigint;
  settled: bigint;
  /** The deposits of its queued and parked requests. */
  queued: bigint;
  claimable: bigint;
}

export interface Holdings {
  /** Whether the application is. */
  frozen: boolean;
  open: OpenRequest[];
  assets: Holding[];
}

/** What an account on the hub has of every listed asset, in and around one application. */
export async function holdingsOf(
  hub: HubConnection,
  applicationId: bigint,
  account: string,
  onProgress?: Progress,
): Promise<Holdings> {
  const { frozen } = await hub.application(applicationId);
  const settled = await provenBalances(hub, applicationId, account, onProgress);
  const open = await openRequests(hub, applicationId, account);
  const read = async (token: TokenInfo): Promise<Holding> => ({
    token,
    wallet: await hub.tokens.balanceOf(token.address, account),
    settled:
      settled.find(({ tokenAddress }) => tokenAddress.toLowerCase() === token.address.toLowerCase())?.amount ?? 0n,
    queued: open.reduce(
      (sum, { request }) => sum + (request.tokenAddress === token.address ? request.assetAmount : 0n),
      0n,
    ),
    claimable: await hub.endpoint.pendingClaims(token.address, account),
  });
  return { frozen, open, assets: await Promise.all((await hub.listedTokens()).map(read)) };
}
