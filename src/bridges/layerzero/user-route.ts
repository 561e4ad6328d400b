import type { TokenAmount } from "../../client/claims";
import type { Connection } from "../../client/connection";
import { tokenOf } from "../../client/hub";
import { type ClaimPlan, type Plan, type RequestOrder, type Stage, wholeBalance } from "../../client/route";
import type { TokenInfo } from "../../client/tokens";
import { show } from "../../input/amounts";
import { ETH } from "../../protocol/types";
import { evmAddressOf } from "../common/addresses";
import { MAX_COMMAND_PAYLOAD_SIZE } from "../common/commands";
import type { Delivery } from "../common/delivery";
import { type RemoteRoute, deliveredStage, owedNothing, requireSuccess } from "../common/user-route";
import { accountViaLayerZero, leftBehind, sortTrips } from "./account";
import type { LayerZeroClient, LayerZeroMessage, LayerZeroQuote, PoolTerms } from "./client";
import type { Trip } from "./gateway";

export interface LayerZeroRouteTerms extends PoolTerms {
  /** Where funds go home to from now on. A request sets it, and so does a claim that goes home. */
  returnAddress?: string;
  /** The user's account on the hub. Following a deposit, it pays the gas to free ETH that Stargate's pool holds. */
  hubPayer?: () => Promise<Connection>;
}

const HELD_ETH =
  "Stargate's pool will hold the ETH on the hub until a transaction there frees it. If you wait for the deposit, that is sent from your account. message:retry sends it too.";

/** The route of a user on an EVM chain with a spoke. */
export async function routeViaLayerZero(
  client: LayerZeroClient,
  terms: LayerZeroRouteTerms = {},
): Promise<RemoteRoute> {
  const { gateway } = client;
  const [sender, user] = await Promise.all([client.signer.getAddress(), client.user()]);
  const account = await accountViaLayerZero(gateway, user, client);
  const planClaim = async (token: TokenInfo, recipient?: string): Promise<ClaimPlan> =>
    recipient === undefined ? planSendHome(client, token, terms) : planPayOut(client, token, recipient);

  return {
    ...{ hub: gateway.hub, sender, account, planClaim, maxPayloadBytes: MAX_COMMAND_PAYLOAD_SIZE },
    token: (name) => tokenOf(gateway.hub, name),
    async funding(coin) {
      const { address } = coin;
      await gateway.inboundOft(address);
      return {
        coin,
        all: async () => wholeBalance(sender, coin, address === ETH, await client.walletBalance(address, sender)),
      };
    },
    planRequest: (order) => planRequest(client, order, terms),
    planCancel: async (requestId) => ({
      ...planOf(client, await client.quoteCancel(requestId)),
      details: { account: account.address },
    }),
    planRecovery: async (address) => planOf(client, await client.quoteRecovery(address)),
    async chooseClaims({ token, recipient } = {}) {
      if (token !== undefined) return { chosen: [token], left: [] };
      const all = await gateway.collectables(user);
      if (all.length === 0) return { chosen: [], left: [], notes: [owedNothing(account.address)] };
      const quote = (address: string): Promise<Trip> => client.quoteTrip(address, terms.returnAddress, terms);
      const choice =
        recipient === undefined
          ? await sortTrips(all, quote, "cannot go home over LayerZero. It can be paid out to a recipient on the hub.")
          : { chosen: all.map((owed) => owed.token), left: [], notes: [] };
      // Every asset is checked before the first is sent.
      for (const each of choice.chosen) await planClaim(each, recipient);
      return choice;
    },
  };
}

/** @param delivered The stage after the command has run on the hub. */
function planOf(
  client: LayerZeroClient,
  quote: LayerZeroQuote & Pick<LayerZeroRouteTerms, "hubPayer">,
  delivered: (delivery: Delivery, message: LayerZeroMessage) => Stage | Promise<Stage> = (delivery) =>
    deliveredStage(client.gateway.hub, delivery),
): Plan {
  const bridgeFee = { token: client.tokens.coin, amount: quote.fee };
  return {
    costs: [{ kind: "bridgeFee", ...bridgeFee }],
    async send() {
      const message = await client.submit(quote);
      const { transactionHash, packet } = message;
      return {
        ...{ state: "sent", transactionHash, awaits: "LayerZero to deliver it" },
        notes: [`Transaction ${transactionHash}, message ${packet.guid}.`],
        details: { guid: packet.guid, bridgeFee },
        async follow(options) {
          const delivery = await client.waitForDelivery(message, options, quote.hubPayer);
          requireSuccess(delivery, client.gateway.hub.tokens.coin);
          return delivered(delivery, message);
        },
      };
    },
  };
}

