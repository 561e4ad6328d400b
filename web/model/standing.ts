import type { ApplicationRecord, OpenRequest } from "../../src/client";
import { queuedRequests } from "../../src/client/holdings";
import { freezableAt } from "../../src/client/leave";
import { type Trust, trustOf } from "../../src/client/trust";
import type { SubmittedRequest } from "../../src/protocol/types";
import { dateOf, spanOf } from "./format";
import { told } from "./problems";
import type { Site } from "./session";

/** How an application's queue is moving. Times are Unix times. */
export interface Standing {
  app: ApplicationRecord;
  trust: Trust;
  now: bigint;
  open: OpenRequest[];
  queued: SubmittedRequest[];
  /** Set if the node lacks the logs of some open requests. */
  missing?: string;
  /** If something is queued: since when the wait for a freeze has run, and from when anyone can freeze. */
  silentSince?: bigint;
  freezableAt?: bigint;
  isStalled: boolean;
  depositsPaused: boolean;
}

/** The page calls an application stalled once a request could be cancelled, but within these seconds. */
const STALL = { least: 60, most: 3_600 };

/** Completes "Anyone can freeze once …". */
export const freezeCondition = ({ app, trust }: Standing): string =>
  `a request has waited ${spanOf(app.freezeAfter)}${trust.freezesOverdue ? ", whatever else has settled" : " with no update"}`;

export async function standingOf({ hub, applicationId }: Site): Promise<Standing> {
  const view = await hub.states.readAvailable(applicationId, ["open"]);
  const { app, open, blockNumber: blockTag } = view;
  const [block, depositsPaused, trust] = await Promise.all([
    hub.provider.getBlock(blockTag),
    hub.endpoint.depositsPaused({ blockTag }),
    trustOf(hub, app, blockTag, { time: dateOf, duration: spanOf }),
  ]);
  // An idle chain's last block is old, and a test chain's clock may be ahead.
  const now = BigInt(Math.max(block?.timestamp ?? 0, Math.floor(Date.now() / 1000)));
  const queued = queuedRequests(view);
  const facts = { app, trust, now, open, queued, missing: view.missing && told(view.missing), depositsPaused };
  if (app.frozen || queued.length === 0) return { ...facts, isStalled: false };

  const freezable = freezableAt(app, queued[0], trust.freezesOverdue);
  const silentSince = freezable - app.freezeAfter;
  const patience = Math.min(Math.max(Number(app.cancelAfter), STALL.least), STALL.most);
  return { ...facts, silentSince, freezableAt: freezable, isStalled: now - silentSince >= patience };
}
