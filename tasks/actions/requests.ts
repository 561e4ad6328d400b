import { getBytes } from "ethers";
import { decodeLedgerAction } from "../../src/host/ledger-codec";
import type {
  EndpointClient,
  LedgerClient,
  LedgerOptions,
  RequestInput,
  Submission,
  TokenInfo,
} from "../../src/client";
import { ETHER } from "../../src/client/tokens";
import { UserError } from "../../src/errors";
import type { Chain } from "../runtime/chain";
import type { TaskContext } from "../runtime/context";
import type { ArgsOf } from "../runtime/define-task";
import { TaskFailure } from "../runtime/run-action";
import { formatAmount, isAll, parseAmount } from "../../src/input/amounts";
import { parseApplicationId, parseDuration, parseHex } from "../../src/input/values";
import { ETH } from "../../src/protocol/types";
import type { requestParams } from "../params";
import type { depositParams, rawRequestParams, transferParams, withdrawParams } from "../requests";
import { appFlag, depositOf, reportStatus, requestJson, show, tokenOf } from "./shared";

/** The flags that every request takes, parsed. */
export interface Sending {
  chain: Chain;
  client: EndpointClient;
  ledger: LedgerClient;
  token: TokenInfo;
  options: LedgerOptions;
  /** Set with `--wait`. */
  timeoutMs?: number;
}

export async function deposit(args: ArgsOf<typeof depositParams>, context: TaskContext): Promise<object> {
  const sending = await parseSending(args, context);
  const { chain, ledger, token, options } = sending;
  const amount = await depositAmount(sending, args.amount);
  const to = args.to === undefined ? undefined : chain.address(args.to);
  const sent = await ledger.deposit({ tokenAddress: token.address, amount, to }, options);
  return reportSent(context, sending, sent, `a deposit of ${show({ token, amount })} for ${to ?? sent.request.sender}`);
}

export async function transfer(args: ArgsOf<typeof transferParams>, context: TaskContext): Promise<object> {
  const sending = await parseSending(args, context);
  const { chain, ledger, token, options } = sending;
  const to = chain.address(args.to);
  const sent = await ledger.transfer({ ...debit(args.amount, token), to }, options);
  return reportSent(context, sending, sent, `a transfer of ${debited(sent.request, token)} to ${to}`);
}

export async function withdraw(args: ArgsOf<typeof withdrawParams>, context: TaskContext): Promise<object> {
  const sending = await parseSending(args, context);
  const { chain, ledger, token, options } = sending;
  const to = args.to === undefined ? undefined : chain.address(args.to);
  const sent = await ledger.withdraw({ ...debit(args.amount, token), to }, options);
  return reportSent(
    context,
    sending,
    sent,
    `a withdrawal of ${debited(sent.request, token)} to ${to ?? sent.request.sender}`,
  );
}

export async function request(args: ArgsOf<typeof rawRequestParams>, context: TaskContext): Promise<object> {
  const payload = parseHex(args.payload, "payload");
  const sending = await parseSending(args, context);
  const { client, ledger, token, options } = sending;
  const assetAmount = args.amount === undefined ? 0n : await depositAmount(sending, args.amount);
  const { maxFeeValue, sponsor } = options;
  const input = { applicationId: ledger.applicationId, tokenAddress: token.address, assetAmount, maxFeeValue, payload };
  const sent = await client.submit(input, { sponsor });
  const carried = assetAmount === 0n ? "" : ` and ${show(await depositOf(client, sent.request))}`;
  return reportSent(context, sending, sent, `a request with a ${getBytes(payload).length}-byte payload${carried}`);
}

export async function parseSending(
  args: ArgsOf<typeof requestParams> & { token: string },
  context: TaskContext,
): Promise<Sending> {
  const applicationId = parseApplicationId(args.app);
  const maxFeeValue = args.maxFee === undefined ? undefined : parseAmount(args.maxFee, ETHER, { allowZero: true });
  const timeoutMs = args.wait ? 1000 * parseDuration(args.timeout) : undefined;
  const chain = await context.chain();
  const sponsor = args.sponsor === undefined ? undefined : chain.signer(args.sponsor);
  const client = await context.client(args.from);
  const token = await tokenOf(client, args.token);
  return { chain, client, ledger: client.ledger(applicationId), token, options: { maxFeeValue, sponsor }, timeoutMs };
}

/** Says what was queued and, with `--wait`, how it ended. */
export async function reportSent(
  context: TaskContext,
  { client, token, timeoutMs }: Sending,
  { request, transactionHash, authorization }: Submission,
  what: string,
): Promise<object> {
  const { out } = context;
  if (authorization === "approval") out.line(`Approved the endpoint for ${formatAmount(request.assetAmount, token)}.`);
  if (authorization === "permit") out.line("Signed a permit in place of an approval.");
  out.line(`Queued ${what} in application ${request.applicationId}.`);
  const payer = request.feePayer === request.sender ? "" : `, paid by ${request.feePayer}`;
  out.line(`Request ${request.id}, with a fee of up to ${formatAmount(request.maxFeeValue, ETHER)}${payer}.`);
  const queued = { ...(await requestJson(client, request)), state: "queued", transactionHash, authorization };

  if (timeoutMs === undefined || context.throwAway) {
    if (timeoutMs !== undefined) out.notice("Not waiting: no processor can reach a throw-away chain.");
    context.next(`process${appFlag(request.applicationId)}`);
    return queued;
  }

  out.line(`Waiting for the processor. If none runs: ${context.command(`process${appFlag(request.applicationId)}`)}`);
  const status = await client.wait(request.id, { timeoutMs }).catch(async (thrown: unknown) => {
    // The request is out, so its id must not be lost with the error.
    const { message, remedy } = await context.explain(thrown);
    throw new TaskFailure(message, remedy, queued);
  });
  const result = { ...queued, ...(await reportStatus(context, client, status)) };
  if (status.state === "completed") return result;
  throw new TaskFailure(
    `The request ended as ${status.state}${status.reason ? `: ${status.reason}` : ""}.`,
    status.state === "parked"
      ? "Run refund, then claim, for its deposit."
      : "Run claim for any deposit and unused fee.",
    result,
  );
}

async function depositAmount({ client, token }: Sending, text: string): Promise<bigint> {
  if (!isAll(text)) return parseAmount(text, token);
  if (token.address === ETH) {
    throw new UserError("Depositing all ETH would leave none for the fee and the gas.", "Give an amount.");
  }
  const sender = await client.signer.getAddress();
  const balance = await client.tokens.balanceOf(token.address, sender);
  if (balance) return balance;
  throw new UserError(`${sender} holds no ${token.symbol}.`, "Fund that account, or pick another with --from.");
}

export function debit(text: string, token: TokenInfo): { tokenAddress: string; amount: bigint | "all" } {
  return { tokenAddress: token.address, amount: isAll(text) ? "all" : parseAmount(text, token) };
}

/** The amount as it was sent, with `all` resolved. */
export function debited({ payload = "0x" }: Pick<RequestInput, "payload">, token: TokenInfo): string {
  const { amount } = decodeLedgerAction(getBytes(payload)) as { amount: bigint };
  return formatAmount(amount, token);
}
