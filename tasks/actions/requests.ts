import { dataLength, getAddress } from "ethers";
import type { LedgerClient, Plan, RequestInput, RequestOrder, TokenAmount, TokenInfo } from "../../src/client";
import { FEW_PAGES } from "../../src/client/history/reader";
import { NoBalanceError } from "../../src/client/ledger";
import { ledgerActionOf, needsOwnCode, paymentsIn, recipientIn } from "../../src/client/ledger-payload";
import { ETHER } from "../../src/client/tokens";
import { UserError } from "../../src/errors";
import { formatAmount, isAll, parseAmount, show } from "../../src/input/amounts";
import { parseMemo } from "../../src/input/memo";
import { ifGiven, parseApplicationId, parseHex, parseRequestId } from "../../src/input/values";
import type * as defined from "../definitions/requests";
import type { Recipient } from "../routes/opener";
import type { TaskContext } from "../runtime/context";
import type { ActionOf } from "../runtime/define-task";
import { warnOfNewCode } from "./announced-code";
import { failureOf, suggestAfter } from "./receipts";
import { type Sending, type SendingArgs, carryOut, startSending } from "./sending";
import { nameOf, toJson, withMemo } from "./shared";

type RequestArgs = SendingArgs & { app: string; token: string; maxFee?: string; feeLimit?: string };
export type Requesting = Sending & { token: TokenInfo; ledger: LedgerClient };
/** A task's own part of a request, and what to call it. */
export type Draft = Pick<RequestOrder, "token" | "amount" | "beneficiary" | "unsealed"> &
  Pick<RequestInput, "payload"> & { what: string };

const NOTHING_KEPT =
  "With no --network, each command gets a new, empty chain. Add the --network that you deposited on, such as --network localhost.";

export const deposit: ActionOf<typeof defined.deposit> = (args, context) =>
  submit(args, context, async (sending) => {
    const { route, token } = sending;
    const paid = await payment(sending, args.amount);
    const beneficiary = args.to === undefined ? undefined : (await context.chain()).address(args.to);
    if (beneficiary !== undefined) await sending.vet(context.network(), beneficiary);
    return {
      token,
      amount: paid.amount,
      beneficiary,
      what: `a deposit of ${show(paid)} for ${beneficiary ?? route.sender}`,
    };
  });

export const request: ActionOf<typeof defined.request> = (args, context) => {
  const payload = parseHex(args.payload, "payload");
  return submit(args, context, async (sending) => {
    const paid = args.amount === undefined ? undefined : await payment(sending, args.amount);
    const payees = paymentsIn(payload)?.rows.map(({ to }) => getAddress(to)) ?? [recipientIn(payload) ?? []].flat();
    if (payees.length > 0 && !(await needsOwnCode(sending.route.hub, sending.ledger.applicationId, FEW_PAGES))) {
      for (const to of new Set(payees)) await sending.vet(context.hub(), to);
    }
    const what = `a request with a ${dataLength(payload)}-byte payload${paid ? ` and ${show(paid)}` : ""}`;
    return { payload, token: sending.token, amount: paid?.amount, what };
  });
};

export const transfer: ActionOf<typeof defined.transfer> = (args, context) => {
  const memo = ifGiven(args.memo, parseMemo);
  return submit(args, context, async (sending) => {
    const { ledger, token } = sending;
    const { address: to, name } = await recipientOf(sending, args.to);
    const { payload } = await ledger.transferRequest({ ...debit(args.amount, token), to, memo });
    return { payload, what: `a transfer of ${debited(payload, token)} to ${name}${withMemo(memo)}` };
  });
};

export const withdraw: ActionOf<typeof defined.withdraw> = (args, context) =>
  submit(args, context, async (sending) => {
    const { ledger, token, route, hints } = sending;
    const to = args.to === undefined ? undefined : await recipientOf(sending, args.to, token);
    const { payload } = await ledger.withdrawRequest({ ...debit(args.amount, token), to: to?.address });
    const name = to?.name ?? nameOf(route.account.address, hints);
    return { payload, what: `a withdrawal of ${debited(payload, token)} to ${name}` };
  });

