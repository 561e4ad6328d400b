// The requests that bring an application new code.
import { sha256 } from "ethers";
import type { EndpointClient, RequestInput } from "../client";
import { UserError, coded } from "../errors";
import { packModule } from "../host/wasm/publish";
import { type Upgrade, encodeUpgrade, hashOfPart } from "../protocol/upgrade";

/** What is still to be queued, in this order. With nothing left, the module is on chain or is the current one. */
export interface UpgradePlan {
  /** The module's SHA-256. */
  hash: string;
  /** Only the owner can send it. It takes the place of any other code that is not in force yet. */
  announcement?: RequestInput;
  /** Anyone can send these. */
  parts: RequestInput[];
  /** How it stands, if it is announced. */
  upgrade?: Upgrade;
  /** The hash of the code that the announcement would take the place of. */
  replaces?: string;
}

/** Validates a module against the application's limits, and leaves out what is settled or queued already. It sends nothing. */
export async function planUpgrade(
  client: EndpointClient,
  applicationId: bigint,
  module: Uint8Array,
): Promise<UpgradePlan> {
  await client.activeApplication(applicationId);
  const { manifest, unknown } = await client.describe(applicationId, {});
  if (unknown) throw unknown;
  const status = await client.code(applicationId);
  if (!manifest || status === undefined) {
    throw new UserError(
      `Application ${applicationId} was registered with no upgrade delay, so its code can never change.`,
      coded("noUpgradeDelay", "Register another with one, and have the users move."),
    );
  }
  const hash = sha256(module);
  const { announcement, parts } = encodeUpgrade(hash, packModule(module, manifest.limits));
  const request = (payload: string): RequestInput => ({ applicationId, payload, unsealed: true });

  const upgrade = status.upgrades.filter(({ isRetracted }) => !isRetracted).at(-1);
  if (upgrade === undefined && status.hash === hash) return { hash, parts: [] };
  // Another release of zlib may pack it otherwise, and then it must be announced afresh.
  const done = upgrade?.next === undefined ? parts.length : parts.map(hashOfPart).indexOf(upgrade.next);
  if (upgrade?.hash === hash && !upgrade.isInDoubt && done >= 0)
    return { hash, parts: parts.slice(done).map(request), upgrade };
  const replaces = upgrade && (upgrade.from === undefined || upgrade.from > status.time) ? upgrade.hash : undefined;
  return { hash, announcement: request(announcement), parts: parts.map(request), replaces };
}
