import { type Log, getAddress } from "ethers";
import { firstBlockWhere } from "../chain/blocks";
import { answerOf, unlessPruned } from "../chain/failures";
import { type LogPage, type LogQuery, logPages } from "../chain/logs";
import { UserError } from "../errors";
import { printableBytes } from "../input/text";
import { decodeOutcomes } from "../protocol/bundle";
import { applicationTopics, decodeApplicationEvent } from "../protocol/events";
import { isManifest } from "../protocol/manifest";
import { type Notice, decodeAnswer } from "../protocol/result";
import { isSealed, openAnswer } from "../protocol/sealed/answer";
import type { Keyring } from "../protocol/sealed/keyring";
import { Outcome } from "../protocol/types";
import type { ApplicationRecord } from "./application";
import type { HubConnection } from "./hub";
import { BRIEF_SEARCH } from "./registration";
import { openBalances } from "./sealed/balances";
import { OpensNothingError } from "./sealed/secrecy";
import { LAG_TRIES } from "./state/catch-up";
import { HistoryError, hasWholeHistory } from "./state/history";

export interface NoticeQuery {
  /** By default 20. A block is never split, so the last one can add more. */
  limit?: number;
  /** The oldest and the newest block to read. */
  fromBlock?: number;
  toBlock?: number;
}

export interface LoggedNotice extends Notice {
  /** The request that sent it, or the bundle of the message that did. */
  requestId: string;
  blockNumber: number;
  transactionHash: string;
}

export interface NoticePage {
  /** Newest first. */
  notices: LoggedNotice[];
  /** The newest block that was read. The next is the `fromBlock` of a later look. */
  toBlock: number;
  /** Set if the limit ended the search: the `toBlock` that reads on. */
  olderBlock?: number;
  /** Whether the application has a manifest, without which it cannot notify. Unset if its registration was not found. */
  hasManifest?: boolean;
  /** Set if the node lacks logs, so that there may be more. */
  missing?: HistoryError;
  /** Set if the viewing key has been replaced. Later notices are sealed to another. */
  oldKey?: true;
}

/** An update that is younger may not have reached each of a provider's backends. */
const RECENT_SECONDS = 60;
/** After so many empty pages in a row, bisecting for the next update is likely to save calls. */
const IDLE_PAGES = 16;

/** Whose eyes something logged is read with: an account, whose keys are looked up only if need be, or its keys. */
export type Viewer = string | Keyring | undefined;

/**
 * What a completed request logged. With no manifest it is all the result, which may be bytes that a user chose.
 * In a confidential application it has only the viewer's notices, and `sealed` in place of a result that stays shut.
 */
export async function answerIn(
  hub: HubConnection,
  applicationId: bigint,
  logged: string,
  viewer?: Viewer,
): Promise<{ result?: string; notices: Notice[]; sealed?: true }> {
  const decoded = decodeAnswer(logged);
  const isPlain = decoded.result === logged || (await hasManifest(hub, applicationId)) === false;
  const answer = isPlain ? { result: logged, notices: [] } : decoded;
  const looksSealed = [answer.result, ...answer.notices.map(({ data }) => data)].some(isSealed);
  if (!looksSealed || !(await hub.secrecy.termsOf(applicationId))) return answer;

  const keys = await keysOf(hub, applicationId, viewer);
  const notices = keys ? openNotices(keys, answer.notices) : [];
  const result = isSealed(answer.result) ? keys && openAnswer(keys, "result", answer.result) : answer.result;
  return result === undefined ? { notices, sealed: true } : { result, notices };
}

/** What a failed or parked request logged, safe to print. */
export async function reasonIn(
  hub: HubConnection,
  applicationId: bigint,
  logged: string,
  viewer?: Viewer,
): Promise<{ reason?: string; sealed?: true }> {
  if (!isSealed(logged) || !(await hub.secrecy.termsOf(applicationId))) return { reason: printableBytes(logged) };
  const keys = await keysOf(hub, applicationId, viewer);
  const reason = keys && openAnswer(keys, "reason", logged);
  return reason === undefined ? { sealed: true } : { reason: printableBytes(reason) };
}