export const cancel: ActionOf<typeof defined.cancel> = async (args, context) => {
  const requestId = parseRequestId(args.request);
  const sending = await startSending(args, context);
  return finish(sending, await sending.route.planCancel(requestId), "the cancellation", { requestId }, "cancelled");
};

/** Every task that queues a request does it here, whatever the route. */
export async function submit(
  args: RequestArgs,
  context: TaskContext,
  draft: (sending: Requesting) => Promise<Draft>,
): Promise<object> {
  const applicationId = parseApplicationId(args.app);
  const maxFeeValue = args.maxFee === undefined ? undefined : parseAmount(args.maxFee, ETHER, { allowZero: true });
  const sending = await startSending(args, context);
  const { route } = sending;
  const token = await route.token(args.token);
  const feeLimit = args.feeLimit === undefined ? undefined : parseAmount(args.feeLimit, token);
  const ledger = route.ledger?.(applicationId) ?? route.hub.ledger(applicationId, route.account.address);
  const { what, ...order } = await draft({ ...sending, token, ledger }).catch((error: unknown) => {
    if (!(error instanceof NoBalanceError && context.throwAway)) throw error;
    throw new UserError(error.message, NOTHING_KEPT);
  });
  const plan = await route.planRequest({ ...order, applicationId, maxFeeValue, feeLimit });
  sending.doubts.push(route.hub.secrecy.doubts.get(applicationId));
  if (order.amount !== undefined) await warnOfNewCode(sending, applicationId);
  return finish(sending, plan, what, { applicationId }, "completed", order.beneficiary);
}

/** Carries out a plan and suggests the next step. It fails if the request ends in another way than `wanted`. */
async function finish(
  sending: Sending,
  plan: Plan,
  what: string,
  result: { applicationId?: bigint; requestId?: string },
  wanted: "completed" | "cancelled",
  account = sending.route.account.address,
): Promise<object> {
  const { context, hints } = sending;
  const stage = await carryOut(sending, plan, what, result, () => result);
  const receipt = stage?.receipt;
  if (receipt === undefined) {
    const balances = hints.balances(result.applicationId ?? 1n, account);
    if (stage?.follow) context.out.line(`Next, once it has arrived: ${context.command(balances)}`);
  } else if (receipt.state === "refunded" && wanted === "cancelled")
    context.next(hints.claim(receipt.sender as string));
  else if (receipt.state !== "queued" && receipt.state !== wanted) {
    throw failureOf(context, receipt, hints, toJson(result));
  } else if (receipt.state === "cancelled") context.next(hints.claim(receipt.sender as string));
  else await suggestAfter(context, sending.route.hub, receipt, hints, account);
  return toJson(result);
}

async function recipientOf(sending: Sending, text: string, claimed?: TokenInfo): Promise<Recipient> {
  const recipient = await sending.recipient(text, claimed);
  if (recipient.remote) sending.doubts.push(recipient.remote.doubt);
  else await sending.vet(sending.context.hub(), recipient.address, claimed?.address);
  return recipient;
}

/** `--amount` of a deposit, in what the wallet pays. */
async function payment({ route, token }: Requesting, text: string): Promise<TokenAmount> {
  const funding = await route.funding(token);
  return { token: funding.coin, amount: isAll(text) ? await funding.all() : parseAmount(text, funding.coin, funding) };
}

export function debit(text: string, token: TokenInfo): { tokenAddress: string; amount: bigint | "all" } {
  return { tokenAddress: token.address, amount: isAll(text) ? "all" : parseAmount(text, token) };
}

/** The amount as it is sent, with `all` resolved. */
function debited(payload: RequestInput["payload"], token: TokenInfo): string {
  return formatAmount((ledgerActionOf(payload ?? "0x") as { amount: bigint }).amount, token);
}
