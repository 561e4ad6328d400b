import { dataLength, dataSlice, getAddress } from "ethers";
import type { RemoteUser } from "../common/gateway";

// What the router and the receiver send each other, as contracts/gateways/zeta/Envelope.sol writes it.

export interface Envelope {
  user: RemoteUser;
  tokenAddress: string;
  amount: bigint;
  /** The user's command. */
  message: string;
}

const VERSION = "0x01";
const [ORIGIN, TOKEN, AMOUNT, SENDER_SIZE, SENDER] = [1, 33, 53, 85, 86];

/** What the envelope adds to a user's command. */
export const envelopeSize = ({ sender }: RemoteUser): number => SENDER + dataLength(sender);

/** Returns `undefined` for bytes that are not an envelope. */
export function decodeEnvelope(bytes: string): Envelope | undefined {
  if (dataLength(bytes) < SENDER || !bytes.startsWith(VERSION)) return undefined;
  const senderEnd = SENDER + Number(dataSlice(bytes, SENDER_SIZE, SENDER));
  if (dataLength(bytes) < senderEnd) return undefined;
  return {
    user: { origin: BigInt(dataSlice(bytes, ORIGIN, TOKEN)), sender: dataSlice(bytes, SENDER, senderEnd) },
    tokenAddress: getAddress(dataSlice(bytes, TOKEN, AMOUNT)),
    amount: BigInt(dataSlice(bytes, AMOUNT, SENDER_SIZE)),
    message: dataSlice(bytes, senderEnd),
  };
}
