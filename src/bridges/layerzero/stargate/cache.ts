import { Contract, type Log, type TransactionReceipt, ZeroHash } from "ethers";
import { POOL_ABI } from "./pool";

// A pool gives a transfer of ETH too little gas for a proxy, such as the gateway. It then keeps the ETH and the compose
// message, until anyone has it try again with all gas. A token whose transfer fails is kept in the same way.

/** A delivery that a pool could not pay out. */
export interface Cached {
  /** The pool's. */
  log: Log;
  guid: string;
  index: bigint;
  srcEid: bigint;
  receiver: string;
  amount: bigint;
  composeMsg: string;
}

const [CACHED, RECEIVED] = ["UnreceivedTokenCached", "OFTReceived"].map(
  (name) => POOL_ABI.encodeFilterTopics(name, [])[0],
);

export function cachedIn(log: Log | undefined): Cached | undefined {
  if (log === undefined || log.topics[0] !== CACHED) return undefined;
  return { ...(POOL_ABI.decodeEventLog("UnreceivedTokenCached", log.data, log.topics).toObject() as Cached), log };
}

/**
 * The log with which an OFT or a pool ended a message's delivery. Only the one just before the endpoint's own counts,
 * since whoever delivers can log anything earlier.
 * @param log The endpoint's `PacketDelivered`.
 */
export function payoutLog(guid: string, { log, receipt }: { log: Log; receipt: TransactionReceipt }): Log | undefined {
  const last = receipt.logs.find(({ index }) => index === log.index - 1);
  return (last?.topics[0] === RECEIVED ? last.topics[1] : cachedIn(last)?.guid) === guid ? last : undefined;
}

export async function isHeld({ log, guid, index }: Cached, blockTag?: number): Promise<boolean> {
  const pool = new Contract(log.address, POOL_ABI, log.provider);
  return (await pool.unreceivedTokens(guid, index, { blockTag })) !== ZeroHash;
}

/** The call that pays it out and queues its compose message. Anyone may send it. */
export function releaseCall({ log, guid, index, srcEid, receiver, amount, composeMsg }: Cached): {
  to: string;
  data: string;
} {
  const data = POOL_ABI.encodeFunctionData("retryReceiveToken", [guid, index, srcEid, receiver, amount, composeMsg]);
  return { to: log.address, data };
}
