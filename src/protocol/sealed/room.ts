import { crowdsForCode } from "../code-leaves";
import { DEFAULT_LIMITS, type Manifest, noticeRoomOf } from "../manifest";
import { recordSize } from "./crowds";

/** What one request's crowds may take of an update. With its result and withdrawals, it fits in Arbitrum's 95,000 bytes. */
const MAX_DIFF_BYTES = 80_000;

/** How many balances one request can change. Raised limits on notices, and the record of the code, take their room from those. */
export function mostBalances({ confidential, limits, upgradeDelay }: Manifest, canNotify = true): number {
  if (confidential === undefined) return Infinity;
  const notices = canNotify ? Math.max(noticeRoomOf(limits) - noticeRoomOf(DEFAULT_LIMITS), 0) : 0;
  const code = upgradeDelay === undefined ? 0 : crowdsForCode(confidential.crowdSize);
  return Math.floor((MAX_DIFF_BYTES - notices) / recordSize(confidential.crowdSize)) - code;
}
