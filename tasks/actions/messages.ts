import { sleep } from "../../src/chain/waiting";
import { Connection } from "../../src/client/connection";
import { ETHER, coinOn } from "../../src/client/tokens";
import { UserError, messageOf } from "../../src/errors";
import { refuseFlags } from "../runtime/common-flags";
import type { TaskContext } from "../runtime/context";
import type { ActionOf, ArgsOf } from "../runtime/define-task";
import { untilInterrupted } from "../runtime/interrupt";
import { TaskFailure } from "../runtime/run-action";
import { formatAmount, parseAmount } from "../../src/input/amounts";
import { ifGiven, parseCount, parseHash } from "../../src/input/values";
import { Keeper } from "../../src/bridges/layerzero/stargate/keeper";
import type { LayerZeroChain } from "../../src/bridges/layerzero/tracking/chains";
import { type Destruction, planDestruction } from "../../src/bridges/layerzero/tracking/destroy";
import { locate, messageIn } from "../../src/bridges/layerzero/tracking/locate";
import { type Message, committedMessage } from "../../src/bridges/layerzero/tracking/messages";
import { progressOf } from "../../src/bridges/layerzero/tracking/progress";
import { type Retried, retryMessage } from "../../src/bridges/layerzero/tracking/retry";
import type * as defined from "../definitions/messages";
import { Administration } from "./administration";
import { chainFinder, layerZeroChain } from "./layerzero-chains";
import { amountJson } from "./shared";
import { receiptOf } from "./transfers";

type MessageArgs = Pick<ArgsOf<typeof defined.skip.params>, "tx" | "guid" | "nonce">;

interface Located {
  message: Message;
  /** The message's destination. */
  chain: LayerZeroChain;
}

const RETRIED = {
  commit: "Committed the message",
  deliver: "Delivered the message",
  release: "Freed its funds from Stargate's pool",
  compose: "Delivered its compose message",
};
const DESTROYED = { skip: "Skipped", nilify: "Nilified", burn: "Burnt", clear: "Cleared" };

const WATCH_MS = { live: 15_000, local: 500 };

function retried({ action, value, transactionHash }: Retried, { name, provider }: LayerZeroChain): string {
  const paid = value > 0n ? `, with ${formatAmount(value, coinOn(provider))},` : "";
  return `${RETRIED[action]}${paid} in transaction ${transactionHash} on ${name}.`;
}

export const retry: ActionOf<typeof defined.retry> = async (args, context) => {
  if (args.watch) return watch(args, context);
  refuseFlags(args, ["maxValue"], "needs --watch", "Add it, or leave both out.");
  const { message, chain } = await open(args, context);
  const node = await context.network(chain.name).chain();
  const connection = new Connection(node.signer(args.from), node.chainId);
  const transactions: object[] = [];
  for await (const step of retryMessage(connection, chain, message)) {
    context.out.line(retried(step, chain));
    transactions.push({ ...step, value: amountJson(step.value, ETHER) });
  }
  if (transactions.length === 0) context.out.line("The message is delivered already, and nothing was sent.");
  if (args.tx !== undefined) context.next(`status --tx ${args.tx}`);
  return { guid: message.guid, nonce: message.nonce, network: chain.name, transactions };
};

async function watch(args: ArgsOf<typeof defined.retry.params>, context: TaskContext): Promise<object> {
  refuseFlags(args, ["tx", "guid", "nonce"], "does not go with --watch, which finds the messages", "Give one.");
  const maxValue = ifGiven(args.maxValue, (text) => parseAmount(text, ETHER, { allowZero: true }));
  const [{ out }, network, node] = [context, context.network(), await context.chain()];
  const chain = await layerZeroChain(network);
  const keeper = await Keeper.on(new Connection(node.signer(args.from), node.chainId), chain, maxValue);
  let sent = 0;
  let said = new Set<string>();
  await untilInterrupted(async (signal) => {
    out.notice(`Watching Stargate's pool ${keeper.pool}. Stop with Ctrl-C.`);
    while (!signal.aborted) {
      const failures = new Set<string>();
      try {
        for await (const step of keeper.round()) {
          if ("failure" in step) failures.add(`Message ${step.guid}: ${step.failure}`);
          else {
            sent++;
            out.line(`Message ${step.guid}: ${retried(step, chain)}`);
          }
          if (signal.aborted) break;
        }
      } catch (error) {
        failures.add(messageOf(error));
      }
      for (const failure of failures) if (!said.has(failure)) out.notice(`${failure} It will be tried again.`);
      said = failures;
      await sleep(network.settings.pollMs ?? WATCH_MS[network.live ? "live" : "local"], signal).catch(() => undefined);
    }
  });
  return { network: chain.name, pool: keeper.pool, sent };
}

const destroy =
  (action: Destruction): ActionOf<typeof defined.skip> =>
  async (args, context) => {
    const { message, chain } = await open(args, context);
    const admin = await Administration.open(args, context, chain.name);
    const { loss, delegate, call } = await planDestruction(action, await progressOf(chain, message));
    context.out.notice(loss);
    const sender = admin.signer.address;
    if (sender !== delegate) {
      throw new TaskFailure(
        `Only the receiver's delegate, ${delegate}, may do this, and the sender is ${sender}.`,
        `Add --from ${delegate}. A multisig gets a batch to import.`,
        { call: { from: delegate, ...call } },
      );
    }

    const known = { guid: message.guid, nonce: message.nonce, network: chain.name, action, loss };
    const check = args.tx === undefined ? undefined : `status --tx ${args.tx}`;
    const what = `${action} the message ${message.guid} on ${chain.name}`;
    admin.intend({ what, subject: message.guid, warning: "That cannot be undone.", needsYes: true, check, known });
    return admin.run(async () => {
      const { hash } = await new Connection(admin.signer, admin.chain.chainId).send(Promise.resolve(call));
      context.out.line(`${DESTROYED[action]} nonce ${message.nonce} in transaction ${hash} on ${chain.name}.`);
      if (check !== undefined) context.next(check);
      return { ...known, transactionHash: hash };
    });
  };

export const [skip, nilify, burn, clear] = [destroy("skip"), destroy("nilify"), destroy("burn"), destroy("clear")];

async function open(args: MessageArgs, context: TaskContext): Promise<Located> {
  const nonce = ifGiven(args.nonce, (text) => BigInt(parseCount(text, "nonce")));
  const named = await namedMessage(args, context);
  return locate(chainFinder(context), named, nonce);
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
