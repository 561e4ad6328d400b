import type { Log, Provider } from "ethers";
import { LogCursor } from "../../chain/logs";
import type { WaitOptions } from "../../chain/waiting";
import type { Connection } from "../../client/connection";
import { explainError } from "../../client/explain";
import { UserError, coded, messageOf } from "../../errors";
import { pollSent } from "../common/node";
import { type Cached, cachedIn, isHeld, payoutLog, releaseCall } from "./stargate/cache";
import { POOL_ABI } from "./stargate/pool";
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
  /** Who queues and who gets its compose message, if it has one. */
  compose?: { from: string; to: string };
  /** An account there, which frees the funds if a Stargate pool holds them. */
  payer?: () => Promise<Connection>;
}

const WATCHED = [...Object.keys(ENDINGS), "LzReceiveAlert", "ComposeSent", "ComposeDelivered", "LzComposeAlert"];
const DO_NOT_RESEND = coded("notArrived", "Nothing is lost, so do not send it again. Follow it by its transaction.");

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
  let held: HeldFunds | undefined;
  const look = async (): Promise<Execution | undefined> => {
    const { packet, provider, endpoint, fromBlock, compose, payer } = await watch;
    cursor ??= new LogCursor(provider, fromBlock);
    let failure: string | undefined;
    for await (const log of cursor.read(filterOf(endpoint, WATCHED))) {
      const event = eventOf(log);
      if (event === undefined || !isAbout(packet, event, compose?.from)) continue;
      const { name, args } = event;
      if (name.includes("Compose") && args.to !== compose?.to) continue;

      if (name.endsWith("Alert")) {
        if (isComposing === (name === "LzComposeAlert")) failure = args.reason as string;
      } else if (name === "ComposeSent") [isComposing, failure] = [true, undefined];
      else if (name === "ComposeDelivered") return executionOf(log);
      else if (name !== "PacketDelivered") throw destroyed(packet, ENDINGS[name] as string);
      // A compose message is logged before the delivery that sends it.
      else if (!isComposing && held === undefined) {
        const execution = await executionOf(log);
        if (!receiverActed({ endpoint }, packet, execution)) throw destroyed(packet, "cleared");
        const cached = cachedIn(payoutLog(packet.guid, execution));
        if (cached === undefined) return execution;
        held = new HeldFunds(cached, payer);
      }
    }
    if (failure !== undefined) throw await stuck(packet, failure);
    const released = isComposing ? undefined : await held?.look();
    return released && compose === undefined ? executionOf(released) : undefined;
  };
  const end = await pollSent(look, options, DO_NOT_RESEND);
  if (end !== undefined) return end;
  if (held?.isHeld && !isComposing) {
    throw new UserError(
      `Stargate's pool holds the funds of message ${held.cached.guid}.${held.failure}`,
      coded("heldByPool", "Nothing is lost, so do not send it again. Anyone can free them by retrying the message."),
    );
  }
  throw new UserError(`Message ${(await watch).packet.guid} has not arrived yet.`, DO_NOT_RESEND);
}

/** Funds that a pool has kept. The payer tries once to free them, and anybody else may at any time. */
class HeldFunds {
  isHeld = true;
  /** Why the payer could not, as a sentence to append. */
  failure = "";
  private readonly cursor: LogCursor;

  constructor(
    readonly cached: Cached,
    private payer: Watch["payer"],
  ) {
    this.cursor = new LogCursor(cached.log.provider, cached.log.blockNumber);
  }

  /** The pool's log of paying them out, if there is a new one. */
  async look(): Promise<Log | undefined> {
    const { cached, payer } = this;
    this.payer = undefined;
    try {
      if (payer && (await isHeld(cached))) await (await payer()).send(Promise.resolve(releaseCall(cached)));
    } catch (error) {
      this.failure = ` Your account could not free them. ${messageOf(error)}`;
    }
    const topics = POOL_ABI.encodeFilterTopics("OFTReceived", [cached.guid]) as string[];
    for await (const log of this.cursor.read({ address: cached.log.address, topics })) {
      this.isHeld = false;
      return log;
    }
    return undefined;
  }
}

const destroyed = ({ guid }: SentPacket, how: string): UserError =>
  new UserError(`Message ${guid} was ${how}, and can never be delivered.`, "Ask the operator why.");

async function stuck({ guid }: SentPacket, reason: string): Promise<UserError> {
  const cause = reason === "0x" ? "It may have run out of gas." : messageOf(await explainError({ data: reason }));
  return new UserError(`Message ${guid} is stuck: its delivery failed. ${cause}`, DO_NOT_RESEND);
}
