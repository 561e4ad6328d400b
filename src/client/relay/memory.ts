// What this client has signed. Whatever a relay says, a message can run until the chain shows that it cannot.
import { messageOf } from "../../errors";
import { Recent } from "../../host/recent";
import { toJsonText } from "../../input/text";
import { unopened } from "../../protocol/bundle";
import { type SignedMessage, tagOf } from "../../protocol/message";
import type { HubConnection } from "../hub";
import { parseMessage } from "./api";
import { type ReadMessage, actOf } from "./sealed";

/** A block from before a message was signed, and the application's tail there. No earlier request can hold it. */
export interface Origin {
  blockNumber: number;
  blockHash: string;
  tail: number;
}

export interface KnownMessage {
  id: string;
  /** Absent while a sealed message is shut. */
  sender?: string;
  message: SignedMessage & Partial<ReadMessage>;
  origin?: Origin;
}

const FORMAT_VERSION = 1;
/** Past its deadline a message may still wait in a queued bundle, and its sender may still ask about it. */
const EXPIRED_KEPT = 100;

/** By a client's options, which the clients of its other accounts share. It serves where the cache does not. */
const inMemory = new WeakMap<object, Map<string, KnownMessage[]>>();

const taken = new WeakMap<object, Recent<true>>();

/** The ids of the messages that a relay has lately taken from this client. */
export function takenFrom({ states: { options } }: HubConnection): Recent<true> {
  if (!taken.has(options)) taken.set(options, new Recent(1_024));
  return taken.get(options) as Recent<true>;
}

/** All accounts' sealed messages are in one list, and shut, so that it tells nothing of whose they are. */
const SEALED = "sealed";

const keyOf = ({ deployment: { chainId, address } }: HubConnection, list: string): string =>
  [chainId, address.toLowerCase(), "messages", FORMAT_VERSION, list].join("-");

/** The messages of an account, or of the sender of the message with this id, and then all sealed ones, oldest first. */
export async function remembered(hub: HubConnection, addressOrId: string): Promise<KnownMessage[]> {
  return [...(await listOf(hub, keyOf(hub, tagOf(addressOrId)))), ...(await listOf(hub, keyOf(hub, SEALED)))];
}

async function listOf(hub: HubConnection, key: string): Promise<KnownMessage[]> {
  const { options } = hub.states;
  let stored: KnownMessage[] = [];
  try {
    const file = JSON.parse((await options.cache?.get(key)) ?? "{}") as Record<string, unknown>;
    if (file.formatVersion === FORMAT_VERSION) {
      stored = (file.messages as KnownMessage[]).map((each) => ({
        ...each,
        message: { ...parseMessage(each.message), deadline: BigInt(each.message.deadline) },
      }));
    }
  } catch (error) {
    options.onNotice?.(`The cache's list of signed messages cannot be read: ${messageOf(error)}`);
  }
  const all = [...stored, ...(inMemory.get(options)?.get(key) ?? [])];
  return [...new Map(all.map((each) => [each.id, each])).values()];
}

export async function remember(hub: HubConnection, signed: KnownMessage, now: bigint): Promise<void> {
  const { id, origin, message } = signed;
  const { applicationId, deadline, sealed } = message;
  if (sealed !== undefined)
    return add(hub, SEALED, { id, origin, message: { ...unopened(applicationId, sealed), deadline } }, now);
  // A session key's is the account's too, which must not repeat it unwarned.
  for (const list of new Set([id, actOf(message, id).account].map(tagOf))) await add(hub, list, signed, now);
}

async function add(hub: HubConnection, list: string, known: KnownMessage, now: bigint): Promise<void> {
  const [{ options }, key] = [hub.states, keyOf(hub, list)];
  const before = await listOf(hub, key);
  const lists = inMemory.get(options) ?? new Map<string, KnownMessage[]>();
  // Another call may have added to the list while the cache was read.
  const all = [...new Map([...before, ...(lists.get(key) ?? []), known].map((each) => [each.id, each])).values()];
  const dropped = new Set(all.filter(({ message }) => message.deadline < now).slice(0, -EXPIRED_KEPT));
  const messages = all.filter((each) => !dropped.has(each));
  inMemory.set(options, lists.set(key, messages));
  try {
    await options.cache?.set(key, toJsonText({ formatVersion: FORMAT_VERSION, messages }));
  } catch (error) {
    options.onNotice?.(`A later run cannot warn against repeating this message. The cache said: ${messageOf(error)}`);
  }
}
