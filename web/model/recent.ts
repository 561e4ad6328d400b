// An account's last requests, from the logs, and the messages that this browser signed for it.
import { getAddress } from "ethers";
import { HistoryError, type RequestState } from "../../src/client";
import { sentBy } from "../../src/client/history/reader";
import { ledgerActionOf, paymentsIn } from "../../src/client/ledger-payload";
import { remembered } from "../../src/client/relay/memory";
import { openMessages } from "../../src/client/relay/sealed";
import { isSealedRequest } from "../../src/client/sealed/secrecy";
import { show } from "../../src/input/amounts";
import { counted, printableBytes } from "../../src/input/text";
import { isBundle } from "../../src/protocol/bundle";
import { decodeApplicationEvent } from "../../src/protocol/events";
import type { SubmittedRequest } from "../../src/protocol/types";
import { dateOf, totalOf } from "./format";
import { nameOfMove } from "./moves";
import { nameOfOperation } from "./operations";
import type { Session } from "./session";

export interface Entry {
  id: string;
  what: string;
  memo?: string;
  /** The grant, or other operation of the host's, that a deposit came with. */
  beside?: string;
  state: RequestState | "unknown";
  reason?: string;
  /** Whose claim it became, if it is a completed withdrawal. */
  payee?: string;
  when: string;
  /** To sort by. */
  time: bigint;
}

export interface Recent {
  /** Newest first. */
  entries: Entry[];
  /** The other accounts that these withdrew to, and that are still owed something. */
  owed: string[];
  /** Set if older blocks were not read. */
  searchedFrom?: number;
}

const SHOWN = 8;
const MAX_PAGES = 10;
/** A node that lags may have left out the newest request. */
const SEARCH_KEPT_MS = 120_000;

type Search = Pick<Recent, "searchedFrom"> & { requests: SubmittedRequest[] };

/** The last search of each session, which holds until the application gets another request, or it grows old. */
const searches = new WeakMap<Session, Search & { tail: bigint; at: number }>();

async function search(session: Session, account: string): Promise<Search> {
  const { hub, applicationId } = session;
  const [{ tail }, last] = [await hub.application(applicationId), searches.get(session)];
  if (last?.tail === tail && Date.now() - last.at < SEARCH_KEPT_MS) return last;
  const fromBlock = hub.deployment.startBlock;
  const requests: SubmittedRequest[] = [];
  let reached = await hub.provider.getBlockNumber();
  const scan = { toBlock: reached, newestFirst: true, maxPages: MAX_PAGES };
  for await (const page of hub.history.pages(sentBy(applicationId, account), scan)) {
    for (const log of page.logs.reverse().slice(0, SHOWN - requests.length)) {
      const { request } = decodeApplicationEvent(log) as { request: SubmittedRequest };
      hub.states.met.set(request.id, { request, blockNumber: log.blockNumber });
      requests.push(request);
    }
    reached = page.fromBlock;
    if (requests.length === SHOWN) break;
  }
  const found = { tail, at: Date.now(), requests, searchedFrom: reached > fromBlock ? reached : undefined };
  searches.set(session, found);
  return found;
}

export async function recentOf(session: Session, account: string): Promise<Recent> {
  const { hub, applicationId } = session;
  const { requests, searchedFrom } = await search(session, account);
  const signed = (await remembered(hub, account)).filter(({ message }) => message.applicationId === applicationId);
  // Whose a sealed one is shows only once it is opened.
  const opened = await openMessages(
    hub,
    signed.map(({ message }) => message),
    account,
  );
  const messages = signed.filter(({ sender }, i) => (opened[i].sender ?? sender) === account);
  const entries = await Promise.all([
    ...requests.map((request) => once(session, request.id, () => requestEntry(session, request))),
    ...messages
      .slice(-SHOWN)
      .reverse()
      .map(({ id }) => once(session, id, () => messageEntry(session, id, account))),
  ]);
  entries.sort((a, b) => Number(b.time - a.time));
  const shown = entries.slice(0, SHOWN);
  const owed: string[] = [];
  for (const payee of new Set(shown.map((entry) => entry.payee ?? account))) {
    if (payee !== account && (await hub.pendingClaims(payee)).length > 0) owed.push(payee);
  }
  return { entries: shown, owed, searchedFrom };
}

