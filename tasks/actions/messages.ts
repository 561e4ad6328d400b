import { Connection } from "../../src/client/connection";
import { ETHER } from "../../src/client/tokens";
import { UserError } from "../../src/errors";
import { confirm } from "../runtime/confirm";
import type { TaskContext } from "../runtime/context";
import type { ArgsOf } from "../runtime/define-task";
import { TaskFailure } from "../runtime/run-action";
import { formatAmount } from "../../src/input/amounts";
import { parseCount } from "../../src/input/values";
import type { LayerZeroChain } from "../../src/bridges/layerzero/tracking/chains";
import { type Destruction, planDestruction } from "../../src/bridges/layerzero/tracking/destroy";
import {
  type Message,
  committedMessage,
  earlierMessage,
  sentMessages,
  sourceEidOf,
} from "../../src/bridges/layerzero/tracking/messages";
import { progressOf } from "../../src/bridges/layerzero/tracking/progress";
import { retryMessage } from "../../src/bridges/layerzero/tracking/retry";
import type { destroyParams, messageParams } from "../messages";
import { chainFinder, layerZeroChain } from "./layerzero-chains";
import { amountJson } from "./shared";
import { parseHash, receiptOf } from "./transfers";

type MessageArgs = ArgsOf<typeof messageParams>;

interface Located {
  message: Message;
  /** The message's destination, and a connection that sends there. */
  chain: LayerZeroChain;
  connection: Connection;
}

const RETRIED = {
  commit: "Committed the message",
  deliver: "Delivered the message",
  compose: "Delivered its compose message",
};
const DESTROYED = { skip: "Skipped", nilify: "Nilified", burn: "Burnt", clear: "Cleared" };

export async function retry(args: MessageArgs, context: TaskContext): Promise<object> {
  const { message, chain, connection } = await locate(args, context);
  const transactions: object[] = [];
  for await (const { action, value, transactionHash } of retryMessage(connection, chain, message)) {
    const paid = value > 0n ? `, with ${formatAmount(value, ETHER)},` : "";
    context.out.line(`${RETRIED[action]}${paid} in transaction ${transactionHash} on ${chain.name}.`);
    transactions.push({ action, value: amountJson(value, ETHER), transactionHash });
  }
  if (transactions.length === 0) context.out.line("The message is delivered already, and nothing was sent.");
  if (args.tx !== undefined) context.next(`status --tx ${args.tx}`);
  return { guid: message.guid, nonce: message.nonce, network: chain.name, transactions };
}

export async function destroy(
  action: Destruction,
  args: ArgsOf<typeof destroyParams>,
  context: TaskContext,
): Promise<object> {
  const { message, chain, connection } = await locate(args, context);
  const { loss, delegate, call } = await planDestruction(action, await progressOf(chain, message));
  context.out.notice(loss);
  const sender = await connection.signer.getAddress();
  if (sender !== delegate) {
    throw new TaskFailure(
      `Only the receiver's delegate, ${delegate}, may do this, and the sender is ${sender}.`,
      `Name it with --from. If it is a multisig, have it call ${call.to} with the data ${call.data}`,
      { call: { from: delegate, ...call } },
    );
  }
  if (!args.yes) await confirm(`This will ${action} the message ${message.guid} on ${chain.name}.`);

  const { hash } = await connection.send(Promise.resolve(call));
  context.out.line(`${DESTROYED[action]} nonce ${message.nonce} in transaction ${hash} on ${chain.name}.`);
  if (args.tx !== undefined) context.next(`status --tx ${args.tx}`);
  return { guid: message.guid, nonce: message.nonce, network: chain.name, action, loss, transactionHash: hash };
}

async function locate(args: MessageArgs, context: TaskContext): Promise<Located> {
  const nonce = args.nonce === undefined ? undefined : BigInt(parseCount(args.nonce, "nonce"));
  const named = await namedMessage(args, context);
  const findChain = chainFinder(context);
  const chain = await findChain(named.dstEid);
  if (chain === undefined) {
    throw new UserError(
      `The message goes to LayerZero id ${named.dstEid}, and the config has no such network.`,
      "Add it, or use that chain's own tools.",
    );
  }
  const message = nonce === undefined ? named : await earlierMessage(await findChain(sourceEidOf(named)), named, nonce);
  const node = await context.network(chain.name).chain();
  return { message, chain, connection: new Connection(node.signer(args.from), node.chainId) };
}

async function namedMessage(args: MessageArgs, context: TaskContext): Promise<Message> {
  const guid = args.guid === undefined ? undefined : parseHash(args.guid, "guid");
  if (args.tx === undefined) {
    if (guid !== undefined) return committedMessage(await layerZeroChain(context.network()), guid);
    throw new UserError("No message is named.", "Give the transaction that sent it as --tx, or its --guid.");
  }
  const { hash, logs } = await receiptOf(args.tx, context);
  const sent = sentMessages(await layerZeroChain(context.network()), logs);
  const matches = sent.filter((message) => guid === undefined || message.guid === guid);
  if (matches.length === 1) return matches[0];
  if (sent.length === 0) {
    throw new UserError(`Transaction ${hash} sent no LayerZero message.`, "Give the transaction that sent it.");
  }
  throw new UserError(
    `Transaction ${hash} sent ${guid === undefined ? `${sent.length} messages` : `no message ${guid}`}.`,
    `Give --guid ${sent.map((message) => message.guid).join(" or ")}`,
  );
}