async function planRequest(client: LayerZeroClient, order: RequestOrder, terms: LayerZeroRouteTerms): Promise<Plan> {
  const { gateway } = client;
  const { token = gateway.hub.tokens.coin, amount, ...rest } = order;
  const quote = await client.quoteRequest({ ...rest, ...terms, tokenAddress: token.address, assetAmount: amount });
  const { arriving, command } = quote;
  const user = await client.user();
  const account = await gateway.accountOf({ ...user, sender: command.beneficiary ?? user.sender });
  const keyless = await gateway.keylessWarning(command);
  const plan = { ...planOf(client, { ...quote, hubPayer: terms.hubPayer }), details: { account }, warning: keyless };
  if (arriving === undefined) return plan;

  const fee = order.feeLimit === undefined ? 0n : await gateway.feeCost(order.applicationId, token.address);
  if (fee > 0n) plan.costs.push({ kind: "requestFee", token, amount: fee });
  const expected = { token, amount: arriving.amount - fee };
  if (quote.pool === undefined) {
    const notes = arriving.amount === amount ? [] : [`The OFT takes a cut: ${show(arriving)} will arrive.`];
    return { ...plan, expected, notes };
  }

  const poolFee = { token, amount: (amount as bigint) - arriving.amount };
  plan.costs.push({ kind: "poolFee", ...poolFee });
  const wayHome = { token, amount: quote.pool.wayHome };
  const inParts =
    wayHome.amount < arriving.amount
      ? `Stargate's pool on the hub has credit to send only ${show(wayHome)} back now, so this may come home in parts.`
      : undefined;
  const warning = [keyless, inParts].filter(Boolean).join(" ") || undefined;
  const notes = token.address === ETH ? [HELD_ETH] : [];
  return { ...plan, details: { account, poolFee }, expected, notes, warning };
}

async function planSendHome(client: LayerZeroClient, token: TokenInfo, terms: LayerZeroRouteTerms): Promise<ClaimPlan> {
  const { trip, ...quote } = await client.quoteSendHome(token.address, terms.returnAddress, terms);
  const recipient = evmAddressOf(trip.returnAddress);
  const destination = `${recipient} on this chain`;
  const cut = trip.received < trip.amount ? `, less ${trip.pool ? "the pool's fee" : "the OFT's cut"},` : "";
  const plan = planOf(client, quote, (delivery, message) => {
    const { amount } = delivery.sentHome as TokenAmount;
    return {
      ...{ state: "returning", awaits: "it to arrive" },
      notes: [`The hub has sent ${show({ token, amount })}.`],
      details: { token, amount, hubTransactionHash: delivery.transactionHash },
      follow: async (options) => ({
        state: "paid",
        details: { returnTransactionHash: await client.waitForReturn(message, delivery, options) },
        notes: [`Paid ${show({ token, amount })}${cut} to ${destination}.`],
      }),
    };
  });
  if (trip.pool) {
    const poolFee = { token, amount: trip.amount - trip.received };
    plan.costs.push({ kind: "poolFee", ...poolFee });
    plan.details = { poolFee, remaining: { token, amount: trip.pool.left } };
  }
  return {
    ...{ ...plan, recipient, destination },
    minimum: trip.pool?.minimum,
    warning: leftBehind(trip).at(0),
    moved: { token, amount: trip.amount },
    expected: { token, amount: trip.received },
    notes: ["The fee includes the trip home, with a margin. The change stays in your remote account, as ETH."],
  };
}

async function planPayOut(client: LayerZeroClient, token: TokenInfo, recipient: string): Promise<ClaimPlan> {
  const destination = `${recipient} on the hub`;
  const plan = planOf(client, await client.quotePayOut(token.address, recipient), ({ paidOut, transactionHash }) => {
    const { amount } = paidOut as TokenAmount;
    const notes = [`Paid ${show({ token, amount })} to ${destination}.`];
    return { state: "paid", notes, details: { token, amount, hubTransactionHash: transactionHash } };
  });
  const [user, { gateway }] = [await client.user(), client];
  const expected = await gateway.requireCollectable(user, token.address, recipient);
  return { ...plan, moved: await gateway.collectable(user, token.address), expected, recipient, destination };
}