/** Those that have ended, by session. What is sealed reads differently under each key. */
const ended = new WeakMap<Session, Map<string, Entry>>();

async function once(session: Session, id: string, read: () => Promise<Entry>): Promise<Entry> {
  const known = ended.get(session) ?? new Map<string, Entry>();
  const name = id + session.viewingKeys.get(session.account ?? "")?.key;
  const entry = known.get(name) ?? (await read());
  if (entry.state !== "queued" && entry.state !== "parked") ended.set(session, known.set(name, entry));
  return entry;
}

async function requestEntry(session: Session, request: SubmittedRequest): Promise<Entry> {
  const { hub } = session;
  const { id, submittedAt: time, tokenAddress, assetAmount: amount } = request;
  const { state, reason, withdrawals } = await hub.status(id).catch((error: unknown) => {
    if (error instanceof HistoryError) return { state: "unknown", reason: undefined, withdrawals: undefined } as const;
    throw error;
  });
  const envelope = await hub.secrecy.reopen(request);
  const isSealed = session.confidential && !envelope && isSealedRequest(request.payload);
  const payload = envelope?.payload ?? request.payload;
  const beside = amount > 0n ? nameOfOperation(session, payload) : undefined;
  const named = isSealed ? { what: "A sealed request" } : await describe(session, payload, envelope?.order);
  let { what } = named;
  if (amount > 0n) what = nameOfMove("deposit", { token: await hub.tokens.info(tokenAddress), amount });
  // A bundle's withdrawals are its messages'.
  const payee = isBundle(request.payload) ? undefined : withdrawals?.at(0)?.receiver;
  return { ...named, id, what, beside, state, reason, payee, time, when: dateOf(time) };
}

async function messageEntry(session: Session, id: string, account: string): Promise<Entry> {
  const { hub } = session;
  const { state, reason, message, withdrawals, requestId = "" } = await hub.messageStatus(id, { account });
  // A message has no time of its own until a bundle holds it.
  const bundled = hub.states.met.get(requestId)?.request.submittedAt;
  const when = bundled === undefined ? "By relay" : `${dateOf(bundled)}, by relay`;
  const [named, payee] = [await describe(session, message.payload, message.order), withdrawals.at(0)?.receiver];
  return { ...named, id, state, reason, payee, time: bundled ?? message.deadline, when };
}

async function describe(session: Session, payload: string, order = "run"): Promise<Pick<Entry, "what" | "memo">> {
  if (order !== "run") return { what: order === "join" ? "Joining" : "A new viewing key" };
  const { hub, isLedger } = session;
  const operation = nameOfOperation(session, payload);
  if (operation !== undefined) return { what: operation };
  const action = isLedger ? (ledgerActionOf(payload) ?? paymentsIn(payload)) : undefined;
  const address = action && "tokenId" in action && (await hub.endpoint.listedTokens()).at(action.tokenId);
  if (!address)
    return { what: isBundle(payload) ? "A bundle of messages" : payload === "0x" ? "An empty request" : "A request" };
  const token = await hub.tokens.info(address);
  if ("rows" in action) {
    const { rows } = action;
    return { what: `Batch of ${counted(rows.length, "payment")}, ${show({ token, amount: totalOf(rows) })} in all` };
  }
  const { type, amount, to, memo } = action;
  const what = nameOfMove(type === "transfer" ? "transfer" : "withdraw", { token, amount }, to && getAddress(to));
  return { what, memo: memo && printableBytes(memo) };
}
