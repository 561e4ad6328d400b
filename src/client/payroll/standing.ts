// How far a reference has got, with nothing kept on this machine. Nothing here need be right for safety: the ledger
// takes only the part that goes on from what it has paid.
import { concat, dataLength, getBytes } from "ethers";
import { UserError, coded } from "../../errors";
import {
  type Payments,
  QUERIES,
  type Standing,
  UNUSED,
  decodeStanding,
  standingAfter,
} from "../../host/payments-codec";
import { tagOf } from "../../protocol/message";
import { payloadToRun } from "../../protocol/sealed/payload";
import type { SubmittedRequest } from "../../protocol/types";
import { presentOf } from "../application";
import { requestsBack } from "../history/counted";
import { HistoryError } from "../history/reader";
import type { HubConnection } from "../hub";
import { paymentsIn } from "../ledger-payload";
import { query } from "../reading";
import { bundleEntries, identityOf, messagesIn } from "../relay/bundles";
import { type ReadMessage, actOf, openMessages } from "../relay/sealed";
import { requestStatus } from "../requests";
import { serviceOf } from "../service";

export interface Payer {
  hub: HubConnection;
  applicationId: bigint;
  /** With its checksum. */
  account: string;
  service?: string;
}

export interface Progress {
  settled: Standing;
  /** After the parts that are on their way, if they complete. */
  expected: Standing;
  source: "service" | "chain";
}

/** As many as a query's payload holds. */
const ACCOUNTS_AT_ONCE = 200;
/** The service is down, is older, or serves a guest with no such query. */
const UNANSWERED = ["serviceSilent", "serviceRefuses", "serviceBusy", "queryFailed"];

/**
 * From the service if that answers, or else from the chain's logs.
 * @param length That of the list. Where the service says that all of it is paid, nothing more would be sent to show otherwise, so the chain is asked too.
 */
export async function progressOf(payer: Payer, reference: string, length: number): Promise<Progress> {
  const question = concat([QUERIES.standing, reference]);
  // In this order a part that is confirmed meanwhile is in both.
  const [confirmed, pending = confirmed] = [await ask(payer, question, false), await ask(payer, question, true)];
  const isSound = (answer?: string): answer is string => answer === "0x" || dataLength(answer ?? "0x") === 36;
  const told = isSound(confirmed) && isSound(pending) ? [confirmed, pending].map(decodeStanding) : undefined;

  const isEnough = told !== undefined && told[0].count !== length;
  const found = await partsOnChain(payer, reference, isEnough);
  // A service with no relay does not count what is still in the queue.
  const onward = (from: Standing): Standing =>
    (found?.queued ?? []).reduce((now, part) => (part.batch?.hash === now.hash ? after(part) : now), from);
  if (told && (isEnough || !found)) return { settled: told[0], expected: onward(told[1]), source: "service" };
  if (found === undefined) {
    const remedy = coded("standingUnknown", "Give the application's service, or an RPC address that keeps all logs.");
    throw new UserError("The node lacks the history that tells how much of this has been paid.", remedy);
  }
  const settled = found.last ? after(found.last) : UNUSED;
  return { settled, expected: onward(settled), source: "chain" };
}

const after = ({ batch, tokenId, rows }: Payments): Standing => standingAfter(batch as Standing, tokenId, rows);

/** Those of some accounts that the ledger would not credit. With no service that is not known, and it gives none. */
export async function unpayable(payer: Payer, accounts: readonly string[]): Promise<Set<string>> {
  const found = new Set<string>();
  for (let at = 0; at < accounts.length; at += ACCOUNTS_AT_ONCE) {
    const some = accounts.slice(at, at + ACCOUNTS_AT_ONCE);
    const question = concat([QUERIES.canReceive, ...some]);
    const answer = (await ask(payer, question, true)) ?? (await ask(payer, question, false));
    if (answer === undefined) break;
    getBytes(answer).forEach((canReceive, index) => canReceive === 0 && found.add(some[index]));
  }
  return found;
}

async function ask(
  { hub, applicationId, account, service }: Payer,
  payload: string,
  pending: boolean,
): Promise<string | undefined> {
  if (serviceOf(hub, applicationId, service) === undefined) return undefined;
  try {
    return (await query(hub, applicationId, payload, { account, service, pending })).result;
  } catch (error) {
    // An account whose first deposit is still queued has no viewing key there yet.
    if (error instanceof UserError && [...UNANSWERED, "wrongViewingKey"].includes(error.code ?? "")) return undefined;
    throw error;
  }
}

/** The parts in the queue, and unless those are enough the last that completed. `undefined` if the node lacks the logs. */
async function partsOnChain(
  payer: Payer,
  reference: string,
  isQueueEnough: boolean,
): Promise<{ queued: Payments[]; last?: Payments } | undefined> {
  const { hub, applicationId } = payer;
  const search = async (): ReturnType<typeof partsOnChain> => {
    const { app, blockNumber } = await presentOf(hub, applicationId);
    const since = isQueueEnough ? { blockNumber: hub.deployment.startBlock, tail: Number(app.head) } : undefined;
    const queued: Payments[] = [];
    for await (const request of requestsBack(hub, app, blockNumber, since)) {
      const parts = await partsIn(payer, request, reference);
      // One that has completed since the queue was read still leads on from the service's word.
      queued.unshift(
        ...parts.flatMap(({ state, part }) => (state === "queued" || (since && state === "completed") ? part : [])),
      );
      const last = since ? undefined : parts.filter(({ state }) => state === "completed").at(-1)?.part;
      if (last !== undefined) return { queued, last };
    }
    return { queued };
  };
  return hub.history.whole(search).catch((error: unknown) => {
    if (error instanceof HistoryError) return undefined;
    throw error;
  });
}

/** The payer's parts under a reference in one request, which may be a bundle, each with how it stands. */
async function partsIn(
  { hub, account }: Payer,
  { blockNumber, ...request }: SubmittedRequest & { blockNumber: number },
  reference: string,
): Promise<{ part: Payments; state?: string }[]> {
  const partIn = (payload: string): Payments[] => {
    const part = paymentsIn(payload);
    return part?.batch?.reference === reference ? [part] : [];
  };
  const messages = await openMessages(hub, messagesIn(request), account);
  const own =
    request.sender === account ? partIn(payloadToRun(request.payload, await hub.secrecy.reopen(request))) : [];
  const carried = messages.map((message) => {
    const act = actOf(message, signerIfNamed(hub, message, account));
    return act.account === account ? partIn(act.payload) : [];
  });
  if (own.length === 0 && carried.flat().length === 0) return [];

  hub.states.met.set(request.id, { request, blockNumber });
  const status = await requestStatus(hub, request.id);
  if (own.length > 0) return [{ part: own[0], state: status.state }];
  // Anyone can queue a message that can never run, so only one that has completed counts.
  const entries = await bundleEntries(hub, status, account);
  return carried.flatMap((parts, index) => parts.map((part) => ({ part, state: entries.at(index)?.fate })));
}

/** Only a message with the account's tag is worth recovering its signer. */
const signerIfNamed = (hub: HubConnection, message: ReadMessage, account: string): string | undefined =>
  message.tag === tagOf(account) ? identityOf(hub.deployment, message)?.sender : undefined;
