import type { Log, Provider } from "ethers";
import { LogCursor } from "../../chain/logs";
import type { WaitOptions } from "../../chain/waiting";
import { explainError } from "../../client/explain";
import { UserError, messageOf } from "../../errors";
import { pollSent } from "../common/node";
import { eventOf, filterOf } from "./tracking/chains";
import { sentMessages } from "./tracking/messages";
import { ENDINGS, type Execution, executionOf, isAbout, receiverActed } from "./tracking/progress";

/** A message that has left its chain. Addresses are 32 bytes. */
export interface SentPacket {
  guid: string;
  srcEid: number;
  sender: string;
  nonce: bigint;
  dstEid: number;
  receiver: string;
}

/** A packet, and where to watch for it. */
export interface Watch {
  packet: SentPacket;
  provider: Provider;
  /** LayerZero's endpoint there. */
  endpoint: string;
  /** A block from before the packet was sent. */
  fromBlock: number;
  /** Who gets its compose message, if it has one. */
  composer?: string;
}

const WATCHED = [...Object.keys(ENDINGS), "LzReceiveAlert", "ComposeSent", "ComposeDelivered", "LzComposeAlert"];
const DO_NOT_RESEND =
  "Nothing is lost, so do not send it again. Follow it with status --tx, which says how to retry it.";

/** The packet that was sent among a transaction's logs. */
export function sentPacket(endpoint: string, logs: readonly Log[]): SentPacket {
  const [message] = sentMessages({ endpoint }, logs);
  if (message === undefined) throw new RangeError("The transaction sent no LayerZero packet.");
  const { guid, srcEid, sender, nonce, dstEid, receiver } = message;
  return { guid, srcEid, sender, nonce, dstEid, receiver };
}

/**
 * Waits for the log with which LayerZero ends a packet's delivery, or its compose message's.
 * It throws if time runs out, or if an executor reports a failure, since executors do not try again.
 * @param watch Still being read, so that the time limit covers that too.
 */
export async function waitForPacket(watch: Promise<Watch>, options?: WaitOptions): Promise<Execution> {
  let cursor: LogCursor | undefined;
  let isComposing = false;
  const look = async (): Promise<Execution | undefined> => {
    const { packet, provider, endpoint, fromBlock, composer } = await watch;
    cursor ??= new LogCursor(provider, fromBlock);
    let failure: string | undefined;
    for await (const log of cursor.read(filterOf(endpoint, WATCHED))) {
      const event = eventOf(log);
      if (event === undefined || !isAbout(packet, event)) continue;
      const { name, args } = event;
      if (name.includes("Compose") && args.to !== composer) continue;

      if (name.endsWith("Alert")) {
        if (isComposing === (name === "LzComposeAlert")) failure = args.reason as string;
      } else if (name === "ComposeSent") [isComposing, failure] = [true, undefined];
      else if (name === "ComposeDelivered") return executionOf(log);
      else if (name !== "PacketDelivered") throw destroyed(packet, ENDINGS[name] as string);
      // A compose message is logged before the delivery that sends it.
      else if (!isComposing) {
        const execution = await executionOf(log);
        if (receiverActed({ endpoint }, packet, execution)) return execution;
        throw destroyed(packet, "cleared");
      }
    }
    if (failure !== undefined) throw await stuck(packet, failure);
    return undefined;
  };
  const end = await pollSent(look, options, DO_NOT_RESEND);
  if (end !== undefined) return end;
  throw new UserError(`Message ${(await watch).packet.guid} has not arrived yet.`, DO_NOT_RESEND);
}

const destroyed = ({ guid }: SentPacket, how: string): UserError =>
  new UserError(`Message ${guid} was ${how}, and can never be delivered.`, "Ask the operator why.");

async function stuck({ guid }: SentPacket, reason: string): Promise<UserError> {
  const cause = reason === "0x" ? "It may have run out of gas." : messageOf(await explainError({ data: reason }));
  return new UserError(`Message ${guid} is stuck: its delivery failed. ${cause}`, DO_NOT_RESEND);
}
