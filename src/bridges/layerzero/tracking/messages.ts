import { PacketV1Codec, calculateGuid } from "@layerzerolabs/lz-v2-utilities";
import { type Log, concat, keccak256, solidityPacked, zeroPadValue } from "ethers";
import { UserError, coded } from "../../../errors";
import { evmAddressOf } from "../../common/addresses";
import { lacksHistory } from "../../common/node";
import { type ChainEvent, type LayerZeroChain, endpointEvents, hasAllLogs, scan } from "./chains";

/** Where a message comes from, in the endpoint's terms. */
export interface Origin {
  srcEid: number;
  sender: string;
  nonce: bigint;
}

/** A message as its destination sees it. Addresses are 32 bytes. A read comes from its channel, back to its sender. */
export interface Message extends Origin {
  dstEid: number;
  receiver: string;
  guid: string;
  /** Unknown for a read's response, and if the source chain cannot be read. */
  body?: string;
  /** Set for a read. */
  commandHash?: string;
  /** Its `PacketSent`, if the source chain can be read. */
  sent?: Log;
}

/** Ids above this are read channels, not chains. */
const LAST_CHAIN_EID = 4_294_965_694;
const PACKET_VERSION = 1;

export const receiverOf = ({ receiver }: Message): string => evmAddressOf(receiver);

export const payloadHashOf = (guid: string, body: string): string => keccak256(concat([guid, body]));

export function headerOf({ nonce, srcEid, sender, dstEid, receiver }: Message): string {
  const types = ["uint8", "uint64", "uint32", "bytes32", "uint32", "bytes32"];
  return solidityPacked(types, [PACKET_VERSION, nonce, srcEid, sender, dstEid, receiver]);
}

/** The chain that a message was sent on. */
export const sourceEidOf = (message: Message): number => (message.commandHash ? message.dstEid : message.srcEid);

/** The messages that a transaction's logs show it to have sent. */
export function sentMessages(source: Pick<LayerZeroChain, "endpoint">, logs: readonly Log[]): Message[] {
  return endpointEvents(source, logs, "PacketSent").map(decodeSent);
}

/** A message that has been committed on its destination, for when there is no source transaction to go by. */
export async function committedMessage(destination: LayerZeroChain, guid: string): Promise<Message> {
  const query = { names: ["PacketVerified"], fromBlock: destination.startBlock, newestFirst: true };
  for await (const { args } of scan(destination, query)) {
    const [srcEid, sender, nonce] = args.origin as [bigint, string, bigint];
    const receiver = zeroPadValue(args.receiver as string, 32);
    const message = withGuid({ srcEid: Number(srcEid), sender, nonce, dstEid: destination.eid, receiver });
    if (message.guid === guid) return message;
  }
  if (!(await hasAllLogs(destination))) {
    throw lacksHistory(`the logs that it has of network ${destination.name} show no message ${guid}.`);
  }
  throw new UserError(
    `No message ${guid} has been committed on network ${destination.name}.`,
    coded("notCommitted", "Look on its destination, or name its source transaction."),
  );
}

/** An earlier message on the same pathway. */
export async function earlierMessage(
  source: LayerZeroChain | undefined,
  later: Message,
  nonce: bigint,
): Promise<Message> {
  if (nonce > later.nonce) {
    throw new UserError(`Nonce ${nonce} comes after this message's, ${later.nonce}.`, "Give that of an earlier one.");
  }
  const { srcEid, sender, dstEid, receiver } = later;
  const wanted = withGuid({ srcEid, sender, nonce, dstEid, receiver });
  if (source === undefined) return wanted;
  const range = { fromBlock: source.startBlock, toBlock: later.sent?.blockNumber, newestFirst: true };
  for await (const event of scan(source, { names: ["PacketSent"], ...range })) {
    const message = decodeSent(event);
    if (headerOf(message) === headerOf(wanted)) return message;
  }
  return wanted;
}

function withGuid(header: Omit<Message, "guid">): Message {
  return { ...header, guid: calculateGuid({ ...header, version: PACKET_VERSION, nonce: String(header.nonce) }) };
}

function decodeSent({ args, log }: ChainEvent): Message {
  const packet = PacketV1Codec.from(args.encodedPayload as string).toPacket();
  const { srcEid, sender, dstEid, receiver, guid, message } = packet;
  const common = { sender, receiver, guid, nonce: BigInt(packet.nonce), sent: log };
  if (dstEid <= LAST_CHAIN_EID) return { ...common, srcEid, dstEid, body: message };
  return { ...common, srcEid: dstEid, dstEid: srcEid, commandHash: keccak256(message) };
}
