import { dataLength } from "ethers";
import type { RequestInput, TokenAmount, TokenInfo } from "../../../src/client";
import { ETHER } from "../../../src/client/tokens";
import { UserError } from "../../../src/errors";
import type { Delivery } from "../../../src/bridges/common/delivery";
import type { TaskContext } from "../../runtime/context";
import { isAll, parseAmount } from "../../../src/input/amounts";
import { parseApplicationId, parseHex, parseRequestId } from "../../../src/input/values";
import { ETH } from "../../../src/protocol/types";
import { coinOf, isSameCoin } from "../../../src/bridges/zeta/assets";
import type { ZetaPlan } from "../../../src/bridges/zeta/plan";
import type { RegisteredZrc20 } from "../../../src/bridges/zeta/registry";
import type { CancelArgs, DepositArgs, RequestArgs, TransferArgs, WithdrawArgs } from "../../via-zeta";
import { refuseFlags } from "../gateways/flags";
import { type Recipient, awaitOutcome, balancesOf, inFlight, recipientOf, reportCancelled } from "../gateways/sending";
import { debit, debited } from "../requests";
import { show } from "../shared";
import { addressOf, hubTokenOf, userOf } from "./connect";
import { type Sending, deliver, send, startSending } from "./sending";

interface Requesting extends Sending {
  applicationId: bigint;
  maxFeeValue?: bigint;
}

export async function deposit(args: DepositArgs, context: TaskContext): Promise<object> {
  const beneficiary = args.to === undefined ? undefined : (await context.chain()).address(args.to);
  const sending = await parseRequesting(args, context);
  const { plan, brought } = await planDeposit(sending, args, { beneficiary });
  return submit(sending, plan, `a deposit of ${show(brought)}${beneficiary ? ` for ${beneficiary}` : ""}`, beneficiary);
}

export async function request(args: RequestArgs, context: TaskContext): Promise<object> {
  const payload = parseHex(args.payload, "payload");
  const { amount } = args;
  const what = `a request with a ${dataLength(payload)}-byte payload`;
  if (amount === undefined) {
    refuseFlags(args, ["feeLimit"], "pays the fee out of a deposit", "Give --amount, or leave it out.");
    if (args.token.trim().toLowerCase() !== "eth")
      throw new UserError("--token needs --amount.", "To pay the fees in a token, use --pay-with.");
    return submitRequest(await parseRequesting(args, context), payload, what);
  }
  const sending = await parseRequesting(args, context);
  const { plan, brought } = await planDeposit(sending, { ...args, amount }, { payload });
  return submit(sending, plan, `${what} and ${show(brought)}`);
}

export async function transfer(args: TransferArgs, context: TaskContext): Promise<object> {
  const sending = await parseRequesting(args, context);
  const token = await tokenOf(sending, args.token);
  const { to, name } = await ledgerRecipient(sending, args.to, args.toOrigin);
  const ledger = sending.gateway.hub.ledger(sending.applicationId, sending.account);
  const input = await ledger.transferRequest({ ...debit(args.amount, token), to });
  return submitRequest(sending, input.payload, `a transfer of ${debited(input, token)} to ${name}`);
}

export async function withdraw(args: WithdrawArgs, context: TaskContext): Promise<object> {
  if (args.to === undefined) refuseFlags(args, ["toOrigin"], "needs --to", "Add it, or leave both out.");
  const sending = await parseRequesting(args, context);
  const token = await tokenOf(sending, args.token);
  const recipient = args.to === undefined ? undefined : await ledgerRecipient(sending, args.to, args.toOrigin);
  const ledger = sending.gateway.hub.ledger(sending.applicationId, sending.account);
  const input = await ledger.withdrawRequest({ ...debit(args.amount, token), to: recipient?.to });
  const what = `a withdrawal of ${debited(input, token)}${recipient ? ` to ${recipient.name}` : ""}`;
  return submitRequest(sending, input.payload, what);
}

export async function cancel(args: CancelArgs, context: TaskContext): Promise<object> {
  const requestId = parseRequestId(args.request);
  const sending = await startSending(args, context);
  const { client, user, terms, account } = sending;
  const { message, json } = await send(
    sending,
    await client.planner.cancel(user, requestId, terms),
    "the cancellation",
  );
  const sent = { ...json, account, requestId };
  if (message === undefined) return sent;
  if (sending.timeoutMs === undefined) return inFlight(sending, sent);
  return reportCancelled(sending, (await deliver(sending, message, sent)).delivery as Delivery, sent);
}

