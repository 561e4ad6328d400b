import type { TokenAmount } from "../../../src/client";
import { ETHER } from "../../../src/client/tokens";
import { evmAddressOf } from "../../../src/bridges/common/addresses";
import type { RemoteUser } from "../../../src/bridges/common/gateway";
import type { TaskContext } from "../../runtime/context";
import { formatAmount } from "../../../src/input/amounts";
import { parseApplicationId } from "../../../src/input/values";
import type { LayerZeroQuote } from "../../../src/bridges/layerzero/client";
import type { LayerZeroGatewayClient } from "../../../src/bridges/layerzero/gateway";
import { formatAddressOn } from "../../../src/bridges/layerzero/origins";
import type { BalancesArgs, ClaimArgs, SendHomeArgs } from "../../via-layerzero";
import { requireHub } from "../gateways/admin";
import { refuseFlags } from "../gateways/flags";
import { hubCommand, keeping, reportAccount } from "../gateways/report";
import { requireClaimed } from "../gateways/sending";
import { accountFlag, assetJson, show, tokenOf } from "../shared";
import { clientOf, eidOfNetwork, gatewayOf, parseRent, userOf } from "./connect";
import { type Sending, deliver, send, startSending } from "./sending";

/** One asset's way out of a remote account. */
interface Leg extends TokenAmount {
  quote: LayerZeroQuote;
  recipient: string;
}

export async function claim(args: ClaimArgs, context: TaskContext): Promise<object> {
  const { out } = context;
  if (args.to !== undefined)
    refuseFlags(args, ["returnTo"], "does not go with --to, which pays on the hub", "Give one.");
  if (args.token === undefined)
    refuseFlags(args, ["amount"], "needs --token", "Add it, or leave both out to claim all.");
  const sending = await startSending(args, context);
  const { client, account } = sending;
  const { chosen, left } = await choose(client.gateway, await client.user(), args.token, args.to === undefined);

  // Every asset is checked before the first is sent.
  const legs: Leg[] = [];
  for (const owed of chosen) legs.push(await planLeg(sending, owed, args));
  const result = { account, claims: [] as object[], left: left.map(assetJson) };
  for (const leg of legs) await runLeg(sending, leg, result);

  if (legs.length + left.length === 0) out.line(`Remote account ${account} is owed nothing, and holds nothing.`);
  for (const owed of left) out.line(`${show(owed)} cannot go home over LayerZero. claim --to pays it out on the hub.`);
  out.line(`Next: ${sending.command("balances")}`);
  return result;
}

export async function sendHome(args: SendHomeArgs, context: TaskContext): Promise<object> {
  const { out } = context;
  requireHub(context);
  const gateway = await gatewayOf(context, args.from);
  const user = await userOf(context, args.account, args.origin);
  const receiveValue = parseRent(args.tokenAccountRent, user);
  const account = await gateway.accountOf(user);
  const { chosen, left } = await choose(gateway, user, args.token, true);

  const result = { account, claims: [] as object[], left: left.map(assetJson) };
  for (const { token } of chosen) {
    const sending = gateway.sendHome(user, token.address, { receiveValue });
    const { trip, packet, transactionHash } = await (result.claims.length > 0
      ? keeping(context, result, sending)
      : sending);
    const recipient = formatAddressOn(user.origin, trip.returnAddress);
    out.line(`Sent ${show(trip)} home to ${recipient}, for at most ${formatAmount(trip.value, ETHER)} to LayerZero.`);
    out.line(`Transaction ${transactionHash}, message ${packet.guid}.`);
    result.claims.push({ ...assetJson(trip), recipient, state: "returning", transactionHash, guid: packet.guid });
  }
  for (const owed of left) out.line(`${show(owed)} cannot go home over LayerZero. Only its owner can pay it out.`);
  if (chosen.length === 0) out.line(`Remote account ${account} has nothing to send home.`);
  context.next(`balances ${userFlags(user)}`);
  return result;
}

