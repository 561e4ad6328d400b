import { dataLength } from "ethers";
import type { LedgerClient, TokenInfo } from "../../../src/client";
import { ETHER } from "../../../src/client/tokens";
import { UserError } from "../../../src/errors";
import type { RemoteRequest } from "../../../src/bridges/common/gateway";
import type { TaskContext } from "../../runtime/context";
import { isAll, parseAmount } from "../../../src/input/amounts";
import { parseApplicationId, parseHex, parseRequestId } from "../../../src/input/values";
import { formatAddressOn } from "../../../src/bridges/layerzero/origins";
import { ETH } from "../../../src/protocol/types";
import type { CancelArgs, DepositArgs, RequestArgs, TransferArgs, WithdrawArgs } from "../../via-layerzero";
import { refuseFlags } from "../gateways/flags";
import { type Recipient, awaitOutcome, balancesOf, inFlight, recipientOf, reportCancelled } from "../gateways/sending";
import { debit, debited } from "../requests";
import { show, tokenOf } from "../shared";
import { userOf } from "./connect";
import { type Sending, deliver, send, startSending } from "./sending";

interface Requesting extends Sending {
  token: TokenInfo;
  ledger: LedgerClient;
  terms: RemoteRequest;
}

export async function deposit(args: DepositArgs, context: TaskContext): Promise<object> {
  const sending = await parseRequesting(args, context);
  const { token, terms } = sending;
  const amount = await depositAmount(sending, args.amount);
  const beneficiary = args.to === undefined ? undefined : (await context.chain()).address(args.to);
  const request = { ...terms, tokenAddress: token.address, assetAmount: amount, beneficiary };
  return submit(sending, request, `a deposit of ${show({ token, amount })}${beneficiary ? ` for ${beneficiary}` : ""}`);
}

export async function request(args: RequestArgs, context: TaskContext): Promise<object> {
  const payload = parseHex(args.payload, "payload");
  const sending = await parseRequesting(args, context);
  const { token, terms } = sending;
  const amount = args.amount === undefined ? 0n : await depositAmount(sending, args.amount);
  const what = `a request with a ${dataLength(payload)}-byte payload${amount ? ` and ${show({ token, amount })}` : ""}`;
  return submit(sending, { ...terms, payload, tokenAddress: token.address, assetAmount: amount }, what);
}

export async function transfer(args: TransferArgs, context: TaskContext): Promise<object> {
  const sending = await parseRequesting(args, context);
  const { token, ledger, terms } = sending;
  const { to, name } = await ledgerRecipient(sending, args.to, args.toOrigin);
  const input = await ledger.transferRequest({ ...debit(args.amount, token), to });
  return submit(sending, { ...terms, ...input }, `a transfer of ${debited(input, token)} to ${name}`);
}

export async function withdraw(args: WithdrawArgs, context: TaskContext): Promise<object> {
  if (args.to === undefined) refuseFlags(args, ["toOrigin"], "needs --to", "Add it, or leave both out.");
  const sending = await parseRequesting(args, context);
  const { token, ledger, terms } = sending;
  const recipient = args.to === undefined ? undefined : await ledgerRecipient(sending, args.to, args.toOrigin);
  const input = await ledger.withdrawRequest({ ...debit(args.amount, token), to: recipient?.to });
  const what = `a withdrawal of ${debited(input, token)}${recipient ? ` to ${recipient.name}` : ""}`;
  return submit(sending, { ...terms, ...input }, what);
}

export async function cancel(args: CancelArgs, context: TaskContext): Promise<object> {
  const requestId = parseRequestId(args.request);
  const sending = await startSending(args, context);
  const { client, account, timeoutMs } = sending;
  const { message, json } = await send(sending, await client.quoteCancel(requestId), "the cancellation");
  const sent = { ...json, account, requestId, state: "sent" };
  if (timeoutMs === undefined) return inFlight(sending, sent);
  return reportCancelled(sending, await deliver(sending, message, sent), sent);
}

async function parseRequesting(
  args: Omit<DepositArgs, "amount" | "to" | "returnTo" | "feeLimit"> & { returnTo?: string; feeLimit?: string },
  context: TaskContext,
): Promise<Requesting> {
  const applicationId = parseApplicationId(args.app);
  const maxFeeValue = args.maxFee === undefined ? undefined : parseAmount(args.maxFee, ETHER, { allowZero: true });
  const sending = await startSending(args, context);
  const { hub } = sending.client.gateway;
  const token = await tokenOf(hub, args.token);
  const feeLimit = args.feeLimit === undefined ? undefined : parseAmount(args.feeLimit, token);
  const returnAddress = args.returnTo === undefined ? undefined : (await context.chain()).address(args.returnTo);
  const terms = { applicationId, maxFeeValue, feeLimit, returnAddress };
  return { ...sending, token, terms, ledger: hub.ledger(applicationId, sending.account) };
}

async function depositAmount({ client, token }: Requesting, text: string): Promise<bigint> {
  if (!isAll(text)) return parseAmount(text, token);
  const sender = await client.signer.getAddress();
  await client.gateway.inboundOft(token.address);
  if (token.address === ETH) throw new UserError("Sending all ETH would leave none for LayerZero.", "Give an amount.");
  const balance = await client.walletBalance(token.address, sender);
  if (balance) return balance;
  throw new UserError(`${sender} holds no ${token.symbol} here.`, "Fund that account, or pick another with --from.");
}

function ledgerRecipient(sending: Sending, text: string, origin?: string): Promise<Recipient> {
  return recipientOf(sending, text, origin, async () => {
    const user = await userOf(sending.context, text, origin);
    return { user, name: `${formatAddressOn(user.origin, user.sender)} on endpoint id ${user.origin}` };
  });
}

async function submit(sending: Requesting, input: RemoteRequest, what: string): Promise<object> {
  const { context, client, timeoutMs } = sending;
  const { out } = context;
  const { gateway } = client;
  const quote = await client.quoteRequest(input);
  const { message, json } = await send(sending, quote, what);
  const { arriving, command } = quote;
  if (arriving && arriving.amount !== input.assetAmount)
    out.line(`The OFT takes a cut: ${show(arriving)} will arrive.`);
  const owner = await client.user();
  const account = await gateway.accountOf({ ...owner, sender: command.beneficiary ?? owner.sender });
  const sent = { ...json, account, applicationId: input.applicationId, state: "sent" };
  const balances = balancesOf(input.applicationId, input.beneficiary);
  if (timeoutMs === undefined) return inFlight(sending, sent, balances);
  return awaitOutcome(sending, await deliver(sending, message, sent), sent, balances);
}
