import type { TransactionReceipt } from "ethers";
import { UserError, coded } from "../../../errors";
import type { FindChain, LayerZeroChain } from "./chains";
import { type Message, earlierMessage, sentMessages, sourceEidOf } from "./messages";

/** The one message that a transaction sent, or the one of several that has `guid`. */
export function messageIn(source: LayerZeroChain, { hash, logs }: TransactionReceipt, guid?: string): Message {
  const sent = sentMessages(source, logs);
  const matches = sent.filter((message) => guid === undefined || message.guid === guid);
  if (matches.length === 1) return matches[0];
  if (sent.length === 0) {
    throw new UserError(`Transaction ${hash} sent no LayerZero message.`, "Give the transaction that sent it.");
  }
  const guids = sent.map((message) => message.guid).join(" or ");
  throw new UserError(
    `Transaction ${hash} sent ${guid === undefined ? `${sent.length} messages` : `no message ${guid}`}.`,
    coded("whichMessage", `Name one by its guid: ${guids}`, { guids }),
  );
}

/** A message and its destination. With `nonce`, it is the earlier one of the same pathway that has it. */
export async function locate(
  findChain: FindChain,
  named: Message,
  nonce?: bigint,
): Promise<{ message: Message; chain: LayerZeroChain }> {
  const chain = await findChain(named.dstEid);
  if (chain === undefined) {
    throw new UserError(
      `The message goes to LayerZero id ${named.dstEid}, and the config has no such network.`,
      "Add it, or use that chain's own tools.",
    );
  }
  const message = nonce === undefined ? named : await earlierMessage(await findChain(sourceEidOf(named)), named, nonce);
  return { message, chain };
}