const keysOf = async ({ secrecy }: HubConnection, id: bigint, viewer: Viewer): Promise<Keyring | undefined> =>
  typeof viewer === "string" ? secrecy.keysIfAny(id, viewer) : viewer;

/** A sealed notice names nobody, so each is tried. */
const openNotices = (keys: Keyring, notices: Notice[]): Notice[] =>
  notices.flatMap((notice) => {
    const data = openAnswer(keys, "notice", notice.data);
    return data === undefined ? [] : { account: getAddress(keys.account), data };
  });

/** Those of a completed request, or of the completed messages of a bundle. Under a manifest no result can pass for a bundle's. */
function noticesIn(logged: string): Notice[] {
  const outcomes = decodeOutcomes(logged) ?? [{ fate: "completed", result: logged }];
  return outcomes.flatMap(({ fate, result }) => (fate === "completed" ? decodeAnswer(result).notices : []));
}

async function hasManifest({ registrations }: HubConnection, applicationId: bigint): Promise<boolean | undefined> {
  const config = await registrations.configIfFound(applicationId, BRIEF_SEARCH);
  return config === undefined ? undefined : isManifest(config);
}

export async function noticesFor(
  hub: HubConnection,
  applicationId: bigint,
  account: string,
  { limit = 20, fromBlock = 0, toBlock = Infinity }: NoticeQuery = {},
): Promise<NoticePage> {
  const { provider } = hub;
  if (!(limit >= 1)) throw new UserError(`The limit is ${limit}.`, "Give one from 1 up.");
  if (fromBlock > toBlock) throw new UserError(`Block ${fromBlock} is after block ${toBlock}.`, "Swap the two.");
  const latest = await provider.getBlockNumber();
  const app = await hub.application(applicationId, latest);
  const query = { limit, fromBlock, toBlock: Math.min(toBlock, latest) };
  const known = { toBlock: query.toBlock, hasManifest: await hasManifest(hub, applicationId) };
  if (known.hasManifest === false || fromBlock > latest) return { notices: [], ...known };

  const isConfidential = (await hub.secrecy.termsOf(applicationId)) !== undefined;
  const keys = isConfidential ? await hub.secrecy.requireKeys(applicationId, account) : undefined;
  const address = getAddress(account);
  const own = (all: Notice[]): Notice[] =>
    keys ? openNotices(keys, all) : all.filter((notice) => notice.account === address);
  const checked = async (page: NoticePage): Promise<NoticePage> =>
    keys ? withKeyChecked(hub, applicationId, address, page) : page;

  const mayLag = async (): Promise<boolean> =>
    !provider.options.inProcess &&
    ((await provider.getBlock(latest))?.timestamp ?? 0) - Number(app.updatedAt) < RECENT_SECONDS;
  for (let tries = 1; ; tries++, provider.fallOver()) {
    const found = await scan(hub, app, own, query);
    if (found.missing === undefined) return checked({ ...found, ...known });
    if (tries < provider.nodes.length) continue;
    if (found.notices.length > 0 || tries >= LAG_TRIES || !(await mayLag())) return checked({ ...found, ...known });
    await provider.rest(tries);
  }
}

/** A wrong key opens no notice, which must not pass for there being none. Only the state tells the account's key. */
async function withKeyChecked(hub: HubConnection, id: bigint, account: string, page: NoticePage): Promise<NoticePage> {
  try {
    await openBalances(hub, await hub.states.read(id, ["state"]), account);
    return page;
  } catch (error) {
    if (error instanceof HistoryError) return { missing: error, ...page };
    if (error instanceof OpensNothingError && page.notices.length > 0) return { ...page, oldKey: true };
    throw error;
  }
}