async function parseRequesting(
  args: DepositArgs | RequestArgs | TransferArgs | WithdrawArgs,
  context: TaskContext,
): Promise<Requesting> {
  const applicationId = parseApplicationId(args.app);
  const maxFeeValue = args.maxFee === undefined ? undefined : parseAmount(args.maxFee, ETHER, { allowZero: true });
  return { ...(await startSending(args, context)), applicationId, maxFeeValue };
}

const tokenOf = ({ client, user }: Sending, text: string): Promise<TokenInfo> => hubTokenOf(client.route, user, text);

async function planDeposit(
  sending: Requesting,
  args: Pick<DepositArgs, "amount" | "token" | "feeLimit" | "maxFee">,
  extras: { payload?: string; beneficiary?: string },
): Promise<{ plan: ZetaPlan; brought: TokenAmount }> {
  const { client, user, applicationId, terms, payWith } = sending;
  const remedy = "Leave it out. --fee-limit bounds what the fee may cost.";
  refuseFlags(args, ["maxFee"], "does not go with a deposit over ZetaChain, which pays the minimum fee", remedy);
  const token = await tokenOf(sending, args.token);
  const asset = payWith ?? (await client.planner.assetFor(user, token.address));
  // Otherwise the amount would be read in an asset that the user has not named.
  if (payWith === undefined && !isSameCoin(asset, await client.route.zrc20Of(token.address))) {
    throw new UserError(
      `This chain has no ${token.symbol} that crosses ZetaChain.`,
      `Name what to swap for it, such as --pay-with ${coinOf(asset).symbol}.`,
    );
  }
  const amount = await depositAmount(sending, asset, args.amount);
  const feeLimit = args.feeLimit === undefined ? undefined : parseAmount(args.feeLimit, token);
  const deposit = {
    ...terms,
    ...extras,
    applicationId,
    tokenAddress: token.address,
    asset: asset.address,
    amount,
    feeLimit,
  };
  return { plan: await client.planner.deposit(user, deposit), brought: { token: coinOf(asset), amount } };
}

async function depositAmount({ client, terms }: Sending, asset: RegisteredZrc20, text: string): Promise<bigint> {
  const coin = coinOf(asset);
  if (!isAll(text)) return parseAmount(text, coin, { allowZero: terms.draw });
  if (asset.token === ETH)
    throw new UserError(`Sending all ${coin.symbol} would leave none for gas.`, "Give an amount.");
  const sender = await client.signer.getAddress();
  const balance = await client.tokens.balanceOf(asset.token, sender);
  if (balance) return balance;
  throw new UserError(`${sender} holds no ${coin.symbol} here.`, "Fund that account, or pick another with --from.");
}

function ledgerRecipient(sending: Sending, text: string, origin?: string): Promise<Recipient> {
  return recipientOf(sending, text, origin, async () => {
    const user = await userOf(sending.context, text, origin);
    // Nobody could ever send a command from a chain that is not connected.
    (await sending.client.route.assets()).gasCoin(user.origin);
    return { user, name: `${addressOf(user)} on chain ${user.origin}` };
  });
}

async function submitRequest(sending: Requesting, payload: RequestInput["payload"], what: string): Promise<object> {
  const { client, user, terms, applicationId, maxFeeValue } = sending;
  return submit(
    sending,
    await client.planner.request(user, { ...terms, applicationId, payload: payload ?? "0x", maxFeeValue }),
    what,
  );
}

async function submit(sending: Requesting, plan: ZetaPlan, what: string, beneficiary?: string): Promise<object> {
  const { applicationId, timeoutMs } = sending;
  const { message, json } = await send(sending, plan, what);
  const sent = { ...json, account: plan.account, applicationId };
  if (message === undefined) return sent;
  const balances = balancesOf(applicationId, beneficiary);
  if (timeoutMs === undefined) return inFlight(sending, sent, balances);
  return awaitOutcome(sending, (await deliver(sending, message, sent)).delivery as Delivery, sent, balances);
}
