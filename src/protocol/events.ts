import { type EventFragment, type Log, keccak256, toBeHex } from "ethers";
import { ProcessorEndpoint__factory } from "../typechain";
import { fromHex, toHex } from "./bytes";
import type { StateHasher } from "./hashing";
import type { Outcome, SubmittedRequest, Withdrawal } from "./types";

/** The endpoint's events about one application. Each has the application's id as its first indexed field. */
export type ApplicationEvent =
  | { name: "ApplicationRegistered"; config: string }
  | { name: "OwnerSet"; owner: string }
  | { name: "FeesSet"; minFee: bigint }
  | { name: "RequestSubmitted"; request: SubmittedRequest }
  | { name: "RequestSettled"; requestId: string; outcome: Outcome; fee: bigint; result: string }
  | ({ name: "Withdrawn"; requestId: string } & Withdrawal)
  | { name: "RequestRefunded"; requestId: string }
  | { name: "StateUpdated"; head: bigint; stateRoot: string; diff: string }
  | { name: "Frozen" };

export type ApplicationEventName = ApplicationEvent["name"];

export type RawLog = Pick<Log, "address" | "topics" | "data">;

const endpointInterface = ProcessorEndpoint__factory.createInterface();

/** By topic. ethers' `parseLog` would hash the signature of every event again for each log. */
const fragments = new Map<string, EventFragment>();
endpointInterface.forEachEvent((fragment) => fragments.set(fragment.topicHash, fragment));

/** Log filter topics for some events, of one application or, with `null`, of all. */
export function applicationTopics(
  names: readonly ApplicationEventName[],
  applicationId: bigint | null,
): [string[], string | null] {
  const signatures = names.map((name) => endpointInterface.getEvent(name).topicHash);
  return [signatures, applicationId === null ? null : toBeHex(applicationId, 32)];
}

/** Decodes one of the endpoint's logs, or returns `undefined` if it is not an `ApplicationEvent`. */
export const decodeApplicationEvent = (log: RawLog): ApplicationEvent | undefined => decodeWith(log, keccak256);

/** The same with the host's hash, which is many times as fast on a bundle. */
export const decodeQuickly = (log: RawLog, { keccak }: Pick<StateHasher, "keccak">): ApplicationEvent | undefined =>
  decodeWith(log, (bytes) => toHex(keccak(bytes)));

function decodeWith(log: RawLog, hash: (bytes: Uint8Array) => string): ApplicationEvent | undefined {
  const fragment = fragments.get(log.topics[0]);
  if (fragment === undefined) return undefined;
  const { name } = fragment;
  const args: unknown = endpointInterface.decodeEventLog(fragment, fromHex(log.data), log.topics).toObject();

  switch (name) {
    case "RequestSubmitted": {
      const { requestId: id, ...logged } = args as Omit<SubmittedRequest, "id" | "payloadHash"> & { requestId: string };
      return { name, request: { ...logged, id, payloadHash: hash(fromHex(logged.payload)) } };
    }
    case "RequestSettled": {
      const logged = args as { requestId: string; outcome: bigint; fee: bigint; result: string };
      return { ...logged, name, outcome: Number(logged.outcome) };
    }
    case "ApplicationRegistered":
    case "OwnerSet":
    case "FeesSet":
    case "Withdrawn":
    case "RequestRefunded":
    case "StateUpdated":
    case "Frozen":
      return { ...(args as object), name } as ApplicationEvent;
    default:
      return undefined;
  }
}

/** The requests that a transaction queued on the endpoint at `address`. */
export function submittedRequests(address: string, logs: readonly RawLog[]): SubmittedRequest[] {
  return logs
    .filter((log) => log.address.toLowerCase() === address.toLowerCase())
    .map(decodeApplicationEvent)
    .flatMap((event) => (event?.name === "RequestSubmitted" ? [event.request] : []));
}
