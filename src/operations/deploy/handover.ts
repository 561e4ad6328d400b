import { UserError } from "../../errors";
import { formatDuration, formatTime } from "../../input/values";
import { type AccessManager, AccessManager__factory } from "../../typechain";
import type { UnsentCall } from "../upgrade/delayed-call";
import { liveContracts } from "./contracts";
import type { Deployer } from "./deployer";
import { DELAYED_ROLES, type Governance, ROLES, type Role, handOverRoles, tyingCalls } from "./roles";
import type { NetworkSettings } from "./settings";

/** A contract came after the handover, so only the admin can tie its functions to roles, and only under the delay. */
export class AwaitingAdmin extends UserError {
  constructor(
    cause: string,
    remedy: string,
    readonly calls: UnsentCall[],
  ) {
    super(cause, remedy);
  }
}

/** Ends a live run: every role with its holder, none with the deployer, and every function tied to its role. */
export async function finishLiveRun(deployer: Deployer, settings: NetworkSettings): Promise<void> {
  const record = deployer.records.get("AccessManager");
  const { governance } = settings;
  if (record === undefined || governance === undefined) return;
  const manager = AccessManager__factory.connect(record.address, deployer.signer);
  await handOverRoles(deployer, manager, governance);
  await requireHandedOver(manager, governance, record.deployer);

  const untied = new Map<string, string[]>();
  for (const { name, factory, functions } of liveContracts(settings)) {
    const address = deployer.records.get(name)?.address;
    if (functions === undefined || address === undefined) continue;
    const calls = await tyingCalls(manager, address, factory.createInterface(), functions);
    if (calls.length > 0) untied.set(name, calls);
  }
  if (untied.size > 0) throw await awaitingAdmin(manager, governance.holders.admin, untied);
}

/** Throws unless the chain's roles are the config's. */
export async function requireHandedOver(
  manager: AccessManager,
  { holders, upgradeDelay }: Governance,
  deployer: string,
): Promise<void> {
  const remedy = "Compare the config with what the roles task shows. role:grant and role:revoke change a role.";
  for (const role of Object.keys(ROLES) as Role[]) {
    const { isMember, executionDelay } = await manager.hasRole(ROLES[role], holders[role]);
    if (!isMember) throw new UserError(`${holders[role]} does not hold the ${role} role.`, remedy);
    if (DELAYED_ROLES.includes(role) && executionDelay < upgradeDelay) {
      throw new UserError(`The ${role} waits ${executionDelay} s, and not ${upgradeDelay} s.`, remedy);
    }
    if ((await manager.hasRole(ROLES[role], deployer)).isMember) {
      throw new UserError(`The deployer ${deployer} holds the ${role} role.`, remedy);
    }
  }
}

async function awaitingAdmin(
  manager: AccessManager,
  from: string,
  untied: Map<string, string[]>,
): Promise<AwaitingAdmin> {
  const abi = manager.interface;
  const to = await manager.getAddress();
  const tying = [...untied.values()].flat();
  const times = await Promise.all(
    tying.map(async (data) => manager.getSchedule(await manager.hashOperation(from, to, data))),
  );
  const scheduling = tying
    .filter((_, i) => times[i] === 0n)
    .map((data) => abi.encodeFunctionData("schedule", [to, data, 0]));
  const batch = (purpose: UnsentCall["purpose"], calls: string[]): UnsentCall[] =>
    calls.length === 0 ? [] : [{ purpose, from, to, data: abi.encodeFunctionData("multicall", [calls]) }];

  const { executionDelay } = await manager.hasRole(ROLES.admin, from);
  const when =
    scheduling.length > 0
      ? `the schedule call now and the execute call ${formatDuration(executionDelay)} later`
      : `the execute call from ${formatTime(times.reduce((a, b) => (a > b ? a : b)))}`;
  return new AwaitingAdmin(
    `Only the admin can now tie the functions of ${[...untied.keys()].join(" and ")} to their roles.`,
    `${from} must send ${when}. Then run deploy again, and only then wire.`,
    [...batch("schedule", scheduling), ...batch("execute", tying)],
  );
}