export async function balances(args: BalancesArgs, context: TaskContext): Promise<object> {
  const { out } = context;
  const applicationId = parseApplicationId(args.app);
  const gateway = await gatewayOf(context);
  const user = await userOf(context, args.account ?? args.from, args.origin);
  const view = await gateway.view(user, applicationId);
  const client = user.origin === BigInt(eidOfNetwork(context.network())) ? await clientOf(context) : undefined;
  const wallets = await Promise.all(
    view.assets.map(async ({ token }) => client?.walletBalance(token.address, evmAddressOf(user.sender))),
  );

  const [address, returnAddress] = [user.sender, view.returnAddress].map((bytes) =>
    formatAddressOn(user.origin, bytes),
  );
  out.line(`${address} on endpoint id ${user.origin} has the remote account ${view.account}.`);
  out.line(`Its funds go home to ${returnAddress}.`);
  const report = await reportAccount(context, applicationId, view, wallets);
  if ((await choose(gateway, user, undefined, true)).chosen.length > 0) {
    const chain = await context.chain();
    const own = client !== undefined && chain.accounts.includes(address);
    if (own) context.next(`claim --wait${accountFlag("from", address, chain)} --via layerzero`);
    else out.line(`Next: ${hubCommand(context, `send-home ${userFlags(user)}`)}`);
  }
  return { origin: user.origin, address, returnAddress, ...report };
}

const userFlags = ({ origin, sender }: RemoteUser): string =>
  `--account ${formatAddressOn(origin, sender)} --origin ${origin} --via layerzero`;

/** The token that was named, or else all that the user has, less what cannot go home if that is where it is to go. */
async function choose(
  gateway: LayerZeroGatewayClient,
  user: RemoteUser,
  tokenText: string | undefined,
  home: boolean,
): Promise<Record<"chosen" | "left", TokenAmount[]>> {
  if (tokenText !== undefined) {
    return { chosen: [await gateway.collectable(user, (await tokenOf(gateway.hub, tokenText)).address)], left: [] };
  }
  const all = await gateway.collectables(user);
  const able = await Promise.all(all.map(async (owed) => !home || gateway.canGoHome(user, owed)));
  return { chosen: all.filter((_, i) => able[i]), left: all.filter((_, i) => !able[i]) };
}

async function planLeg({ context, client }: Sending, owed: TokenAmount, args: ClaimArgs): Promise<Leg> {
  const { token } = owed;
  let leg: Leg;
  if (args.to === undefined) {
    const returnTo = args.returnTo === undefined ? undefined : (await context.chain()).address(args.returnTo);
    const quote = await client.quoteSendHome(token.address, returnTo);
    leg = { token, amount: quote.trip.amount, quote, recipient: evmAddressOf(quote.trip.returnAddress) };
  } else {
    const recipient = (await context.hub().chain()).address(args.to);
    leg = { ...owed, quote: await client.quotePayOut(token.address, recipient), recipient };
  }
  requireClaimed(args.amount, leg);
  return leg;
}

async function runLeg(sending: Sending, leg: Leg, result: { claims: object[] }): Promise<void> {
  const { context, client, timeoutMs } = sending;
  const { out } = context;
  const { quote, recipient, token } = leg;
  const { operation, minAmountOut } = quote.command;
  const where = operation === "sendHome" ? `${recipient} on this chain` : `${recipient} on the hub`;
  const submitting = send(sending, quote, `a claim of ${show(leg)} for ${where}`);
  const { message, json } = await (result.claims.length > 0 ? keeping(context, result, submitting) : submitting);
  const entry = { ...assetJson(leg), recipient, state: "sent", ...json };
  result.claims.push(entry);
  if (operation === "sendHome")
    out.line("That includes the trip home, with a margin. The change stays in your remote account, as ETH.");
  if (minAmountOut) out.line(`The OFT takes a cut: at least ${show({ token, amount: minAmountOut })} will arrive.`);
  if (timeoutMs === undefined) return;

  const delivery = await deliver(sending, message, result);
  const moved = (delivery.sentHome ?? delivery.paidOut) as TokenAmount;
  Object.assign(entry, assetJson(moved), { hubTransactionHash: delivery.transactionHash, state: "returning" });
  if (operation === "sendHome") {
    out.line(`The hub has sent ${show(moved)}. Waiting for it to arrive.`);
    const arrival = client.waitForReturn(message, delivery, { timeoutMs });
    Object.assign(entry, { returnTransactionHash: await keeping(context, result, arrival) });
  }
  entry.state = "paid";
  out.line(`Paid ${show(moved)}${minAmountOut ? ", less the OFT's cut," : ""} to ${where}.`);
}
