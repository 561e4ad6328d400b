import { getAddress } from "ethers";
import { UserError } from "../errors";
import { printableBytes } from "../input/text";
import { decodeOutcomes } from "../protocol/bundle";
import { type Answer, type Notice, decodeAnswer } from "../protocol/result";
import { isSealed, openAnswer } from "../protocol/sealed/answer";
import type { Keyring } from "../protocol/sealed/keyring";
import { Outcome } from "../protocol/types";
import { presentOf } from "./application";
import { settlementsBack } from "./history/counted";
import type { HubConnection } from "./hub";
import { openBalances } from "./sealed/balances";
import { OpensNothingError } from "./sealed/secrecy";
import { HistoryError } from "./history/reader";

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
  const isPlain = decoded.result === logged || (await hub.registrations.describe(applicationId)).manifest === false;
  const answer = isPlain ? { result: logged, notices: [] } : decoded;
  return opened(hub, applicationId, answer, viewer);
}

/** An answer as a viewer reads it. */
export async function opened(
  hub: HubConnection,
  applicationId: bigint,
  answer: Answer,
  viewer?: Viewer,
): ReturnType<typeof answerIn> {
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

export async function noticesFor(
  hub: HubConnection,
  applicationId: bigint,
  account: string,
  { limit = 20, fromBlock = 0, toBlock = Infinity }: NoticeQuery = {},
): Promise<NoticePage> {
  if (!(limit >= 1)) throw new UserError(`The limit is ${limit}.`, "Give one from 1 up.");
  if (fromBlock > toBlock) throw new UserError(`Block ${fromBlock} is after block ${toBlock}.`, "Swap the two.");
  const { app, blockNumber: latest, time } = await presentOf(hub, applicationId);
  const { manifest } = await hub.registrations.describe(applicationId);
  const known = { toBlock: Math.min(toBlock, latest), hasManifest: manifest && true };
  if (known.hasManifest === false || fromBlock > latest) return { notices: [], ...known };

  const isConfidential = (await hub.secrecy.termsOf(applicationId)) !== undefined;
  const keys = isConfidential ? await hub.secrecy.requireKeys(applicationId, account) : undefined;
  const address = getAddress(account);
  const own = (all: Notice[]): Notice[] =>
    keys ? openNotices(keys, all) : all.filter((notice) => notice.account === address);

  let page!: NoticePage;
  const scan = async (): Promise<void> => {
    page = { notices: [], ...known };
    for await (const { blockNumber, settled, isLast } of settlementsBack(hub, app, fromBlock, known.toBlock)) {
      for (const { outcome, result, requestId, transactionHash } of settled) {
        // Any other outcome logs a reason, whose text a user may have chosen.
        const found = outcome === Outcome.Completed ? own(noticesIn(result)).reverse() : [];
        page.notices.push(...found.map((notice) => ({ ...notice, requestId, blockNumber, transactionHash })));
      }
      if (page.notices.length >= limit && !isLast) return void (page.olderBlock = blockNumber - 1);
    }
  };
  const mayLag = (): boolean => page.notices.length === 0 && time - app.updatedAt < RECENT_SECONDS;
  await hub.history.whole(scan, mayLag).catch((error: unknown) => {
    if (!(error instanceof HistoryError)) throw error;
    page.missing = error;
  });
  return keys ? withKeyChecked(hub, applicationId, address, page) : page;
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
