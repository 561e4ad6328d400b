import { type Log, MaxUint256, type TransactionReceipt, ZeroHash, toBeHex } from "ethers";
import { lacksHistory, minedReceipt } from "../../common/node";
import { type Cached, cachedIn, isHeld, payoutLog } from "../stargate/cache";
import { POOL_ABI } from "../stargate/pool";
import { type ChainEvent, ENDPOINT_ABI, type LayerZeroChain, endpointEvents, endpointOf } from "./chains";
import { contentsOf } from "./contents";
import { type Message, payloadHashOf, receiverOf } from "./messages";
import { Search } from "./search";
import { type Verification, verificationOf } from "./verification";

/** `blocked` and `committed` are both committed: the first is behind a nonce that is not. */
export type MessageState = "sent" | "verified" | "blocked" | "committed" | "nilified" | Ending;
type Ending = "delivered" | "cleared" | "skipped" | "burnt";

/** A report of a failed delivery. Anyone can log one, so it is a hint, and no decision rests on it. */
export interface Alert {
  reason: string;
  transactionHash: string;
}

/** The log that closes a step, and its transaction. */
export interface Execution {
  log: Log;
  receipt: TransactionReceipt;
}

export interface ComposeProgress {
  from: string;
  to: string;
  index: bigint;
  body: string;
  alert?: Alert;
  delivered?: Execution;
}

/** How far a message has come on its destination. */
export interface Progress {
  chain: LayerZeroChain;
  /** With its body, if only an alert has shown it. */
  message: Message;
  state: MessageState;
  verification: Verification;
  /** What the endpoint holds for its nonce. */
  payloadHash: string;
  /** The pathway's first nonce that is neither committed nor skipped. */
  firstGap: bigint;
  /** The pathway's highest nonce that was delivered, cleared or skipped. */
  lazyNonce: bigint;
  /** Unknown if it was never committed, or if the node lacks that log. */
  committedIn?: string;
  /** The endpoint holds it, and the node lacks the logs of that time. */
  unlogged?: boolean;
  alert?: Alert;
  ended?: Execution;
  /** Set if a Stargate pool took the message and kept its funds. */
  cached?: Cached;
  /** The pool's later payment of them. */
  released?: Execution;
  composes: ComposeProgress[];
}

const NIL_PAYLOAD_HASH = toBeHex(MaxUint256);
/** What the endpoint holds for a compose message that was delivered. */
const COMPOSED = toBeHex(1, 32);
export const ENDINGS: Record<string, Ending | undefined> = {
  PacketDelivered: "delivered",
  InboundNonceSkipped: "skipped",
  PacketBurnt: "burnt",
};

/**
 * Reads a message's state on its destination. The endpoint's storage says how far it has come, and logs are searched
 * only for what that shows to have happened.
 */
export async function progressOf(chain: LayerZeroChain, message: Message): Promise<Progress> {
  const search = new Search(chain, message, await chain.provider.getBlockNumber());
  const [endpoint, path] = [endpointOf(chain), [receiverOf(message), message.srcEid, message.sender] as const];
  const storedAt = (blockTag: number): Promise<[payloadHash: string, lazyNonce: bigint]> =>
    Promise.all([
      endpoint.inboundPayloadHash(...path, message.nonce, { blockTag }),
      endpoint.lazyInboundNonce(...path, { blockTag }),
    ]);
  const hasEnded = ([hash, lazy]: [string, bigint]): boolean => hash === ZeroHash && message.nonce <= lazy;
  const hasArrived = ([hash, lazy]: [string, bigint]): boolean => hash !== ZeroHash || message.nonce <= lazy;
  const matches = (event: ChainEvent): boolean => isAbout(message, event);
  const causeOf = (names: string[], holds: typeof hasEnded): Promise<ChainEvent | undefined> =>
    search.cause({ names, matches }, (block) => storedAt(block).then(holds));

  const stored = await storedAt(search.head);
  const [payloadHash, lazyNonce] = stored;
  const inboundNonce = await endpoint.inboundNonce(...path, { blockTag: search.head });
  const known = { chain, message, payloadHash, firstGap: inboundNonce + 1n, lazyNonce, composes: [] };
  if (!hasArrived(stored)) {
    const verification = await verificationOf(chain, message);
    return { ...known, verification, state: verification.commit ? "verified" : "sent" };
  }

  const last = hasEnded(stored) ? await causeOf(Object.keys(ENDINGS), hasEnded) : undefined;
  if (hasEnded(stored) && last === undefined) {
    throw lacksHistory(
      `message ${message.guid} is no longer under way on network ${chain.name}, but no log tells how it ended.`,
    );
  }
  const first = await causeOf(["PacketVerified", "PacketNilified", "InboundNonceSkipped"], hasArrived);
  const commit = first?.name === "PacketVerified" ? first.log : undefined;
  const arrived = { ...known, committedIn: commit?.transactionHash };
  // A commit uses up the signatures, so a nilified message needs new ones.
  if (payloadHash === NIL_PAYLOAD_HASH) {
    return { ...arrived, verification: await verificationOf(chain, message), state: "nilified" };
  }
  const verification = commit
    ? await verificationOf(chain, message, commit.blockNumber)
    : { verifiedBy: [], awaited: [] };

  if (last !== undefined) {
    const [state, ended] = [ENDINGS[last.name] as Ending, await executionOf(last.log)];
    const progress = { ...arrived, verification, state, ended };
    if (state !== "delivered") return progress;
    if (await wasCleared(chain, message, ended)) return { ...progress, state: "cleared" };
    const payout = payoutLog(message.guid, ended);
    const cached = cachedIn(payout);
    const released = cached && (await releaseOf(search, cached));
    const composes = await composesOf(search, message, released ?? ended, payout?.address);
    return { ...progress, cached, released, composes };
  }

  const showsBody = ({ args }: ChainEvent): boolean =>
    message.body !== undefined || payloadHashOf(message.guid, args.message as string) === payloadHash;
  const alerts = { names: ["LzReceiveAlert"], matches: (event: ChainEvent) => matches(event) && showsBody(event) };
  const alert = await search.hint(alerts, first?.log.blockNumber);
  return {
    ...{ ...arrived, verification, alert: alertOf(alert) },
    message: { ...message, body: message.body ?? (alert?.args.message as string | undefined) },
    state: inboundNonce < message.nonce ? "blocked" : "committed",
    unlogged: first === undefined,
  };
}

