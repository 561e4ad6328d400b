import { ETHER } from "../../../src/client/tokens";
import type { Delivery } from "../../../src/gateways/delivery";
import type { TaskContext } from "../../../src/hardhat/context";
import { formatAmount } from "../../../src/input/amounts";
import { parseDuration } from "../../../src/input/values";
import type { LayerZeroClient, LayerZeroMessage, LayerZeroQuote } from "../../../src/layerzero/client";
import { refuseFlags } from "../gateways/flags";
import { keeping, requireSuccess } from "../gateways/report";
import { accountFlag, amountJson } from "../shared";
import { clientOf } from "./connect";

/** A task's run from a remote network. */
export interface Sending {
  context: TaskContext;
  client: LayerZeroClient;
  /** The sender's remote account. */
  account: string;
  /** With `--wait`: how long each leg may take. */
  timeoutMs?: number;
  /** A command line for the same sender and route. */
  command(taskAndFlags: string): string;
}

export async function startSending(
  args: { from: string; wait: boolean; timeout: string },
  context: TaskContext,
): Promise<Sending> {
  const remedy = "Leave it out. Anyone can pay for a user's trip home, with send-home on the hub.";
  refuseFlags(args, ["sponsor", "payee"], "does not go with --via: a message speaks for its sender alone", remedy);
  const timeoutMs = args.wait ? 1000 * parseDuration(args.timeout) : undefined;
  const client = await clientOf(context, args.from);
  const account = await client.gateway.accountOf(await client.user());
  const from = accountFlag("from", await client.signer.getAddress(), await context.chain());
  return { context, client, account, timeoutMs, command: (text) => context.command(`${text}${from} --via layerzero`) };
}

/** Sends a quoted command, and says so. */
export async function send(
  { context, client, timeoutMs }: Sending,
  quote: LayerZeroQuote,
  what: string,
): Promise<{ message: LayerZeroMessage; json: object }> {
  const { out } = context;
  const message = await client.submit(quote);
  const { packet, transactionHash, fee } = message;
  out.line(`Sent ${what}, for ${formatAmount(fee, ETHER)} to LayerZero.`);
  out.line(`Transaction ${transactionHash}, message ${packet.guid}.`);
  if (timeoutMs === undefined) out.line(`To follow it: ${context.command(`status --tx ${transactionHash}`)}`);
  return { message, json: { transactionHash, guid: packet.guid, bridgeFee: amountJson(fee, ETHER) } };
}

/** Waits for the hub to run a command. If it does not, the task fails with `result`. */
export async function deliver(
  { context, client, timeoutMs }: Sending,
  message: LayerZeroMessage,
  result: object,
): Promise<Delivery> {
  context.out.line("Waiting for LayerZero to deliver it.");
  const delivery = await keeping(context, result, client.waitForDelivery(message, { timeoutMs }));
  requireSuccess(delivery, result);
  return delivery;
}
