import type { Signer } from "ethers";
import { UserError } from "../errors";
import { show } from "../input/amounts";
import { ETH } from "../protocol/types";
import { type TokenAmount, claimsToPay, payClaim } from "./claims";
import type { EndpointClient } from "./client";
import { positionOf } from "./holdings";
import { tokenOf } from "./hub";
import { cancellation } from "./leave";
import { liveTwin, repeatDoubt } from "./relay/repeats";
import {
  type HubAccount,
  type Plan,
  type RequestOrder,
  type UserRoute,
  endedStage,
  hubAccount,
  queuedStage,
  wholeBalance,
} from "./route";
import { type RequestInput, type Submission, checkedTerms, refuseSponsoredEth } from "./submit";

export interface DirectTerms {
  /** Pays a request's fee and gas, so that the sender only signs. */
  sponsor?: Signer;
  /** Whose claims to pay, if not the sender's. */
  payee?: string;
}

export const directAccount = (hub: EndpointClient, address: string): HubAccount =>
  hubAccount(address, address, async (applicationId, reading) => {
    const position = await positionOf(hub, applicationId, address, reading);
    const isOwed = position.assets.some(({ claimable }) => claimable > 0n);
    return { ...position, isOwed, notes: [`Account ${address}`] };
  });

/** The route of a user who is on the hub. */
export async function directRoute(hub: EndpointClient, terms: DirectTerms = {}): Promise<UserRoute> {
  const sender = await hub.signer.getAddress();
  const { sponsor, payee = sender } = terms;
  return {
    hub,
    sender,
    account: directAccount(hub, sender),
    token: (name) => tokenOf(hub, name),
    funding: (coin) =>
      Promise.resolve({
        coin,
        all: async () =>
          wholeBalance(sender, coin, coin.address === ETH, await hub.tokens.balanceOf(coin.address, sender)),
      }),
    planRequest: (order) => planRequest(hub, order, sponsor),

    async planCancel(requestId) {
      const { request, transaction } = await cancellation(hub, requestId);
      await hub.read(hub.provider.estimateGas({ ...transaction, from: sender }));
      return {
        costs: [],
        async send() {
          const { hash } = await hub.send(Promise.resolve(transaction));
          return { ...endedStage({ request, state: "cancelled", fee: 0n, withdrawals: [] }), transactionHash: hash };
        },
      };
    },

    async chooseClaims({ token, recipient } = {}) {
      const owed = await claimsToPay(hub, { payee, tokenAddress: token?.address, recipient });
      const notes = owed.length > 0 ? [] : [`${payee} is owed no ${token?.symbol ?? "claims"}.`];
      return { chosen: owed.map((each) => each.token), left: [], notes };
    },

    async planClaim(token, redirected) {
      const order = { payee, tokenAddress: token.address, recipient: redirected };
      const [moved = { token, amount: 0n }] = await claimsToPay(hub, order);
      const recipient = redirected ?? payee;
      return {
        ...{ costs: [], moved, expected: moved, recipient, destination: recipient },
        async send() {
          const paid = await payClaim(hub, token.address, payee, redirected);
          if ("error" in paid) return { state: "failed", details: { cause: paid.error.message } };
          const { amount, transactionHash } = paid;
          if (amount === 0n && recipient !== payee) {
            const cause = `Another transaction paid the ${token.symbol} to ${payee} first, so ${recipient} got none.`;
            throw new UserError(cause, "Send it on from there.");
          }
          const note =
            amount > 0n
              ? `Paid ${show({ token, amount })} to ${recipient}.`
              : `Another transaction had claimed the ${token.symbol} first, so this one moved nothing.`;
          return { state: "paid", transactionHash, notes: [note], details: { amount } };
        },
      };
    },
  };
}

/** An order as the endpoint takes it. */
export async function requestOf(hub: EndpointClient, order: RequestOrder): Promise<RequestInput> {
  const { applicationId, token = hub.tokens.coin, amount = 0n, beneficiary: to, maxFeeValue, unsealed } = order;
  if (order.feeLimit !== undefined) throw new UserError("A fee limit works only through a bridge.", "Leave it out.");
  if (to !== undefined && order.payload !== undefined) {
    throw new UserError("Only a plain deposit can name a beneficiary.", "Leave out the payload or the beneficiary.");
  }
  const payload = order.payload ?? (await hub.ledger(applicationId).depositRequest({ amount, to })).payload;
  return { applicationId, tokenAddress: token.address, assetAmount: amount, payload, maxFeeValue, unsealed };
}

export const saidOf = (authorization: Submission["authorization"], deposit: TokenAmount): string[] =>
  ({
    none: [],
    approval: [`Approved the endpoint for ${show(deposit)}.`],
    permit: ["Signed a permit in place of an approval."],
  })[authorization];

async function planRequest(hub: EndpointClient, order: RequestOrder, sponsor?: Signer): Promise<Plan> {
  const { applicationId, token = hub.tokens.coin, amount = 0n } = order;
  const asked = await requestOf(hub, order);
  if (sponsor !== undefined) refuseSponsoredEth(asked);
  const { maxFeeValue, sender } = await checkedTerms(hub, asked);
  const twin = amount > 0n ? undefined : await liveTwin(hub, applicationId, sender, asked.payload ?? "0x");
  return {
    costs: [{ kind: "requestFee", token: hub.tokens.coin, amount: maxFeeValue }],
    expected: amount > 0n ? { token, amount } : undefined,
    doubt: twin && repeatDoubt(twin),
    async send() {
      const { request, transactionHash, authorization } = await hub.submit({ ...asked, maxFeeValue }, { sponsor });
      const notes = saidOf(authorization, { token, amount });
      return { ...queuedStage(hub, request), transactionHash, notes, details: { authorization } };
    },
  };
}
