import { UserError } from "../errors";
import { formatDuration, formatTime } from "../input/values";
import type { SubmittedRequest } from "../protocol/types";
import { type ProvenBalance, rebuildState } from "./rebuild";
import type { TokenAmount } from "./claims";
import { ContractError } from "./explain";
import type { ApplicationRecord, HubConnection } from "./hub";
import { type RequestStatus, openRequests, queuedRequests, requestStatus } from "./requests";

/** Told how many blocks of logs have been read, out of how many. */
export type Progress = (done: number, total: number) => void;

export interface Refund {
  request: SubmittedRequest;
  transactionHash: string;
}

export interface ExitReport {
  refunds: Refund[];
  exits: (TokenAmount & { transactionHash: string })[];
}

/** Takes back one's own request, once it has been queued for the application's `cancelAfter`. */
export async function cancel(hub: HubConnection, requestId: string): Promise<Refund> {
  const status = await requestStatus(hub, requestId);
  const { request, state } = status;
  if (state === "parked") throw new UserError(`Request ${requestId} is parked.`, "Anyone can end it with refund.");
  requireOpen(status);
  // A frozen application's requests need not wait.
  if ((await hub.application(request.applicationId)).frozen) return sendRefund(hub, request);
  return { request, transactionHash: (await hub.send(hub.endpoint.cancel.populateTransaction(request))).hash };
}

/** Refunds anybody's parked request, or queued request of a frozen application. */
export async function refund(hub: HubConnection, requestId: string): Promise<Refund> {
  const status = await requestStatus(hub, requestId);
  requireOpen(status);
  const { request, state } = status;
  const app = await hub.application(request.applicationId);
  if (state === "queued" && !app.frozen) {
    throw new UserError(
      `Request ${requestId} is queued, and application ${app.id} is not frozen.`,
      `Its sender can take it back with cancel from ${formatTime(request.submittedAt + app.cancelAfter)}.`,
    );
  }
  return sendRefund(hub, request);
}

/** When anyone may freeze, if `oldest` stays queued and no state update lands. */
export function freezableAt(app: ApplicationRecord, oldest: SubmittedRequest): bigint {
  return (oldest.submittedAt > app.updatedAt ? oldest.submittedAt : app.updatedAt) + app.freezeAfter;
}

/**
 * Freezes an application for good: at once for its owner, and for anyone else once it has stalled.
 * @returns The transaction's hash, or `undefined` if it was frozen already.
 */
export async function freeze(hub: HubConnection, applicationId: bigint): Promise<string | undefined> {
  const app = await hub.application(applicationId);
  if (app.frozen) return undefined;
  if (app.owner === (await hub.signer.getAddress())) {
    return (await hub.send(hub.endpoint.freeze.populateTransaction(applicationId))).hash;
  }

  const oldest = (await queuedRequests(hub, applicationId)).at(0);
  const wait = formatDuration(app.freezeAfter);
  if (oldest === undefined) {
    throw new UserError(
      `Application ${applicationId} has no queued request, so nothing shows that its processor has stopped.`,
      `Queue one, such as a withdraw. If no state update lands for ${wait} after that, run freeze again.`,
    );
  }
  try {
    return (await hub.send(hub.endpoint.freezeStalled.populateTransaction(oldest))).hash;
  } catch (error) {
    if (!(error instanceof ContractError && error.errorName === "TooEarly")) throw error;
    throw new ContractError(
      `No request of application ${applicationId} has yet waited ${wait} without a state update.`,
      `Leave request ${oldest.id} queued, and run freeze again from ${formatTime(freezableAt(app, oldest))}.`,
      error.errorName,
      error.values,
    );
  }
}

/** An account's settled balances in any application, rebuilt from the logs. Those that have exited are left out. */
export async function provenBalances(
  hub: HubConnection,
  applicationId: bigint,
  account: string,
  onProgress?: Progress,
): Promise<ProvenBalance[]> {
  await hub.application(applicationId);
  const balances = (await rebuildState(hub.provider, hub.deployment, applicationId, onProgress)).balancesOf(account);
  const exited = await Promise.all(
    balances.map(({ tokenAddress }) => hub.endpoint.hasExited(applicationId, account, tokenAddress)),
  );
  return balances.filter((_, i) => !exited[i]);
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

  // Refunds come first, since they hold even if the state cannot be rebuilt.
  for (const { request } of await openRequests(hub, applicationId, account)) {
    report.refunds.push(await sendRefund(hub, request));
  }
  for (const { tokenAddress, amount, proof } of await provenBalances(hub, applicationId, account, onProgress)) {
    const { hash } = await hub.send(
      hub.endpoint.exit.populateTransaction(applicationId, account, tokenAddress, amount, proof),
    );
    report.exits.push({ token: await hub.tokens.info(tokenAddress), amount, transactionHash: hash });
  }
  return report;
}

async function sendRefund(hub: HubConnection, request: SubmittedRequest): Promise<Refund> {
  return { request, transactionHash: (await hub.send(hub.endpoint.refund.populateTransaction(request))).hash };
}

export function requireOpen({ request, state }: RequestStatus): void {
  if (state === "queued" || state === "parked") return;
  throw new UserError(
    `Request ${request.id} has ended already, as ${state}.`,
    "Run claim for anything that it left owed.",
  );
}
