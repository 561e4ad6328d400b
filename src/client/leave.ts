import type { TransactionRequest } from "ethers";
import { readCommittee } from "../chain/committee";
import { NodeError, isDeclined } from "../chain/failures";
import { UnknownFateError } from "../chain/fate";
import { UserError, remedyIn } from "../errors";
import { formatDuration, formatTime } from "../input/values";
import type { SubmittedRequest } from "../protocol/types";
import { ICommittee__factory } from "../typechain";
import type { ApplicationRecord } from "./application";
import type { TokenAmount } from "./claims";
import { ContractError } from "./explain";
import { openRequests, provenBalances, queuedRequests } from "./holdings";
import type { HubConnection } from "./hub";
import { type RequestStatus, publicStatus } from "./requests";
import type { Progress } from "./history/reader";
import { SnapshotError } from "../protocol/snapshot";
import type { HistoryError } from "./history/reader";
import type { OpenRequest } from "./state/queue-check";

/** After these nothing more is sent. */
const STOPS_AN_EXIT = [NodeError, SnapshotError, UnknownFateError];

export interface Refund {
  request: SubmittedRequest;
  /** `cancelled` came straight from the queue, with its fee. `refunded` was parked first. */
  state: "cancelled" | "refunded";
  transactionHash: string;
}

export interface ExitReport {
  refunds: Refund[];
  exits: (TokenAmount & { transactionHash: string })[];
  /** Set if the node lacks the logs of requests that hold no deposit. One may be this account's, with a fee. */
  missing?: HistoryError;
}

/** An exit that could not be finished. What it did before that stands. */
export class IncompleteExitError extends UserError {
  constructor(
    cause: UserError,
    readonly report: ExitReport,
  ) {
    super(cause.message, remedyIn(cause), { cause });
  }
}

/** Takes back one's own request, once it has been queued for the application's `cancelAfter`. */
export async function cancel(hub: HubConnection, requestId: string): Promise<Refund> {
  const { request, transaction } = await cancellation(hub, requestId);
  return { request, state: "cancelled", transactionHash: (await hub.send(Promise.resolve(transaction))).hash };
}

/** The transaction that takes back a queued request. */
export async function cancellation(
  hub: HubConnection,
  requestId: string,
): Promise<{ request: SubmittedRequest; transaction: TransactionRequest }> {
  const status = await publicStatus(hub, requestId);
  const { request, state } = status;
  if (state === "parked") throw new UserError(`Request ${requestId} is parked.`, "Anyone can end it with refund.");
  requireOpen(status);
  // A frozen application's requests need not wait.
  const { frozen } = await hub.application(request.applicationId);
  return { request, transaction: await hub.endpoint[frozen ? "refund" : "cancel"].populateTransaction(request) };
}

/** Refunds anybody's parked request, or queued request of a frozen application. */
export async function refund(hub: HubConnection, requestId: string): Promise<Refund> {
  const status = await publicStatus(hub, requestId);
  requireOpen(status);
  const { request, state } = status;
  const app = await hub.application(request.applicationId);
  if (state === "queued" && !app.frozen) {
    throw new UserError(
      `Request ${requestId} is queued, and application ${app.id} is not frozen.`,
      `Its sender can take it back with cancel from ${formatTime(request.submittedAt + app.cancelAfter)}.`,
    );
  }
  return sendRefund(hub, status);
}

/**
 * When anyone may freeze, if `oldest` stays queued and no state update lands.
 * @param freezesOverdue Whether a committee is the owner. Then no update puts that time off.
 */
export function freezableAt(app: ApplicationRecord, oldest: SubmittedRequest, freezesOverdue: boolean): bigint {
  return (freezesOverdue || oldest.submittedAt > app.updatedAt ? oldest.submittedAt : app.updatedAt) + app.freezeAfter;
}

/**
 * Freezes an application for good: at once for its owner, and for anyone else once it has stalled. Where the
 * owner is a committee, its operator freezes at once, and anyone else once a request is overdue.
 * @returns The transaction's hash, or `undefined` if it was frozen already.
 */
