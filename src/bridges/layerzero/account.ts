import { ContractError } from "../../client/explain";
import { tokenOf } from "../../client/hub";
import type { ClaimChoice, HubAccount } from "../../client/route";
import { ETHER } from "../../client/tokens";
import { UserError } from "../../errors";
import { formatAmount, show } from "../../input/amounts";
import { evmAddressOf } from "../common/addresses";
import type { RemoteUser } from "../common/gateway";
import { type Courier, remoteStatement, sortClaims } from "../common/user-route";
import type { LayerZeroClient } from "./client";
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
  return {
    address: await gateway.accountOf(user),
    name: `the remote account of ${userName}`,
    async statement(applicationId) {
      const view = await gateway.view(user, applicationId);
      const returnAddress = formatAddressOn(origin, view.returnAddress);
      const statement = await remoteStatement(view, { origin, address, returnAddress }, userName, async (token) =>
        home?.walletBalance(token.address, evmAddressOf(user.sender)),
      );
      const able = await Promise.all((await gateway.collectables(user)).map((owed) => gateway.canGoHome(user, owed)));
      return { ...statement, isOwed: able.includes(true) };
    },
  };
}

/** Says so if a pool's credit lets only a part go home. */
export function leftBehind({ token, pool }: Trip): string[] {
  if (!pool?.left) return [];
  const rest = show({ token, amount: pool.left });
  return [
    `Stargate's pool has no credit for more. Run this again for the other ${rest} once Stargate has refilled it.`,
  ];
}

/** Adds why each token that has an OFT is left, since that may pass. */
export async function withReasons(
  gateway: LayerZeroGatewayClient,
  user: RemoteUser,
  choice: ClaimChoice & { notes: string[] },
  terms?: TripOptions,
): Promise<ClaimChoice> {
  const notes = [...choice.notes];
  for (const { token } of choice.left) {
    await gateway.quoteTrip(user, token.address, terms).catch((error: unknown) => {
      if (!(error instanceof UserError)) return;
      if (error instanceof ContractError && ["NoWayHome", "NothingToSend"].includes(error.errorName ?? "")) return;
      notes.push(`${token.symbol}: ${error.message} ${error.remedy}`);
    });
  }
  return { ...choice, notes };
}

/** The account of the gateway's client pays. */
export async function courierViaLayerZero(
  gateway: LayerZeroGatewayClient,
  user: RemoteUser,
  terms?: Pick<TripOptions, "receiveValue">,
): Promise<Courier> {
  return {
    account: await gateway.accountOf(user),
    async choose(name) {
      if (name !== undefined) return { chosen: [await tokenOf(gateway.hub, name)], left: [] };
      const why = "cannot go home over LayerZero. Only its owner can pay it out.";
      const all = await gateway.collectables(user);
      return withReasons(gateway, user, await sortClaims(all, (owed) => gateway.canGoHome(user, owed), why));
    },
    async send(token) {
      const { trip, packet, transactionHash } = await gateway.sendHome(user, token.address, terms);
      const recipient = formatAddressOn(user.origin, trip.returnAddress);
      const notes = [
        `Sent ${show(trip)} home to ${recipient}, for at most ${formatAmount(trip.value, ETHER)} to LayerZero.`,
        ...(trip.pool ? [`After Stargate's fee, ${show({ token, amount: trip.received })} will arrive.`] : []),
        ...leftBehind(trip),
        `Transaction ${transactionHash}, message ${packet.guid}.`,
      ];
      const details = { token: trip.token, amount: trip.amount, recipient, guid: packet.guid };
      return { state: "returning", transactionHash, notes, details };
    },
  };
}
