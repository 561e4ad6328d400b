// Which code an application runs and which is coming, by the state that the chain vouches for and by its queue.
import { ZeroHash } from "ethers";
import { firstBlockAt } from "../chain/blocks";
import { UserError } from "../errors";
import { applicationTopics, decodeApplicationEvent } from "../protocol/events";
import { operationOf } from "../protocol/operations";
import type { SubmittedRequest } from "../protocol/types";
import {
  type CodeRecord,
  RETRACTION,
  type Upgrade,
  decodeCodeRecord,
  firstRecordOf,
  upgradesOf,
} from "../protocol/upgrade";
import type { Description } from "./description";
import { queuedRequests } from "./holdings";
import type { HubConnection } from "./hub";
import { FORMATS } from "./proposal-words";
import type { View } from "./state/reader";
import { type RequestInput, chainTime } from "./submit";

/** Of an application whose code can change. */
export interface CodeStatus {
  /** The SHA-256 of the module that the last completed request ran under, or else of the first. */
  hash: string;
  /** In seconds: how long new code waits, once it is on chain. */
  upgradeDelay: bigint;
  /** Whether that exceeds `freezeAfter`. If not, a processor that stalls can keep users in until new code runs. */
  isDelaySafe: boolean;
  /** Oldest first. One whose `from` has passed runs the requests that are queued now. */
  upgrades: Upgrade[];
  /** The chain's time when this was read. */
  time: bigint;
}

/** `undefined` if the code can never change. It throws sooner than leave out an announcement. */
export async function codeStatusOf(hub: HubConnection, applicationId: bigint): Promise<CodeStatus | undefined> {
  const description = await hub.registrations.describe(applicationId);
  const { manifest } = description;
  if (manifest === false || (manifest !== undefined && manifest.upgradeDelay === undefined)) return undefined;
  // A service's proofs of one account would not do: only the whole state shows that nothing is left out.
  const view = await hub.states.readAvailable(applicationId, ["state", "open"]);
  if (view.missing && !view.app.frozen) throw view.missing;
  const record = recordIn(view, description);
  if (record === undefined) return undefined;

  const { app } = view;
  const queue = app.frozen ? [] : queuedRequests(view);
  const known = await queuedSinceHandover(hub, view, queue);
  const upgrades = upgradesOf(record, queue, ({ id, sender }) => (known.has(id) ? sender === app.owner : undefined));
  return {
    hash: record.current,
    upgradeDelay: record.delay,
    isDelaySafe: record.delay > app.freezeAfter,
    upgrades: app.frozen ? [] : upgrades,
    time: await chainTime(hub),
  };
}

export async function retractionRequest(hub: HubConnection, applicationId: bigint): Promise<RequestInput> {
  await hub.requireOwner(applicationId);
  const { upgrades = [], time = 0n } = (await codeStatusOf(hub, applicationId)) ?? {};
  if (upgrades.some(({ from, isRetracted }) => !isRetracted && (from === undefined || from > time))) {
    return { applicationId, payload: RETRACTION, unsealed: true };
  }
  throw new UserError(
    `Application ${applicationId} has no new code that can still be taken back.`,
    "Nothing was sent.",
  );
}

function recordIn({ app, state }: View, { manifest, unknown }: Description): CodeRecord | undefined {
  if (app.stateRoot === ZeroHash && unknown) throw unknown;
  if (app.stateRoot === ZeroHash && app.head === 0n) return firstRecordOf(manifest || undefined);
  if (state.code === undefined && !manifest) return undefined;
  const record = state.code === undefined ? undefined : decodeCodeRecord(state.code);
  if (record !== undefined) return record;
  throw new UserError(
    `The state of application ${app.id} does not say which code it runs, in a form that this release reads.`,
    "Update this package. If that does not help, its signer has posted a false state.",
  );
}

/** Of the requests that need the owner, those that were queued under the present one. Any other could hide by a handover. */
async function queuedSinceHandover(
  { provider, history }: HubConnection,
  view: View,
  queue: SubmittedRequest[],
): Promise<Set<string>> {
  const first = queue.find(({ payload }) => ["announce", "retract"].includes(operationOf(payload) ?? ""));
  const ids = new Set<string>();
  if (first === undefined) return ids;
  try {
    const range = { fromBlock: await firstBlockAt(provider, Number(first.submittedAt)), toBlock: view.blockNumber };
    // A node that has lost a handover's log has lost those before it too.
    for (const log of await history.all(applicationTopics(["OwnerSet", "RequestSubmitted"], view.app.id), range)) {
      const event = decodeApplicationEvent(log);
      if (event?.name === "RequestSubmitted") ids.add(event.request.id);
      else ids.clear();
    }
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
  }
  return ids;
}

/** What a user should know of it, in the same words for the tasks and the page. Each warning is about leaving in time. */
export function codeInWords(status: CodeStatus, { time, duration } = FORMATS): { terms: string; warnings: string[] } {
  const delay = duration(status.upgradeDelay);
  const warnings = status.upgrades.map(({ hash, from, isQueued, isRetracted }) => {
    const announced = `New code, ${hash}, is announced${isQueued ? " in the queue" : ""}.`;
    const retracted = isRetracted ? " A request in the queue takes it back, unless that is cancelled." : "";
    if (from === undefined) {
      const soonest = time(status.time + status.upgradeDelay);
      return `${announced} It runs ${delay} after all of it is on chain, so from ${soonest} at the soonest.${retracted}`;
    }
    if (from <= status.time && !isRetracted) return `New code, ${hash}, runs every request queued since ${time(from)}.`;
    return `${announced} It runs the requests queued from ${time(from)}. To leave under the present code, withdraw before then.${retracted}`;
  });
  if (!status.isDelaySafe) {
    warnings.push(
      "The upgrade delay is no longer than a freeze waits, so new code can run before a freeze is allowed.",
    );
  }
  return { terms: upgradeTerms(status.upgradeDelay, duration), warnings };
}

export const upgradeTerms = (upgradeDelay: bigint, duration = FORMATS.duration): string =>
  `Its owner can replace its code, with ${duration(upgradeDelay)} of notice.`;
