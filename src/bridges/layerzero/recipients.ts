import { zeroPadValue } from "ethers";
import type { Connection } from "../../client/connection";
import { FEW_PAGES } from "../../client/history/reader";
import { lostAt, requireRecipient } from "../../client/recipients";
import { UserError } from "../../errors";
import type { RemoteUser } from "../common/gateway";
import type { LayerZeroGatewayClient } from "./gateway";
import { unlessBroken } from "./oft";
import { formatAddressOn } from "./origins";
import { hasWayOut, noWayOut } from "./way-out";

/**
 * Refuses an address of another chain that can neither own a remote account nor be paid.
 * @param home That chain, if it can be read. Otherwise only the contracts that the hub has as peers are known.
 */
export async function requireRemoteRecipient(
  gateway: LayerZeroGatewayClient,
  { origin, sender }: RemoteUser,
  home?: Connection,
): Promise<void> {
  await gateway.requireRemoteAddress(sender);
  const address = formatAddressOn(origin, sender);
  if (home !== undefined) return void (await requireRecipient(home, address, { elsewhere: gateway.hub }));

  if ((await gateway.oApp.peers(origin)) === sender.toLowerCase()) throw lostAt(address, "a spoke");
  for (const token of await gateway.hub.endpoint.listedTokens()) {
    if ((await peerOf(gateway, token, origin)) === sender.toLowerCase()) throw lostAt(address, "an OFT");
  }
}

/**
 * Refuses a user whose remote account could never give up what it is credited.
 * @param claimed The token, if it is credited as a claim. Anyone can send that home, with no command of the user's.
 */
export async function requireCreditable(
  gateway: LayerZeroGatewayClient,
  user: RemoteUser,
  claimed?: string,
  home?: Connection,
): Promise<void> {
  const { origin } = user;
  await requireRemoteRecipient(gateway, user, home);
  if (await hasWayOut(gateway, origin)) return;
  if (claimed !== undefined && (await peerOf(gateway, claimed, origin)) !== undefined) return;
  throw new UserError(
    `${formatAddressOn(origin, user.sender)} could never take this out: ${noWayOut(origin)}.`,
    "Name a user of another chain, or ask the operator to wire one of the two.",
  );
}

/** The user of a remote account that this gateway has created, if a short search finds them. */
export async function ownerOf(
  { hub, oApp, address }: LayerZeroGatewayClient,
  account: string,
): Promise<RemoteUser | undefined> {
  const event = oApp.interface.getEvent("AccountCreated");
  const topics = [event.topicHash, zeroPadValue(account, 32)];
  const log = (await hub.history.find(topics, { address, maxPages: FEW_PAGES }))?.[0];
  const created = log && oApp.interface.decodeEventLog(event, log.data, log.topics);
  return created && { origin: created.origin as bigint, sender: created.sender as string };
}

const peerOf = (gateway: LayerZeroGatewayClient, tokenAddress: string, origin: bigint): Promise<string | undefined> =>
  unlessBroken(gateway.findOft(tokenAddress).then((oft) => oft?.findPeer(origin)));
