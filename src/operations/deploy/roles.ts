import type { BaseContract, Interface } from "ethers";
import type { AccessManager } from "../../typechain";
import type { Deployer } from "./deployer";

/** Role ids in the `AccessManager`. The admin grants the others. */
export const ROLES = {
  admin: 0n,
  upgrader: 1n,
  allowlist: 2n,
  registrar: 3n,
  pauser: 4n,
  surplus: 5n,
  float: 6n,
  wiring: 7n,
} as const;

export type Role = keyof typeof ROLES;

export interface Governance {
  holders: Record<Role, string>;
  /** Seconds that every call by the upgrader, and by the admin who could name another, waits in public. */
  upgradeDelay: number;
}

export const DEFAULT_UPGRADE_DELAY = 10 * 24 * 60 * 60;

export const DELAYED_ROLES: readonly Role[] = ["admin", "upgrader"];

/** Every role for one account, with no delay: the rule on a local chain. */
export function soleGovernance(holder: string): Governance {
  const holders = Object.fromEntries(Object.keys(ROLES).map((role) => [role, holder])) as Record<Role, string>;
  return { holders, upgradeDelay: 0 };
}

/** Whether an account is an admin whose calls need not wait, as the deployer is until the handover. */
export async function isImmediateAdmin(manager: AccessManager, account: string): Promise<boolean> {
  const { isMember, executionDelay } = await manager.hasRole(ROLES.admin, account);
  return isMember && executionDelay === 0n;
}

/** The manager's calls that tie each restricted function that has no role yet, and so needs the admin, to its role. */
export async function tyingCalls(
  manager: AccessManager,
  address: string,
  abi: Interface,
  functions: Record<string, Role>,
): Promise<string[]> {
  const calls: string[] = [];
  for (const [name, role] of Object.entries(functions)) {
    const selector = abi.getFunction(name)?.selector;
    if (selector === undefined) throw new RangeError(`The contract at ${address} has no function ${name}.`);
    if ((await manager.getTargetFunctionRole(address, selector)) !== ROLES.admin) continue;
    calls.push(manager.interface.encodeFunctionData("setTargetFunctionRole", [address, [selector], ROLES[role]]));
  }
  return calls;
}

/** Ties the functions of `target` to their roles. After a live handover that is left to the admin: see `finishLiveRun`. */
export async function assignFunctions(
  deployer: Deployer,
  manager: AccessManager,
  target: BaseContract,
  functions: Record<string, Role>,
): Promise<void> {
  if (deployer.live && !(await isImmediateAdmin(manager, await deployer.signer.getAddress()))) return;
  const address = await target.getAddress();
  const calls = await tyingCalls(manager, address, target.interface, functions);
  if (calls.length > 0)
    await deployer.confirm(`Tied the functions of ${address} to roles`, manager.multicall.populateTransaction(calls));
}

/**
 * Gives every role to its holder and takes the rest from the deployer, in one transaction, so that it cannot stop half
 * way. It does nothing once the deployer is no longer an admin who can act at once.
 */
export async function handOverRoles(deployer: Deployer, manager: AccessManager, governance: Governance): Promise<void> {
  const self = await deployer.signer.getAddress();
  if (!(await isImmediateAdmin(manager, self))) return;

  const calls: string[] = [];
  // The admin comes last: its calls end the deployer's power to make the others.
  for (const role of (Object.keys(ROLES) as Role[]).reverse()) {
    const holder = governance.holders[role];
    const delay = DELAYED_ROLES.includes(role) ? governance.upgradeDelay : 0;
    const [held, heldDelay] = await manager.hasRole(ROLES[role], holder);
    if (!held || heldDelay < delay) {
      calls.push(manager.interface.encodeFunctionData("grantRole", [ROLES[role], holder, delay]));
    }
    if (holder.toLowerCase() !== self.toLowerCase() && (await manager.hasRole(ROLES[role], self)).isMember) {
      calls.push(manager.interface.encodeFunctionData("renounceRole", [ROLES[role], self]));
    }
  }
  if (calls.length > 0)
    await deployer.confirm("Gave every role to its holder", manager.multicall.populateTransaction(calls));
}
