import { setTimeout as sleep } from "node:timers/promises";
import { PacketV1Codec } from "@layerzerolabs/lz-v2-utilities";
import type { Log, Provider } from "ethers";
import { allLogs } from "../chain/logs";
import { explainError } from "../client/explain";
import type { WaitOptions } from "../client/requests";
import { UserError, messageOf } from "../errors";
import { evmAddressOf } from "../gateways/addresses";
import { ILayerZeroEndpointV2__factory } from "../typechain";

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

interface EndpointEvent {
  guid?: string;
  origin?: { srcEid: bigint; sender: string; nonce: bigint };
  receiver?: string;
  from?: string;
  to?: string;
  reason: string;
}

const endpointInterface = ILayerZeroEndpointV2__factory.createInterface();
const topicOf = (name: Parameters<typeof endpointInterface.getEvent>[0]): string =>
  endpointInterface.getEvent(name).topicHash;
const ALERTS = [topicOf("LzReceiveAlert"), topicOf("LzComposeAlert")];
const DO_NOT_RESEND =
  "Nothing is lost, so do not send it again. Follow it with status --tx, which says how to retry it.";

/** The packet that was sent among a transaction's logs. */
export function sentPacket(endpoint: string, logs: readonly Log[]): SentPacket {
  const log = logs.find(({ address, topics }) => address === endpoint && topics[0] === topicOf("PacketSent"));
  if (log === undefined) throw new RangeError("The transaction sent no LayerZero packet.");
  const [encoded] = endpointInterface.decodeEventLog("PacketSent", log.data, log.topics);
  const { guid, srcEid, sender, nonce, dstEid, receiver } = PacketV1Codec.from(encoded as string).toPacket();
  return { guid, srcEid, sender, nonce: BigInt(nonce), dstEid, receiver };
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
  const delivered = topicOf(composer === undefined ? "PacketDelivered" : "ComposeDelivered");
  for (let next = fromBlock; ; await sleep(pollMs, undefined, { signal })) {
    const toBlock = await provider.getBlockNumber();
    const query = { address: endpoint, topics: [[delivered, ...ALERTS]], fromBlock: next, toBlock };
    const logs = (await allLogs(provider, query)).filter((log) => concerns(packet, composer, argsOf(log)));
    // The last block is read again, since a node's logs can lag behind it.
    next = Math.max(next, toBlock);

    const end = logs.find(({ topics }) => topics[0] === delivered);
    if (end !== undefined) return end;
    if (logs.length > 0) throw await stuck(packet, argsOf(logs[0]).reason);
    if (Date.now() >= giveUpAt) throw new UserError(`Message ${packet.guid} has not arrived yet.`, DO_NOT_RESEND);
  }
}

const argsOf = (log: Log): EndpointEvent => endpointInterface.parseLog(log)?.args.toObject() as EndpointEvent;

/** Any contract can queue a compose message under any guid, so the parties must match too. */
function concerns(packet: SentPacket, composer: string | undefined, event: EndpointEvent): boolean {
  const receiver = evmAddressOf(packet.receiver);
  const { origin } = event;
  if (origin === undefined) return event.guid === packet.guid && event.from === receiver && event.to === composer;
  const samePath = Number(origin.srcEid) === packet.srcEid && origin.sender === packet.sender;
  return samePath && origin.nonce === packet.nonce && event.receiver === receiver;
}

async function stuck({ guid }: SentPacket, reason: string): Promise<UserError> {
  const cause = reason === "0x" ? "It may have run out of gas." : messageOf(await explainError({ data: reason }));
  return new UserError(`Message ${guid} is stuck: its delivery failed. ${cause}`, DO_NOT_RESEND);
}
