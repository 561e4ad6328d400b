import { tokenOf } from "../../client/hub";
import type { HubAccount } from "../../client/route";
import { ETHER } from "../../client/tokens";
import { formatAmount, show } from "../../input/amounts";
import { evmAddressOf } from "../common/addresses";
import type { RemoteUser } from "../common/gateway";
import { type Courier, remoteStatement, sortClaims } from "../common/user-route";
import type { LayerZeroClient } from "./client";
import type { FeeCap } from "./fee-cap";
import type { LayerZeroGatewayClient, TripOptions } from "./gateway";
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
      return sortClaims(await gateway.collectables(user), (owed) => gateway.canGoHome(user, owed), why);
    },
    async send(token) {
      const { trip, packet, transactionHash } = await gateway.sendHome(user, token.address, terms);
      const recipient = formatAddressOn(user.origin, trip.returnAddress);
      const notes = [
        `Sent ${show(trip)} home to ${recipient}, for at most ${formatAmount(trip.value, ETHER)} to LayerZero.`,
        `Transaction ${transactionHash}, message ${packet.guid}.`,
      ];
      const details = { token: trip.token, amount: trip.amount, recipient, guid: packet.guid };
      return { state: "returning", transactionHash, notes, details };
    },
  };
}
