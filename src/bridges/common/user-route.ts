import { ZeroAddress } from "ethers";
import type { TokenAmount } from "../../client/claims";
import type { EndpointClient } from "../../client/client";
import { ContractError } from "../../client/explain";
import type { Position } from "../../client/holdings";
import {
  type ClaimChoice,
  type Plan,
  type Stage,
  type Statement,
  type UserRoute,
  endedStage,
  queuedStage,
} from "../../client/route";
import type { TokenInfo } from "../../client/tokens";
import { show } from "../../input/amounts";
import { controlInWords, settingInWords } from "./control";
import type { Delivery } from "./delivery";
import type { RemoteAccountView } from "./gateway";

// What the routes over the bridges share.

/** The route of a user who has a remote account. */
export interface RemoteRoute extends UserRoute {
  /** Names an address on the hub that can command the account with no bridge. Address zero takes it away. */
  planRecovery(recoveryAddress: string): Promise<Plan>;
}

/** Anyone's way to pay for a remote user's trip home. It cannot choose the recipient. */
export interface Courier {
  /** The user's remote account. */
  account: string;
  /** The token with that name, or else all that the user has, sorted by whether it can go home. */
  choose(name?: string): Promise<ClaimChoice>;
  send(token: TokenInfo): Promise<Stage>;
}

/** @param why Ends a sentence about an amount that is left. */
export async function sortClaims(
  all: TokenAmount[],
  canGo: (owed: TokenAmount) => Promise<boolean>,
  why: string,
): Promise<ClaimChoice & { notes: string[] }> {
  const [chosen, left]: [TokenInfo[], TokenAmount[]] = [[], []];
  for (const owed of all) {
    if (await canGo(owed)) chosen.push(owed.token);
    else left.push(owed);
  }
  return { chosen, left, notes: left.map((owed) => `${show(owed)} ${why}`) };
}

export const owedNothing = (account: string): string => `Remote account ${account} is owed nothing, and holds nothing.`;

/** Throws if the delivery's command failed. */
export function requireSuccess({ failure, arrived, value, account }: Delivery, coin: TokenInfo): void {
  if (failure === undefined) return;
  const left = [arrived, { token: coin, amount: value }].filter(({ amount }) => amount > 0n).map(show);
  const kept =
    left.length === 0 ? "" : ` Remote account ${account} keeps ${left.join(" and ")}, which claim takes out.`;
  const { message, remedy = "Send it again.", errorName, values } = failure;
  throw new ContractError(`The command failed on the hub. ${message}${kept}`, remedy, errorName, values);
}

/** The stage after a delivery that queued a request, cancelled one, or changed a setting. */
export async function deliveredStage(hub: EndpointClient, delivery: Delivery): Promise<Stage> {
  const { account, request, floatCost, cancelledRequestId, transactionHash: hubTransactionHash } = delivery;
  const details = { hubTransactionHash, floatCost };
  const setting = settingInWords(delivery);
  if (setting !== undefined) return { state: "completed", notes: [setting], details };
  if (request === undefined) return { ...endedStage(await hub.status(cancelledRequestId as string)), details };

  const deposit = { token: await hub.tokens.info(request.tokenAddress), amount: request.assetAmount };
  const carried = deposit.amount === 0n ? "" : ` with ${show(deposit)}`;
  const notes = [`Remote account ${account} queued a request${carried} in application ${request.applicationId}.`];
  if (floatCost) notes.unshift(`The float paid the request's fee, for ${show(floatCost)}.`);
  return { ...queuedStage(hub, request), notes, details };
}

/** A remote user, with addresses as their own chain writes them. */
interface Home {
  origin: bigint;
  address: string;
  returnAddress: string;
}

/** @param walletBalance What the user holds of a hub token on their own chain, if that is known. */
export async function remoteStatement(
  { account, control, frozen, open, missing, sealed, servedAt, assets }: Position<RemoteAccountView>,
  home: Home,
  userName: string,
  walletBalance: (token: TokenInfo) => Promise<bigint | undefined>,
): Promise<Required<Pick<Statement, "notes" | "details">> & Omit<Position<Statement>, "isOwed">> {
  const recoveryAddress = control?.recoveryAddress === ZeroAddress ? undefined : control?.recoveryAddress;
  return {
    ...{
      frozen,
      open,
      missing,
      servedAt,
      details: {
        ...home,
        ...(control && { recoveryAddress, tripsStopped: control.tripsStopped || control.tripsPaused }),
      },
    },
    ...(sealed && { sealed }),
    assets: await Promise.all(
      assets.map(async (asset) => ({ ...asset, held: asset.wallet, wallet: await walletBalance(asset.token) })),
    ),
    notes: [
      `${userName} has the remote account ${account}.`,
      `Its funds go home to ${home.returnAddress}.`,
      ...(control ? controlInWords(control) : []),
    ],
  };
}