/**
 * Whether one of the endpoint's events is about a message, or about a compose message that its delivery sent.
 * @param composer Who queues those: a Stargate pool, or else the receiver. Anyone else can queue one under any guid.
 */
export function isAbout(message: Message, { name, args }: ChainEvent, composer = receiverOf(message)): boolean {
  if (name.includes("Compose")) return args.guid === message.guid && args.from === composer;
  const { srcEid, sender, nonce } = (args.origin ?? args) as Record<string, unknown>;
  const wanted = [receiverOf(message), message.srcEid, message.sender, message.nonce];
  return [args.receiver, srcEid, sender, nonce].join() === wanted.join();
}

/** The endpoint logs a clear as a delivery. What differs is that an OFT, a pool, the gateway and the reader log theirs too. */
export function receiverActed(
  chain: Pick<LayerZeroChain, "endpoint">,
  message: Message,
  { log, receipt }: Execution,
): boolean {
  if (payoutLog(message.guid, { log, receipt }) !== undefined) return true;
  const earlier = receipt.logs.filter(({ index }) => index < log.index);
  const start = endpointEvents(chain, earlier, "PacketDelivered").at(-1)?.log.index ?? -1;
  return earlier.some(({ index, address }) => index > start && address === receiverOf(message));
}

/** It takes evidence: the silence of a receiver that always logs, or a transaction that calls `clear`, perhaps through a multisig. */
async function wasCleared(chain: LayerZeroChain, message: Message, ended: Execution): Promise<boolean> {
  if (receiverActed(chain, message, ended)) return false;
  if (receiverOf(message) === chain.hub?.gateway || (await contentsOf(chain, message)).kind !== "unknown") return true;
  const data = (await chain.provider.getTransaction(ended.receipt.hash))?.data ?? "0x";
  const selector = ENDPOINT_ABI.getFunction("clear")?.selector as string;
  return data.includes(selector.slice(2) + message.receiver.slice(2));
}

async function releaseOf(search: Search, cached: Cached): Promise<Execution | undefined> {
  const { guid, log, receiver } = cached;
  if (await isHeld(cached, search.head)) return undefined;
  const matches = ({ args }: ChainEvent): boolean => args.guid === guid && args.receiver === receiver;
  const wanted = { names: ["OFTReceived"], matches, contract: { address: log.address, abi: POOL_ABI } };
  const event = await search.cause(wanted, async (block) => !(await isHeld(cached, block)), log.blockNumber);
  if (event !== undefined) return executionOf(event.log);
  throw lacksHistory(
    `Stargate's pool has paid out message ${guid} on network ${search.chain.name}, but no log tells where.`,
  );
}

export async function isComposed(
  chain: LayerZeroChain,
  guid: string,
  { from, to, index }: ComposeProgress,
  blockTag?: number,
): Promise<boolean> {
  return (await endpointOf(chain).composeQueue(from, to, guid, index, { blockTag })) === COMPOSED;
}

async function composesOf(
  search: Search,
  message: Message,
  { receipt }: Execution,
  composer?: string,
): Promise<ComposeProgress[]> {
  const { chain, head } = search;
  const composes: ComposeProgress[] = [];
  const isOurs = (event: ChainEvent): boolean => isAbout(message, event, composer);
  for (const sent of endpointEvents(chain, receipt.logs, "ComposeSent").filter(isOurs)) {
    const { from, to, index } = sent.args.toObject() as ComposeProgress;
    const compose: ComposeProgress = { from, to, index, body: sent.args.message as string };
    const matches = (event: ChainEvent): boolean => isOurs(event) && event.args.to === to && event.args.index === index;
    const isDelivered = (blockTag: number): Promise<boolean> => isComposed(chain, message.guid, compose, blockTag);

    if (await isDelivered(head)) {
      const event = await search.cause({ names: ["ComposeDelivered"], matches }, isDelivered, receipt.blockNumber);
      if (event === undefined) {
        throw lacksHistory(`message ${message.guid} was composed on network ${chain.name}, but no log tells where.`);
      }
      compose.delivered = await executionOf(event.log);
    } else compose.alert = alertOf(await search.hint({ names: ["LzComposeAlert"], matches }, receipt.blockNumber));
    composes.push(compose);
  }
  return composes;
}

export const executionOf = async (log: Log): Promise<Execution> => ({
  log,
  receipt: await minedReceipt(log.provider, log),
});

const alertOf = (event: ChainEvent | undefined): Alert | undefined =>
  event && { reason: event.args.reason as string, transactionHash: event.log.transactionHash };
