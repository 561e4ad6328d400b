import { Interface, type InterfaceAbi } from "ethers";
import type { DeploymentRecords } from "../deploy/records";
import { type Authority, type RoleHolder, type ScheduledCall, roleName } from "./authority";

export interface RoleList {
  accessManager: string;
  holders: (RoleHolder & { role: string })[];
  scheduled: (ScheduledCall & { call: string })[];
  /** False if the node lacks history, so that there may be more of both. */
  complete: boolean;
}

/** @param guesses Who is asked about too, if the logs do not tell all. */
export async function listRoles(
  authority: Authority,
  records: DeploymentRecords,
  guesses: string[],
): Promise<RoleList> {
  await authority.search();
  const complete = authority.isComplete;
  const holders = await authority.holders(complete ? [] : guesses);
  return {
    accessManager: authority.address,
    holders: holders.map((holder) => ({ role: roleName(holder.roleId), ...holder })),
    scheduled: (await authority.scheduled()).map((call) => ({ ...call, call: describe(call, records) })),
    complete,
  };
}

/** Such as `AccessManager.revokeRole(1, 0x…)`, or the raw call if no deployment file explains it. */
function describe({ target, data }: ScheduledCall, records: DeploymentRecords): string {
  const name = [...records.keys()].find((key) => records.get(key)?.address === target) ?? target;
  try {
    const call = new Interface((records.get(name)?.abi ?? []) as InterfaceAbi).parseTransaction({ data });
    if (call !== null) return `${name}.${call.name}(${call.args.join(", ")})`;
  } catch {
    // The manager schedules a call whatever its arguments are.
  }
  return `${name} with data ${data}`;
}
