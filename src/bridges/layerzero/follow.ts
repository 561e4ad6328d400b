import { setTimeout as sleep } from "node:timers/promises";
import type { Log, Provider } from "ethers";
import { explainError } from "../../client/explain";
import type { WaitOptions } from "../../client/requests";
import { UserError, messageOf } from "../../errors";
import { sentMessages } from "./tracking/messages";
import { progressOf } from "./tracking/progress";

/** A message that has left its chain. Addresses are 32 bytes. */
export interface SentPacket {
  guid: string;
  srcEid: number;
  sender: string;
  nonce: bigint;
  dstEid: number;
  receiver: string;
}

/** Where to watch for a packet. */
export interface Destination {
  provider: Provider;
  /** LayerZero's endpoint there. */
  endpoint: string;
  /** A block from before the packet was sent. */
  fromBlock: number;
  /** Who gets its compose message, if it has one. */
  composer?: string;
}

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
 */
export async function waitForPacket(
  packet: SentPacket,
  { provider, endpoint, fromBlock, composer }: Destination,
  { timeoutMs = Infinity, pollMs = 500, signal }: WaitOptions = {},
): Promise<Log> {
  const giveUpAt = Date.now() + timeoutMs;
  const chain = { name: String(packet.dstEid), eid: packet.dstEid, provider, endpoint, startBlock: fromBlock };
  for (; ; await sleep(pollMs, undefined, { signal })) {
    const { state, ended, alert, composes } = await progressOf(chain, packet);
    const compose = composes.find(({ to }) => to === composer);
    const [end, failure] = compose ? [compose.delivered, compose.alert] : [ended, alert];
    if (state === "skipped" || state === "burnt") {
      throw new UserError(`Message ${packet.guid} was ${state}, and can never be delivered.`, "Ask the operator why.");
    }
    if (end !== undefined) return end.log;
    if (failure !== undefined) throw await stuck(packet, failure.reason);
    if (Date.now() >= giveUpAt) throw new UserError(`Message ${packet.guid} has not arrived yet.`, DO_NOT_RESEND);
  }
}

async function stuck({ guid }: SentPacket, reason: string): Promise<UserError> {
  const cause = reason === "0x" ? "It may have run out of gas." : messageOf(await explainError({ data: reason }));
  return new UserError(`Message ${guid} is stuck: its delivery failed. ${cause}`, DO_NOT_RESEND);
}