/** Counts the settled requests down from the application's head, so that no log can be missing unseen. */
async function scan(
  hub: HubConnection,
  { id: applicationId, updatedAt }: ApplicationRecord,
  own: (notices: Notice[]) => Notice[],
  { limit, fromBlock, toBlock }: Required<NoticeQuery>,
): Promise<Omit<NoticePage, "toBlock">> {
  const { provider, endpoint, deployment, states } = hub;
  const headAt = async (blockTag: number): Promise<bigint | undefined> =>
    blockTag < deployment.startBlock
      ? 0n
      : (await unlessPruned(answerOf(endpoint.getApplication(applicationId, { blockTag }))))?.head;
  // Where the node has no state for an end of the range, the nearest update's log tells the head.
  const floor = (await headAt(fromBlock - 1)) ?? 0n;
  let head = await headAt(toBlock);
  const notices: LoggedNotice[] = [];
  if (head === floor) return { notices };

  const topics = applicationTopics(["RequestSettled", "StateUpdated"], applicationId);
  const query = { address: deployment.address, topics, fromBlock: deployment.startBlock, toBlock };
  let reached = toBlock + 1;
  const lacking = (): Omit<NoticePage, "toBlock"> => {
    const what = `some updates of application ${applicationId} before block ${reached}, which may hold notices`;
    return { notices, missing: new HistoryError(what, false, "Use an RPC address that keeps all logs.") };
  };
  const isIdleFrom = async (block: number): Promise<boolean> =>
    (head !== undefined && (await headAt(block)) === head) ||
    ((await unlessPruned(provider.getBlock(block)))?.timestamp ?? 0) > updatedAt;
  for await (const page of busyPages(hub, query, isIdleFrom)) {
    for (const [blockNumber, logs] of byBlock(page.logs.reverse())) {
      const events = logs.map(decodeApplicationEvent);
      const logged = events.find((event) => event?.name === "StateUpdated")?.head;
      if (logged === undefined || logged !== (head ?? logged)) return lacking();
      if (blockNumber < fromBlock) return { notices };
      head = logged;
      for (const [i, event] of events.entries()) {
        if (event?.name !== "RequestSettled") continue;
        head--;
        // Any other outcome logs a reason, whose text a user may have chosen.
        if (event.outcome !== Outcome.Completed) continue;
        const where = { requestId: event.requestId, blockNumber, transactionHash: logs[i].transactionHash };
        const found = own(noticesIn(event.result));
        notices.push(...found.reverse().map((notice) => ({ ...notice, ...where })));
      }
      reached = blockNumber;
      if (head === floor || blockNumber === fromBlock) return { notices };
      if (notices.length >= limit) return { notices, olderBlock: blockNumber - 1 };
    }
    states.options.onProgress?.(toBlock - page.fromBlock + 1, toBlock - query.fromBlock + 1);
  }
  return head === undefined && (await hasWholeHistory(hub)) ? { notices } : lacking();
}

/** Pages, newest first, that leap over a long silence. `isIdleFrom` says that no unread log is after a block. */
async function* busyPages(
  hub: HubConnection,
  query: LogQuery,
  isIdleFrom: (blockNumber: number) => Promise<boolean>,
): AsyncGenerator<LogPage, void> {
  let empty = 0;
  for await (const page of logPages(hub.provider, query, { newestFirst: true, skipPruned: true })) {
    yield page;
    empty = page.logs.length > 0 ? 0 : empty + 1;
    if (empty === 0 || empty % IDLE_PAGES !== 0) continue;
    const toBlock = await firstBlockWhere(isIdleFrom, query.fromBlock, page.fromBlock - 1);
    if (toBlock < page.fromBlock) return yield* busyPages(hub, { ...query, toBlock }, isIdleFrom);
  }
}

function byBlock(logs: Log[]): Map<number, Log[]> {
  const blocks = new Map<number, Log[]>();
  for (const log of logs) {
    if (!blocks.has(log.blockNumber)) blocks.set(log.blockNumber, []);
    blocks.get(log.blockNumber)?.push(log);
  }
  return blocks;
}
