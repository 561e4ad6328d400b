import type { BytesLike } from "ethers";
import type { WaitOptions } from "../chain/waiting";
import { UserError, coded } from "../errors";
import type { SubmittedRequest } from "../protocol/types";
import type { TokenAmount } from "./claims";
import type { EndpointClient } from "./client";
import { type Holding, type Holdings, type Position, type Reading, unlessSealed } from "./holdings";
import type { LedgerClient } from "./ledger";
import { type Receipt, receiptFrom } from "./receipts";
import type { MessageStatus } from "./relay/status";
import type { RequestState, RequestStatus } from "./requests";
import type { TokenInfo } from "./tokens";

/** One user's way to the endpoint. A plan refuses what is known to fail, and only its `send` changes anything. */
export interface UserRoute {
  readonly hub: EndpointClient;
  /** The user's address on their own chain. */
  readonly sender: string;
  /** Who the user is on the hub. */
  readonly account: HubAccount;
  /** The largest payload that it is sure to carry, if that is less than the endpoint takes. */
  readonly maxPayloadBytes?: number;
  /** The token that the user means by a symbol or an address. */
  token(name: string): Promise<TokenInfo>;
  /** What the user's wallet pays for a deposit of a token. */
  funding(token: TokenInfo): Promise<Funding>;
  /** The user's ledger, where the route knows more of their balance than the chain does. */
  ledger?(applicationId: bigint): LedgerClient;
  planRequest(order: RequestOrder): Promise<Plan>;
  planCancel(requestId: string): Promise<Plan>;
  /** Sorts all that the user is owed by whether it can go home, or to `recipient`. A named token is never left. */
  chooseClaims(order?: { token?: TokenInfo; recipient?: string }): Promise<ClaimChoice>;
  /** Plan each claim just before it is sent, since the one before may have moved a price. */
  planClaim(token: TokenInfo, recipient?: string): Promise<ClaimPlan>;
}

/** What one route has to tell beyond the fields that all have, so that a front end need not know the route. */
export interface Remarks {
  /** Sentences for the user. */
  notes?: string[];
  /** Values for programs, such as the bridge's id of a message. */
  details?: object;
}

export interface HubAccount<S extends Statement = Statement> {
  address: string;
  /** What to call it in a sentence. */
  name: string;
  /** All that the account has in and around an application. */
  position(applicationId: bigint): Promise<Position<S>>;
  /** @deprecated Use `position`. This throws a `SealedHoldingsError` where that sets `sealed`. */
  statement(applicationId: bigint): Promise<S>;
}

export interface Statement extends Holdings, Remarks {
  /** `wallet` is on the user's own chain. Only a remote account has `held`, which is what sits in it. */
  assets: (Holding & { held?: bigint })[];
  /** Whether there is anything to bring home. */
  isOwed: boolean;
}

export interface Funding {
  /** What a deposit's amount is counted in. */
  coin: TokenInfo;
  /** Whether that amount may be zero, because the deposit also draws on something else. */
  allowZero?: boolean;
  /** The most that the wallet can deposit. It refuses if that is nothing, or would leave nothing for gas. */
  all(): Promise<bigint>;
}

export interface RequestOrder {
  applicationId: bigint;
  /** By default that of a plain deposit. */
  payload?: BytesLike;
  /** Leaves the payload public in a confidential application. */
  unsealed?: boolean;
  /** The hub's token to deposit, by default ETH. */
  token?: TokenInfo;
  /** In the coin of that token's `funding`. With none there is no deposit. */
  amount?: bigint;
  /** Whom a plain deposit is for, as an address on the sender's chain. */
  beneficiary?: string;
  /** By default the application's minimum fee. */
  maxFeeValue?: bigint;
  /** Pays the fee out of the deposit, if that costs no more than this. It takes a bridge. */
  feeLimit?: bigint;
}

export interface RouteCost extends TokenAmount {
  kind: "requestFee" | "bridgeFee" | "poolFee" | "hubGas" | "swap" | "homeGas";
}

export interface Plan extends Remarks {
  /** All but the gas of the user's own transactions. */
  costs: RouteCost[];
  /** What a deposit puts into custody, or a claim delivers. */
  expected?: TokenAmount;
  /** The least that this can come to if prices move. */
  minimum?: bigint;
  warning?: string;
  /** Why the user should be asked before it is sent, such as that it repeats a message that may still run. */
  doubt?: string;
  send(): Promise<Stage>;
}

export interface ClaimPlan extends Plan {
  /** What leaves the user's account. */
  moved: TokenAmount;
  /** The part of it that the endpoint owes, where the rest is change that the user need not have counted. */
  claimed?: bigint;
  recipient: string;
  /** The recipient with its chain, for a sentence. */
  destination: string;
}

export interface ClaimChoice extends Remarks {
  chosen: TokenInfo[];
  left: TokenAmount[];
}

/** How far something that was sent has come. A claim that is `failed` stays owed, and holds up no other. */
export interface Stage extends Remarks {
  state: "sent" | "returning" | "paid" | RequestState;
  /** The user's own transaction, in the first stage. */
  transactionHash?: string;
  /** Once a request is queued, or a message is signed. */
  receipt?: Receipt;
  /** Of a message that the relay has just taken: what it expects. The chain may settle it otherwise. */
  provisional?: Pick<Receipt, "result" | "notices">;
  /** @deprecated Use `receipt`. */
  request?: SubmittedRequest;
  /** @deprecated Use `receipt`. */
  outcome?: RequestStatus;
  /** @deprecated Use `receipt`. */
  message?: MessageStatus;
  /** What it waits for, such as "the processor". */
  awaits?: string;
  /** Waits for the next stage, and throws if it does not come. The last stage has none. */
  follow?(options?: WaitOptions): Promise<Stage>;
}

export function hubAccount<S extends Statement>(
  address: string,
  name: string,
  position: (applicationId: bigint, reading?: Reading) => Promise<Position<S>>,
): HubAccount<S> {
  return {
    address,
    name,
    position,
    statement: async (applicationId) => unlessSealed(await position(applicationId, { isWhole: true })),
  };
}

/** The stage of a request that has reached the queue, by whichever route. */
export const queuedStage = (hub: EndpointClient, request: SubmittedRequest): Stage => ({
  state: "queued",
  receipt: receiptFrom({ request, state: "queued", fee: 0n, withdrawals: [] }),
  request,
  awaits: "the processor",
  follow: async (options) => endedStage(await hub.wait(request.id, options)),
});

export const endedStage = (outcome: RequestStatus): Stage => ({
  state: outcome.state,
  receipt: receiptFrom(outcome),
  outcome,
});

/** `Funding.all`, from what the wallet holds. */
export function wholeBalance(sender: string, { symbol }: TokenInfo, paysGas: boolean, balance?: bigint): bigint {
  if (paysGas) {
    throw new UserError(`Depositing all ${symbol} would leave none for the fee and the gas.`, "Give an amount.");
  }
  if (balance) return balance;
  throw new UserError(`${sender} holds no ${symbol}.`, coded("holdsNone", "Fund that account, or pick another."));
}
