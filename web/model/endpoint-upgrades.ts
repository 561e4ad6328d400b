// Upgrades of the endpoint's contract. An application's own code is another matter.
import { dataSlice, getAddress } from "ethers";
import { ROLES } from "../../src/operations/deploy/roles";
import { Authority, type ScheduledCall, roleName } from "../../src/operations/upgrade/authority";
import type { Site } from "./session";

export interface Scheduled extends ScheduledCall {
  /** Only an upgrade has one. */
  implementation?: string;
  grant?: { roleId: bigint; role: string; account: string; delay: number };
  /** Whether it changes which role, or which manager, rules the endpoint. */
  retargets?: boolean;
}

/** A way to an upgrade, with the seconds of notice that it gives. */
export interface Way {
  by: "upgrader" | "admin" | "scheduled";
  delay: number;
}

export interface EndpointUpgrades {
  /** Soonest first. */
  scheduled: Scheduled[];
  shortest?: Way;
  /** If not, there may be a shorter one. */
  isAdminKnown: boolean;
  /** Whether all logs were read, there are more to ask for, or the node has lost some. */
  search: "complete" | "partial" | "lacking";
  searchedFrom: number;
}

const PUBLIC_ROLE = 2n ** 64n - 1n;
/** The manager is deployed shortly before the endpoint, and names its first admin then. */
const EARLIER_BLOCKS = 10_000;

/** What waits in the endpoint's AccessManager. */
export async function endpointUpgradesOf({ hub }: Site, isThorough: boolean): Promise<EndpointUpgrades> {
  const { provider, endpoint, deployment, states } = hub;
  const startBlock = Math.max(deployment.startBlock - EARLIER_BLOCKS, 0);
  const place = { address: await endpoint.authority(), startBlock };
  const authority = await Authority.at(provider, place, states.options);
  if (isThorough) await authority.search();

  const { selector } = endpoint.interface.getFunction("upgradeToAndCall");
  const scheduled = (await authority.scheduled()).map((call): Scheduled => {
    if (call.target === authority.address) return { ...call, ...changeIn(authority, call, deployment.address) };
    const isUpgrade = call.data.startsWith(selector) && call.data.length >= 2 + 2 * 36;
    return { ...call, implementation: isUpgrade ? getAddress(dataSlice(call.data, 16, 36)) : undefined };
  });
  const now = Math.max((await provider.getBlock("latest"))?.timestamp ?? 0, Math.floor(Date.now() / 1000));
  const ways = await waysTo(authority, deployment.address, selector, scheduled, now);
  const { searchedFrom } = authority;
  const isDone = searchedFrom <= startBlock;
  return {
    scheduled: scheduled.sort((a, b) => a.readyAt - b.readyAt),
    shortest: ways.sort((a, b) => a.delay - b.delay).at(0),
    isAdminKnown: ways.some(({ by }) => by === "admin"),
    search: !isDone && !isThorough ? "partial" : isDone && (await hub.history.isWhole()) ? "complete" : "lacking",
    searchedFrom,
  };
}

function changeIn({ manager }: Authority, { data }: ScheduledCall, endpoint: string): Partial<Scheduled> {
  try {
    const { name, args } = manager.interface.parseTransaction({ data }) ?? {};
    if (name === "setTargetFunctionRole" || name === "updateAuthority") return { retargets: args?.[0] === endpoint };
    if (name !== "grantRole") return {};
    const [roleId, account, delay] = args as unknown as [bigint, string, bigint];
    return { grant: { roleId, role: roleName(roleId), account, delay: Number(delay) } };
  } catch {
    // Such a call can be scheduled, but never made.
    return {};
  }
}

/** Whoever can grant a role can use it, and the admin can also give the function to any other role. */
async function waysTo(
  authority: Authority,
  target: string,
  selector: string,
  scheduled: Scheduled[],
  now: number,
): Promise<Way[]> {
  const { manager } = authority;
  const upgrader = await manager.getTargetFunctionRole(target, selector);
  if (upgrader === PUBLIC_ROLE) return [{ by: "upgrader", delay: 0 }];
  const until = ({ readyAt }: Scheduled): number => Math.max(readyAt - now, 0);
  const ways = scheduled.filter((call) => call.retargets).map((call): Way => ({ by: "scheduled", delay: until(call) }));
  const add = async (roleId: bigint, by: Way["by"], total: (delay: number) => number): Promise<void> => {
    for (const { delay, nextDelay } of await authority.holdersOf(roleId, [], 0)) {
      ways.push({ by, delay: total(nextDelay?.delay ?? delay) });
    }
    for (const call of scheduled) {
      if (call.grant?.roleId === roleId) ways.push({ by: "scheduled", delay: until(call) + total(call.grant.delay) });
    }
  };

  const seen = new Set<bigint>();
  for (let [role, grants] = [upgrader, 0]; !seen.has(role); role = await manager.getRoleAdmin(role)) {
    seen.add(role);
    await add(role, role === upgrader ? "upgrader" : "admin", (delay) => delay + grants);
    grants += Number(await manager.getRoleGrantDelay(role));
  }
  const [grant, retarget] = [await manager.getRoleGrantDelay(upgrader), await manager.getTargetAdminDelay(target)];
  await add(ROLES.admin, "admin", (delay) => Math.min(delay + Number(grant), Math.max(delay, Number(retarget))));
  return ways;
}
