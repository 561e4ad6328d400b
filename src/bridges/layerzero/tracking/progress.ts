import { type Log, MaxUint256, type TransactionReceipt, ZeroHash, toBeHex } from "ethers";
import { lacksHistory, minedReceipt } from "../../common/node";
import { type ChainEvent, type LayerZeroChain, endpointEvents, endpointOf } from "./chains";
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
    if (!receiverActed(chain, message, ended)) return { ...progress, state: "cleared" };
    return { ...progress, composes: await composesOf(search, message, ended) };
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

/** Whether one of the endpoint's events is about a message, or about a compose message that its delivery sent. */
export function isAbout(message: Message, { name, args }: ChainEvent): boolean {
  if (name.includes("Compose")) return args.guid === message.guid && args.from === receiverOf(message);
  const { srcEid, sender, nonce } = (args.origin ?? args) as Record<string, unknown>;
  const wanted = [receiverOf(message), message.srcEid, message.sender, message.nonce];
  return [args.receiver, srcEid, sender, nonce].join() === wanted.join();
}

/** The endpoint logs a clear as a delivery. What differs is that an OFT, the gateway and the reader log theirs too. */
export function receiverActed(
  chain: Pick<LayerZeroChain, "endpoint">,
  message: Message,
  { log, receipt }: Execution,
): boolean {
  const earlier = receipt.logs.filter(({ index }) => index < log.index);
  const start = endpointEvents(chain, earlier, "PacketDelivered").at(-1)?.log.index ?? -1;
  return earlier.some(({ index, address }) => index > start && address === receiverOf(message));
}

async function composesOf(search: Search, message: Message, { receipt }: Execution): Promise<ComposeProgress[]> {
  const { chain, head } = search;
  const composes: ComposeProgress[] = [];
  for (const sent of endpointEvents(chain, receipt.logs, "ComposeSent").filter((each) => isAbout(message, each))) {
    const { from, to, index } = sent.args.toObject() as ComposeProgress;
    const compose: ComposeProgress = { from, to, index, body: sent.args.message as string };
    const matches = (event: ChainEvent): boolean =>
      isAbout(message, event) && event.args.to === to && event.args.index === index;
    const isDelivered = async (blockTag: number): Promise<boolean> =>
      (await endpointOf(chain).composeQueue(from, to, message.guid, index, { blockTag })) === COMPOSED;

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
