import { getAddress } from "ethers";
import type { ProvenBalance, PublicState } from "../protocol/public-leaves";
import type { SubmittedRequest } from "../protocol/types";
import type { HubConnection } from "./hub";
import { unbundled } from "./relay/bundles";
import { opensNothing } from "./sealed/secrecy";
import type { Progress } from "./state/catch-up";
import type { HistoryError } from "./state/history";
import { type OpenRequest, depositsOf } from "./state/queue-check";
import type { View } from "./state/reader";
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
  /** How many messages from or to the account are in queued bundles, if any. `assets` does not count them. */
  queuedMessages?: number;
  /** Set if the node lacks the logs of some open requests, which `open` and `queued` then leave out. */
  missing?: HistoryError;
}

/** What an account on the hub has of every listed asset, in and around one application, all at one block. */
export async function holdingsOf(
  hub: HubConnection,
  applicationId: bigint,
  account: string,
  onProgress?: Progress,
): Promise<Holdings> {
  const view = await hub.states.readAvailable(applicationId, ["state", "open"], onProgress);
  const blockTag = view.blockNumber;
  const settled = await provenBalances(hub, view, account);
  const open = openRequests(view, account);
  const read = async (token: TokenInfo): Promise<Holding> => ({
    token,
    wallet: await hub.tokens.balanceOf(token.address, account, blockTag),
    settled: settled.find(({ tokenAddress }) => tokenAddress === token.address)?.amount ?? 0n,
    queued: depositsOf(open, token.address),
    claimable: await hub.endpoint.pendingClaims(token.address, account, { blockTag }),
  });
  const assets = await Promise.all((await hub.listedTokens(blockTag)).map(read));
  const { length } = unbundled(hub.deployment, view.app.frozen ? [] : queuedRequests(view), account).filter(
    ({ isMessage }) => isMessage,
  );
  return {
    frozen: view.app.frozen,
    open,
    assets,
    ...(length > 0 && { queuedMessages: length }),
    ...(view.missing && { missing: view.missing }),
  };
}

/** An account's settled balances. Those that have exited are left out. If they are sealed, it takes the right key. */
export async function provenBalances(
  { endpoint, secrecy }: HubConnection,
  { app, state, blockNumber: blockTag }: Omit<View, "open">,
  account: string,
): Promise<ProvenBalance[]> {
  const open = async (sealed: NonNullable<PublicState["sealed"]>): Promise<ProvenBalance[]> => {
    const keys = await secrecy.requireKeys(app.id, account);
    const opened = sealed.open(keys, await endpoint.listedTokens({ blockTag }));
    if (opened.length === 0) throw opensNothing(keys, app.id);
    return opened.filter(({ amount }) => amount > 0n);
  };
  const balances = state.sealed ? await open(state.sealed) : state.balancesOf(account);
  if (!app.frozen) return balances;
  const exited = await Promise.all(
    balances.map(({ tokenAddress }) => endpoint.hasExited(app.id, account, tokenAddress, { blockTag })),
  );
  return balances.filter((_, i) => !exited[i]);
}

/** The queued and parked requests of one sender, oldest first. */
export const openRequests = ({ open }: Pick<View, "open">, sender: string): OpenRequest[] =>
  open.filter(({ request }) => request.sender === getAddress(sender));

/** Everybody's queued requests, oldest first. */
export const queuedRequests = ({ open }: Pick<View, "open">): SubmittedRequest[] =>
  open.flatMap(({ request, state }) => (state === "queued" ? request : []));
