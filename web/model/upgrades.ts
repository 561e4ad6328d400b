import { dataSlice, getAddress } from "ethers";
import { hasWholeHistory } from "../../src/client/state/history";
import { Authority, type ScheduledCall } from "../../src/operations/upgrade/authority";
import type { Site } from "./session";

export interface Upgrades {
  /** Soonest first. Only an upgrade has an `implementation`. */
  scheduled: (ScheduledCall & { implementation?: string })[];
  /** The least that any known upgrader must wait in public, in seconds. */
  delay?: number;
  /** Whether all logs were read, there are more to ask for, or the node has lost some. */
  search: "complete" | "partial" | "lacking";
  searchedFrom: number;
}

/** What waits in the endpoint's AccessManager. */
export async function upgradesOf({ hub }: Site, isThorough: boolean): Promise<Upgrades> {
  const { provider, endpoint, deployment, states } = hub;
  const place = { address: await endpoint.authority(), startBlock: deployment.startBlock };
  const authority = await Authority.at(provider, place, states.options);
  if (isThorough) await authority.search();

  const { selector } = endpoint.interface.getFunction("upgradeToAndCall");
  const role = await authority.manager.getTargetFunctionRole(deployment.address, selector);
  const delays = (await authority.holdersOf(role, [], 0)).map(({ delay, nextDelay }) => nextDelay?.delay ?? delay);
  const scheduled = (await authority.scheduled()).map((call) => {
    const isUpgrade = call.data.startsWith(selector) && call.data.length >= 2 + 2 * 36;
    return { ...call, implementation: isUpgrade ? getAddress(dataSlice(call.data, 16, 36)) : undefined };
  });
  const { searchedFrom } = authority;
  const isDone = searchedFrom <= deployment.startBlock;
  return {
    scheduled: scheduled.sort((a, b) => a.readyAt - b.readyAt),
    delay: delays.length === 0 ? undefined : Math.min(...delays),
    search: !isDone && !isThorough ? "partial" : isDone && (await hasWholeHistory(hub)) ? "complete" : "lacking",
    searchedFrom,
  };
}