export async function freeze(hub: HubConnection, applicationId: bigint): Promise<string | undefined> {
  const app = await hub.application(applicationId);
  if (app.frozen) return undefined;
  const caller = await hub.signer.getAddress();
  if (app.owner === caller) return (await hub.send(hub.endpoint.freeze.populateTransaction(applicationId))).hash;
  const committee = await readCommittee(hub.provider, hub.deployment, applicationId, app.owner);
  const owner = committee && ICommittee__factory.connect(committee.address);
  if (owner && committee.operator === caller) return (await hub.send(owner.freeze.populateTransaction())).hash;

  // Any request that has waited long enough will do, so an older one that the node lacks matters only if none has.
  const view = await hub.states.readAvailable(applicationId, ["open"]);
  const oldest = queuedRequests(view).at(0);
  const wait = formatDuration(app.freezeAfter);
  if (oldest === undefined) {
    throw (
      view.missing ??
      new UserError(
        `Application ${applicationId} has no queued request, so nothing shows that its processor has stopped.`,
        `Queue one, such as a withdraw. If ${owner ? `it is still queued after ${wait}` : `no state update lands for ${wait} after that`}, run freeze again.`,
      )
    );
  }
  try {
    return (await hub.send((owner?.freezeOverdue ?? hub.endpoint.freezeStalled).populateTransaction(oldest))).hash;
  } catch (error) {
    if (!(error instanceof ContractError && error.errorName === (owner ? "NotOverdue" : "TooEarly"))) throw error;
    if (view.missing !== undefined) throw view.missing;
    throw new ContractError(
      `No request of application ${applicationId} has yet waited ${wait}${owner ? "" : " without a state update"}.`,
      `Leave request ${oldest.id} queued, and run freeze again from ${formatTime(freezableAt(app, oldest, owner !== undefined))}.`,
      error.errorName,
      error.values,
    );
  }
}

/** Turns all that an account has in a frozen application into claims. A second run does only what is left. */
export async function exit(
  hub: HubConnection,
  applicationId: bigint,
  account: string,
  onProgress?: Progress,
): Promise<ExitReport> {
  if (!(await hub.application(applicationId)).frozen) await hub.refuse("ApplicationNotFrozen", { applicationId });
  const report: ExitReport = { refunds: [], exits: [] };

  // Each half holds even if the logs of the other are missing. Balances come first, since they may need no logs at all.
  let unknown: UserError | undefined;
  try {
    const view = await hub.states.read(applicationId, ["state"], onProgress);
    // With no update there is no balance, and no key to ask for.
    const balances = view.app.head === 0n ? [] : await provenBalances(hub, view, account);
    for (const { tokenAddress, amount, proof } of balances) {
      const { hash } = await hub.send(
        hub.endpoint.exit.populateTransaction(applicationId, account, tokenAddress, amount, proof),
      );
      report.exits.push({ token: await hub.tokens.info(tokenAddress), amount, transactionHash: hash });
    }
  } catch (error) {
    if (!(error instanceof UserError) || isDeclined(error) || STOPS_AN_EXIT.some((kind) => error instanceof kind))
      throw error;
    unknown = error;
  }

  const view = await hub.states.readAvailable(applicationId, ["open"], onProgress);
  for (const open of openRequests(view, account)) report.refunds.push(await sendRefund(hub, open));
  const hasMoved = report.exits.length + report.refunds.length > 0;
  if (unknown === undefined && hasMoved && view.missing?.mayHideFunds === false)
    return { ...report, missing: view.missing };
  unknown ??= view.missing;
  if (unknown === undefined) return report;
  throw hasMoved ? new IncompleteExitError(unknown, report) : unknown;
}

async function sendRefund(hub: HubConnection, { request, state }: OpenRequest | RequestStatus): Promise<Refund> {
  const { hash } = await hub.send(hub.endpoint.refund.populateTransaction(request));
  return { request, state: state === "parked" ? "refunded" : "cancelled", transactionHash: hash };
}

export function requireOpen({ request, state }: RequestStatus): void {
  if (state === "queued" || state === "parked") return;
  throw new UserError(
    `Request ${request.id} has ended already, as ${state}.`,
    "Run claim for anything that it left owed.",
  );
}
