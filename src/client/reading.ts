// Reading an application through its service. All that it says is the service's word.
import { type BytesLike, getAddress, hexlify } from "ethers";
import type { z } from "zod";
import { innermostMessage, unlessPruned } from "../chain/failures";
import { redact } from "../chain/redact";
import { backOff, sleep } from "../chain/waiting";
import { type Remedy, UserError, coded } from "../errors";
import { printable } from "../input/text";
import {
  type FeedEvent,
  type FeedPage,
  type FeedQuery,
  type QueryAnswer,
  type Session,
  feedPage,
  queryAnswer,
  sessionsAnswer,
} from "../protocol/feed";
import { sealQuestion } from "../protocol/sealed/question";
import type { HubConnection } from "./hub";
import { type Json, type ServiceOptions, TIMEOUT_MS, callService, quote, serviceOf } from "./service";

export interface ReadOptions extends ServiceOptions {
  /** In a confidential application its viewing key is needed, and it is by default the client's own. */
  account?: string;
  signal?: AbortSignal;
}

export interface FollowOptions extends ReadOptions, Omit<FeedQuery, "before"> {
  /** The pause between looks at a feed that has no more. By default a second. */
  pollMs?: number;
  /** Told of each failure that is tried again. */
  onRetry?: (error: UserError) => void;
}

export interface QueryOptions extends ReadOptions {
  /** Whether to ask the state that the processor expects, in place of the confirmed one. */
  pending?: boolean;
}

const [POLL_MS, MAX_PAUSE_MS] = [1_000, 30_000];
const NO_ANSWER = coded("serviceSilent", "Check the service's address, or try again later.");
const BUSY = coded("serviceBusy", "Try again later.");

/** By the service's code. The remedies are ours, since a service must not tell a user what to do. */
const REMEDIES = new Map<unknown, Remedy>(
  Object.entries({
    busy: BUSY,
    badCursor: coded("badCursor", "Give a cursor as the feed gave it."),
    cursorGone: coded("cursorGone", "Check what you did for the latest events, and go on from an earlier cursor."),
    cursorTooOld: coded("cursorTooOld", "Ask a service that has the whole feed."),
    queryFailed: coded("queryFailed", "Check the payload."),
    wrongKey: coded("wrongViewingKey", "Check the key, the account and the application."),
  }),
);
const REFUSED = coded("serviceRefuses", "Check what you asked, and the service's address.");

export async function eventPage(
  hub: HubConnection,
  applicationId: bigint,
  options: FeedQuery & ReadOptions,
): Promise<FeedPage> {
  const { after, before, since, limit } = options;
  const page = await ask(hub, applicationId, "/events", { after, before, since, limit }, feedPage, options);
  for (const event of page.events) {
    event.reason &&= printable(event.reason);
    for (const payment of event.payments ?? []) payment.memo &&= printable(payment.memo);
  }
  const expected = page.events.at(-1)?.cursor ?? after ?? "";
  if (page.cursor === expected && !page.events.some(({ cursor }) => cursor === after)) return page;
  throw new UserError("The service gave no usable answer: its page does not follow the cursor.", NO_ANSWER);
}

/** It ends only when `signal` aborts, or with a refusal that cannot pass, such as that of a cursor which a reorg removed. */
export async function* followEvents(
  hub: HubConnection,
  applicationId: bigint,
  options: FollowOptions,
): AsyncGenerator<FeedEvent> {
  const { pollMs = POLL_MS, signal, onRetry } = options;
  let { after } = options;
  for (let failures = 0; !signal?.aborted;) {
    let page: FeedPage | undefined;
    try {
      const found = await eventPage(hub, applicationId, { ...options, after });
      if (!after) await requireWhole(hub, found, options.since);
      [page, failures] = [found, 0];
    } catch (error) {
      if (signal?.aborted) return;
      if (!mayPass(error)) throw error;
      failures++;
      onRetry?.(error);
    }
    for (const event of page?.events ?? []) if (!signal?.aborted) yield event;
    after = page?.cursor ?? after;
    if (!page?.events.length || page.isEnd)
      await sleep(backOff(failures, pollMs, MAX_PAUSE_MS), signal).catch(() => undefined);
  }
}

