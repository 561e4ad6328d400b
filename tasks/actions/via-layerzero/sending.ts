import { ETHER } from "../../../src/client/tokens";
import type { Delivery } from "../../../src/bridges/common/delivery";
import type { TaskContext } from "../../runtime/context";
import { formatAmount } from "../../../src/input/amounts";
import type { LayerZeroClient, LayerZeroMessage, LayerZeroQuote } from "../../../src/bridges/layerzero/client";
import { keeping, requireSuccess } from "../gateways/report";
import { type RemoteSending, type SendingArgs, openSending } from "../gateways/sending";
import { amountJson } from "../shared";
import { clientOf } from "./connect";

export interface Sending extends RemoteSending {
  client: LayerZeroClient;
}

export function startSending(args: SendingArgs, context: TaskContext): Promise<Sending> {
  return openSending("layerzero", args, context, async () => {
    const client = await clientOf(context, args.from);
    return { client, gateway: client.gateway };
  });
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
