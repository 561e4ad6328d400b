import { Connection } from "../../src/client/connection";
import { ETHER } from "../../src/client/tokens";
import { UserError } from "../../src/errors";
import { confirm } from "../runtime/confirm";
import type { TaskContext } from "../runtime/context";
import type { ActionOf, ArgsOf } from "../runtime/define-task";
import { TaskFailure } from "../runtime/run-action";
import { formatAmount } from "../../src/input/amounts";
import { ifGiven, parseCount, parseHash } from "../../src/input/values";
import type { LayerZeroChain } from "../../src/bridges/layerzero/tracking/chains";
import { type Destruction, planDestruction } from "../../src/bridges/layerzero/tracking/destroy";
import { locate, messageIn } from "../../src/bridges/layerzero/tracking/locate";
import { type Message, committedMessage } from "../../src/bridges/layerzero/tracking/messages";
import { progressOf } from "../../src/bridges/layerzero/tracking/progress";
import { retryMessage } from "../../src/bridges/layerzero/tracking/retry";
import type * as defined from "../definitions/messages";
import { chainFinder, layerZeroChain } from "./layerzero-chains";
import { amountJson } from "./shared";
import { receiptOf } from "./transfers";

type MessageArgs = ArgsOf<typeof defined.retry.params>;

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

export const retry: ActionOf<typeof defined.retry> = async (args, context) => {
  const { message, chain, connection } = await open(args, context);
  const transactions: object[] = [];
  for await (const { action, value, transactionHash } of retryMessage(connection, chain, message)) {
    const paid = value > 0n ? `, with ${formatAmount(value, ETHER)},` : "";
    context.out.line(`${RETRIED[action]}${paid} in transaction ${transactionHash} on ${chain.name}.`);
    transactions.push({ action, value: amountJson(value, ETHER), transactionHash });
  }
  if (transactions.length === 0) context.out.line("The message is delivered already, and nothing was sent.");
  if (args.tx !== undefined) context.next(`status --tx ${args.tx}`);
  return { guid: message.guid, nonce: message.nonce, network: chain.name, transactions };
};

const destroy =
  (action: Destruction): ActionOf<typeof defined.skip> =>
  async (args, context) => {
    const { message, chain, connection } = await open(args, context);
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
  };

export const [skip, nilify, burn, clear] = [destroy("skip"), destroy("nilify"), destroy("burn"), destroy("clear")];

async function open(args: MessageArgs, context: TaskContext): Promise<Located> {
  const nonce = ifGiven(args.nonce, (text) => BigInt(parseCount(text, "nonce")));
  const named = await namedMessage(args, context);
  const { message, chain } = await locate(chainFinder(context), named, nonce);
  const node = await context.network(chain.name).chain();
  return { message, chain, connection: new Connection(node.signer(args.from), node.chainId) };
}

async function namedMessage(args: MessageArgs, context: TaskContext): Promise<Message> {
  const guid = ifGiven(args.guid, parseHash, "guid");
  if (args.tx !== undefined) {
    const receipt = await receiptOf(args.tx, context);
    return messageIn(await layerZeroChain(context.network()), receipt, guid);
  }
  if (guid !== undefined) return committedMessage(await layerZeroChain(context.network()), guid);
  throw new UserError("No message is named.", "Give the transaction that sent it as --tx, or its --guid.");
}
