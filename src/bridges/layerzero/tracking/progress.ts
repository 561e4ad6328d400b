import { type Log, MaxUint256, type TransactionReceipt, ZeroHash, toBeHex } from "ethers";
import { firstBlockAt } from "../../../chain/blocks";
import { type ChainEvent, type LayerZeroChain, endpointEvents, endpointOf, scan } from "./chains";
import { type Message, payloadHashOf, receiverOf } from "./messages";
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
  committedIn?: string;
  alert?: Alert;
  ended?: Execution;
  composes: ComposeProgress[];
}

const NIL_PAYLOAD_HASH = toBeHex(MaxUint256);
/** How far two chains' clocks may differ, in seconds. */
const CLOCK_MARGIN = 3_600;
const ENDINGS: Record<string, Ending | undefined> = {
  PacketDelivered: "delivered",
  InboundNonceSkipped: "skipped",
  PacketBurnt: "burnt",
};

/** Reads a message's state on its destination, all as of one block. */
export async function progressOf(chain: LayerZeroChain, message: Message): Promise<Progress> {
  const sentAt = (await message.sent?.getBlock())?.timestamp;
  const fromBlock = sentAt === undefined ? chain.startBlock : await firstBlockAt(chain.provider, sentAt - CLOCK_MARGIN);
  const blockTag = await chain.provider.getBlockNumber();
  const [endpoint, path] = [endpointOf(chain), [receiverOf(message), message.srcEid, message.sender] as const];
  const [payloadHash, inboundNonce, lazyNonce, events] = await Promise.all([
    endpoint.inboundPayloadHash(...path, message.nonce, { blockTag }),
    endpoint.inboundNonce(...path, { blockTag }),
    endpoint.lazyInboundNonce(...path, { blockTag }),
    historyOf(chain, message, fromBlock, blockTag),
  ]);
  const named = (name: string): ChainEvent[] => events.filter((event) => event.name === name);
  const [commit, alerts] = [named("PacketVerified").at(-1), named("LzReceiveAlert")];
  const body =
    message.body ??
    alerts
      .map(({ args }) => args.message as string)
      .find((shown) => payloadHashOf(message.guid, shown) === payloadHash);

  // A commit uses up the signatures, so a nilified message needs new ones.
  const nilified = payloadHash === NIL_PAYLOAD_HASH;
  const range = nilified
    ? { fromBlock: commit ? commit.log.blockNumber + 1 : fromBlock, toBlock: blockTag }
    : { fromBlock, toBlock: commit?.log.blockNumber ?? blockTag };
  const verification = await verificationOf(chain, message, range);
  const progress = {
    ...{ chain, message: { ...message, body }, verification, payloadHash, firstGap: inboundNonce + 1n, lazyNonce },
    ...{ committedIn: commit?.log.transactionHash, alert: alertOf(alerts.at(-1)), composes: [] },
  };

  const last = events.at(-1);
  const ending = last && ENDINGS[last.name];
  if (last && ending) {
    const ended = await executionOf(last.log);
    if (ending !== "delivered") return { ...progress, state: ending, ended };
    if (!receiverActed(chain, message, ended)) return { ...progress, state: "cleared", ended };
    return { ...progress, state: ending, ended, composes: await composesOf(chain, message, ended, blockTag) };
  }
  if (nilified) return { ...progress, state: "nilified" };
  if (payloadHash === ZeroHash) return { ...progress, state: verification.commit ? "verified" : "sent" };
  return { ...progress, state: inboundNonce < message.nonce ? "blocked" : "committed" };
}

/** The endpoint's events about a message, up to the one that ends it. */
async function historyOf(
  chain: LayerZeroChain,
  message: Message,
  fromBlock: number,
  toBlock: number,
): Promise<ChainEvent[]> {
  const names = ["PacketVerified", "LzReceiveAlert", ...Object.keys(ENDINGS)];
  const wanted = [receiverOf(message), message.srcEid, message.sender, message.nonce].join();
  const events: ChainEvent[] = [];
  for await (const event of scan(chain, { names, fromBlock, toBlock })) {
    const { srcEid, sender, nonce } = (event.args.origin ?? event.args) as Record<string, unknown>;
    if ([event.args.receiver, srcEid, sender, nonce].join() !== wanted) continue;
    events.push(event);
    if (event.name in ENDINGS) break;
  }
  return events;
}

/** The endpoint logs a clear as a delivery. What differs is that an OFT, the gateway and the reader log theirs too. */
function receiverActed(chain: LayerZeroChain, message: Message, { log, receipt }: Execution): boolean {
  const earlier = receipt.logs.filter(({ index }) => index < log.index);
  const start = endpointEvents(chain, earlier, "PacketDelivered").at(-1)?.log.index ?? -1;
  return earlier.some(({ index, address }) => index > start && address === receiverOf(message));
}

async function composesOf(
  chain: LayerZeroChain,
  message: Message,
  { receipt }: Execution,
  toBlock: number,
): Promise<ComposeProgress[]> {
  const isOurs = ({ args }: ChainEvent): boolean => args.guid === message.guid && args.from === receiverOf(message);
  const composes: ComposeProgress[] = [];
  for (const { args } of endpointEvents(chain, receipt.logs, "ComposeSent").filter(isOurs)) {
    const { from, to, index } = args.toObject() as ComposeProgress;
    const compose: ComposeProgress = { from, to, index, body: args.message as string };
    const names = ["LzComposeAlert", "ComposeDelivered"];
    for await (const event of scan(chain, { names, fromBlock: receipt.blockNumber, toBlock })) {
      if (!isOurs(event) || event.args.to !== to || event.args.index !== index) continue;
      if (event.name === "ComposeDelivered") {
        compose.delivered = await executionOf(event.log);
        break;
      }
      compose.alert = alertOf(event);
    }
    composes.push(compose);
  }
  return composes;
}

const executionOf = async (log: Log): Promise<Execution> => ({ log, receipt: await log.getTransactionReceipt() });

const alertOf = (event: ChainEvent | undefined): Alert | undefined =>
  event && { reason: event.args.reason as string, transactionHash: event.log.transactionHash };