/** With no cursor, only `knownFromBlock` shows that events are missing. A block that the node has lost counts as an old one. */
async function requireWhole({ provider }: HubConnection, { knownFromBlock }: FeedPage, since?: number): Promise<void> {
  if (!knownFromBlock) return;
  if (since && since > ((await unlessPruned(provider.getBlock(knownFromBlock - 1)))?.timestamp ?? 0)) return;
  const remedy = coded("feedIncomplete", "Ask a service that has the whole feed, or start at a time after that block.");
  throw new UserError(`The service lacks the events before block ${knownFromBlock}.`, remedy);
}

export function query(
  hub: HubConnection,
  applicationId: bigint,
  payload: BytesLike,
  options: QueryOptions,
): Promise<QueryAnswer> {
  return ask(
    hub,
    applicationId,
    "/query",
    { payload: hexlify(payload), pending: options.pending },
    queryAnswer,
    options,
  );
}

export async function sessions(hub: HubConnection, applicationId: bigint, options: ReadOptions): Promise<Session[]> {
  const account = options.account ?? (await hub.signer.getAddress());
  return (await ask(hub, applicationId, "/sessions", {}, sessionsAnswer, { ...options, account })).sessions;
}

const mayPass = (error: unknown): error is UserError =>
  error instanceof UserError && (error.name === "NodeError" || [BUSY.code, NO_ANSWER.code].includes(error.code ?? ""));

async function ask<Answer extends Pick<FeedPage, "chainId" | "endpoint" | "applicationId">>(
  hub: HubConnection,
  applicationId: bigint,
  path: "/events" | "/query" | "/sessions",
  given: Json,
  schema: z.ZodType<Answer>,
  { service, account, signal, timeoutMs = TIMEOUT_MS }: ReadOptions,
): Promise<Answer> {
  const url = serviceOf(hub, applicationId, service);
  if (url === undefined) {
    throw new UserError(
      `No service is known for application ${applicationId}.`,
      coded("serviceNeeded", "Give its address."),
    );
  }
  const question = await questionOf(hub, applicationId, account, given);
  const fields = Object.entries({ ...given, account: account && getAddress(account) }).filter(
    ([, value]) => value !== undefined,
  );
  const body = question ? { sealed: question.sealed } : path === "/query" ? Object.fromEntries(fields) : undefined;
  const search = body ? "" : `?${new URLSearchParams(fields as [string, string][]).toString()}`;

  let answer: Answer;
  try {
    const [{ ok, status }, json] = await callService(url + path + search, body, timeoutMs, signal);
    const said = (question && ok ? question.open(String(json?.sealed)) : json) as Json | undefined;
    const { code, cause } = (said?.error ?? {}) as Json;
    if (code !== undefined) throw new UserError(`The service refused: ${quote(cause)}`, REMEDIES.get(code) ?? REFUSED);
    if (status === 404) throw new UserError("The service is of a release that cannot be read.", REFUSED);
    const parsed = schema.safeParse(ok && json?.formatVersion === 1 ? said : undefined);
    if (!parsed.success) throw new TypeError(`its answer, with status ${status}, is malformed`);
    answer = parsed.data;
  } catch (error) {
    if (error instanceof UserError || signal?.aborted) throw error;
    throw new UserError(
      `The service gave no usable answer: ${printable(redact(innermostMessage(error), [url]))}.`,
      NO_ANSWER,
    );
  }
  const { chainId, address } = hub.deployment;
  if (answer.chainId === chainId && answer.endpoint === address.toLowerCase() && answer.applicationId === applicationId)
    return answer;
  throw new UserError(
    `The service serves application ${answer.applicationId} of ${answer.endpoint} on chain ${answer.chainId}.`,
    REFUSED,
  );
}

async function questionOf(
  hub: HubConnection,
  applicationId: bigint,
  account: string | undefined,
  fields: Json,
): Promise<ReturnType<typeof sealQuestion> | undefined> {
  const verdict = await hub.secrecy.verdictOn(applicationId);
  // Where the node has lost the logs that tell, whoever gives a viewing key does not mean to ask in the open.
  if (verdict === false || (verdict === undefined && hub.secrecy.options.viewingKey === undefined)) return undefined;
  const { publicKey } = await hub.secrecy.requireTerms(applicationId);
  return sealQuestion(
    await hub.secrecy.requireKeys(applicationId, account ?? (await hub.signer.getAddress())),
    publicKey,
    fields,
  );
}
