import { getAddress } from "ethers";
import { remedyIn } from "../errors";
import { type ProvenBalance, ViewingKeyError } from "../protocol/public-leaves";
import type { SubmittedRequest } from "../protocol/types";
import type { HubConnection } from "./hub";
import { unbundled } from "./relay/bundles";
import { sealOf } from "./relay/sealed";
import { openBalances } from "./sealed/balances";
import { OpensNothingError } from "./sealed/secrecy";
import type { Progress } from "./history/reader";
import type { HistoryError } from "./history/reader";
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
  /**
   * Set if the settled balances are those that the service proved as of this block. That the account has no others,
   * and that these have not changed since, is then the service's word.
   */
  servedAt?: number;
}

/** The same with no `settled`: all that needs no viewing key. */
export type Locked<H extends Holdings> = Omit<H, "assets"> & { assets: Omit<H["assets"][number], "settled">[] };

/** The settled balances are sealed, and the key is missing or opens nothing. It has the rest of what was asked for. */
export class SealedHoldingsError extends ViewingKeyError {
  /** Whether the key came from the account's wallet, so that the account may only be new here. */
  readonly mayBeNew: boolean;

  constructor(
    cause: ViewingKeyError,
    public holdings: Locked<Holdings>,
  ) {
    super(cause.message, remedyIn(cause), { cause });
    this.mayBeNew = cause instanceof OpensNothingError && !cause.isGiven;
  }
}

/** Holdings as far as they can be read. If `sealed` is set, it says why no asset has `settled`. */
export type Position<H extends Holdings = Holdings> = Omit<H, "assets"> & {
  assets: (Locked<H>["assets"][number] & { settled?: bigint })[];
  sealed?: SealedHoldingsError;
};

/** What a front end says beside balances that have `servedAt`. */
export const servedCaveat = (servedAt: number): string =>
  `The service gave the settled balances, and the chain confirms them as of block ${servedAt}. ` +
  "That there is nothing more, or newer, is the service's word.";

/** For the methods that throw what is sealed. */
export function unlessSealed<H extends Holdings>({ sealed, ...holdings }: Position<H>): H {
  if (sealed === undefined) return holdings as unknown as H;
  throw Object.assign(sealed, { holdings });
}

export interface Reading {
  onProgress?: Progress;
  /** Reads the whole state, so that nothing in the answer is a service's word. */
  isWhole?: boolean;
}

/** What an account on the hub has of every listed asset, in and around one application, all at one block. */
export async function positionOf(
  hub: HubConnection,
  applicationId: bigint,
  account: string,
  { onProgress, isWhole }: Reading = {},
): Promise<Position> {
  const served = isWhole ? undefined : await hub.states.readFor(applicationId, account, onProgress);
  // An empty list of proofs is all that a confidential application's service could give.
  const mayBeSealed = served?.servedAt !== undefined && served.state.balancesOf(account).length === 0;
  const view =
    served === undefined || (mayBeSealed && (await hub.secrecy.termsOf(applicationId)))
      ? await hub.states.readAvailable(applicationId, ["state", "open"], onProgress)
      : served;
  const blockTag = view.blockNumber;
  const open = openRequests(view, account);
  const read = async (token: TokenInfo): Promise<Omit<Holding, "settled">> => ({
    token,
    wallet: await hub.tokens.balanceOf(token.address, account, blockTag),
    queued: depositsOf(open, token.address),
    claimable: await hub.endpoint.pendingClaims(token.address, account, { blockTag }),
  });
  const assets = await Promise.all((await hub.listedTokens(blockTag)).map(read));
  const seal = view.state.sealed && (await sealOf(hub, applicationId, account));
  const { length } = unbundled(hub.deployment, view.app.frozen ? [] : queuedRequests(view), account, seal).filter(
    ({ isMessage }) => isMessage,
  );
  const locked = {
    frozen: view.app.frozen,
    open,
    assets,
    ...(length > 0 && { queuedMessages: length }),
    ...(view.missing && { missing: view.missing }),
    ...(view.servedAt !== undefined && { servedAt: view.servedAt }),
  };

  const balances = await provenBalances(hub, view, account).catch((error: unknown) => {
    if (error instanceof ViewingKeyError) return error;
    throw error;
  });
  if (balances instanceof ViewingKeyError) return { ...locked, sealed: new SealedHoldingsError(balances, locked) };
  const settledOf = ({ address }: TokenInfo): bigint =>
    balances.find(({ tokenAddress }) => tokenAddress === address)?.amount ?? 0n;
  return {
    ...locked,
    assets: assets.map(({ token, wallet, ...rest }) => ({ token, wallet, settled: settledOf(token), ...rest })),
  };
}

/** An account's settled balances. Those that have exited are left out. If they are sealed, it takes the right key. */
export async function provenBalances(
  hub: HubConnection,
  view: Omit<View, "open">,
  account: string,
): Promise<ProvenBalance[]> {
  const [{ endpoint, secrecy }, { app, state, blockNumber: blockTag }] = [hub, view];
  // Before the first update the state does not tell.
  const isSealed = state.sealed ?? (app.head === 0n && (await secrecy.termsOf(app.id)));
  const balances = isSealed ? await openBalances(hub, view, account) : state.balancesOf(account);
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
