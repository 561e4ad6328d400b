import { NodeError, answerOf } from "../../chain/failures";
import type { TokenAmount } from "../../client/claims";
import { ContractError, explainError } from "../../client/explain";
import { tokenOf } from "../../client/hub";
import { type ClaimChoice, type HubAccount, hubAccount } from "../../client/route";
import { UserError } from "../../errors";
import { formatAmount, show } from "../../input/amounts";
import { evmAddressOf } from "../common/addresses";
import type { RemoteUser } from "../common/gateway";
import { type Courier, remoteStatement, sortClaims } from "../common/user-route";
import type { LayerZeroClient } from "./client";
import type { FeeCap } from "./fee-cap";
import type { LayerZeroGatewayClient, Trip, TripOptions } from "./gateway";
import { formatAddressOn } from "./origins";

// What anyone can see of a user's remote account, or do for them.

/** @param home A client of the user's own chain, which adds their wallet to a statement. */
export async function accountViaLayerZero(
  gateway: LayerZeroGatewayClient,
  user: RemoteUser,
  home?: LayerZeroClient,
): Promise<HubAccount> {
  const { origin } = user;
  const address = formatAddressOn(origin, user.sender);
  const userName = `${address} on endpoint id ${origin}`;
  const name = `the remote account of ${userName}`;
  return hubAccount(await gateway.accountOf(user), name, async (applicationId, reading) => {
    const view = await gateway.position(user, applicationId, reading);
    const returnAddress = formatAddressOn(origin, view.returnAddress);
    const statement = await remoteStatement(view, { origin, address, returnAddress }, userName, async (token) =>
      home?.walletBalance(token.address, evmAddressOf(user.sender)),
    );
    const able = await Promise.all((await gateway.collectables(user)).map((owed) => gateway.canGoHome(user, owed)));
    return { ...statement, isOwed: able.includes(true) };
  });
}

/** Says so if a pool's credit lets only a part go home. */
export function leftBehind({ token, pool }: Trip): string[] {
  if (!pool?.left) return [];
  const rest = show({ token, amount: pool.left });
  return [
    `Stargate's pool has no credit for more. Run this again for the other ${rest} once Stargate has refilled it.`,
  ];
}

/** These need no more words than "cannot go home". */
const PLAIN_REFUSALS = ["NoWayHome", "NoPeer", "NothingToSend"];

/**
 * Sorts tokens by whether a trip can be quoted, so that one's fault stops no other. If none can go, it throws the fault.
 * @param why Ends a sentence about an amount that is left.
 */
export async function sortTrips(
  all: TokenAmount[],
  quote: (tokenAddress: string) => Promise<Trip>,
  why: string,
): Promise<ClaimChoice> {
  const faults = new Map<string, UserError>();
  const canGo = async ({ token }: TokenAmount): Promise<boolean> => {
    const trip = quote(token.address);
    try {
      await trip;
      return true;
    } catch (thrown) {
      const error = await explainError(thrown);
      if (error instanceof NodeError) throw error;
      // An answer that cannot be decoded is the token's fault too. Anything else is thrown.
      if (!(error instanceof UserError)) return (await answerOf(trip)) !== undefined;
      const isPlain = error instanceof ContractError && PLAIN_REFUSALS.includes(error.errorName ?? "");
      if (!isPlain) faults.set(token.symbol, error);
      return false;
    }
  };
  const choice = await sortClaims(all, canGo, why);
  if (choice.chosen.length === 0 && faults.size > 0) throw [...faults.values()][0];
  const reasons = [...faults].map(([symbol, { message, remedy }]) => `${symbol}: ${message} ${remedy}`);
  return { ...choice, notes: [...choice.notes, ...reasons] };
}

/** The account of the gateway's client pays. */
export async function courierViaLayerZero(
  gateway: LayerZeroGatewayClient,
  user: RemoteUser,
  terms?: Pick<TripOptions, "receiveValue"> & FeeCap,
): Promise<Courier> {
  return {
    account: await gateway.accountOf(user),
    async choose(name) {
      if (name !== undefined) return { chosen: [await tokenOf(gateway.hub, name)], left: [] };
      const why = "cannot go home over LayerZero. Only its owner can pay it out.";
      return sortTrips(await gateway.collectables(user), (token) => gateway.quoteTrip(user, token, terms), why);
    },
    async send(token) {
      const { trip, packet, transactionHash } = await gateway.sendHome(user, token.address, terms);
      const recipient = formatAddressOn(user.origin, trip.returnAddress);
      const notes = [
        `Sent ${show(trip)} home to ${recipient}, for at most ${formatAmount(trip.value, gateway.hub.tokens.coin)} to LayerZero.`,
        ...(trip.pool ? [`After Stargate's fee, ${show({ token, amount: trip.received })} will arrive.`] : []),
        ...leftBehind(trip),
        `Transaction ${transactionHash}, message ${packet.guid}.`,
      ];
      const details = { token: trip.token, amount: trip.amount, recipient, guid: packet.guid };
      return { state: "returning", transactionHash, notes, details };
    },
  };
}
