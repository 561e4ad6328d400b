import { ZeroAddress, dataSlice, getAddress } from "ethers";
import { DELAYED_ROLES, ROLES, type Role } from "../deploy/roles";
import { UserError, coded } from "../../errors";
import type { Authority } from "./authority";
import { type Actor, type Matter, type Progress, advance, cancel, keysOf } from "./delayed-call";

export interface RoleChange {
  role: Role;
  account: string;
  /** Cancel the scheduled change, and do not make it. */
  cancel?: boolean;
}

/** A selector, a role id and an account. */
const SUBJECT_BYTES = 4 + 32 + 32;

/**
 * Gives a role, or changes its holder's delay. Unless told otherwise, a new admin or upgrader waits as long as the
 * slowest present one, so that a grant opens no short cut by oversight.
 */
export async function grantRole(
  authority: Authority,
  actor: Actor,
  change: RoleChange & { delay?: number },
): Promise<Progress> {
  const { role } = change;
  const account = getAddress(change.account);
  if (account === ZeroAddress) throw new UserError("The zero address cannot hold a role.", "Name another account.");
  if (change.delay && !DELAYED_ROLES.includes(role)) {
    throw new UserError(`The ${role} role acts at once, so it takes no delay.`, coded("takesNoDelay", "Give none."));
  }
  const held = await authority.holder(ROLES[role], account);
  const heldDelay = held?.nextDelay?.delay ?? held?.delay;
  const delay = change.delay ?? heldDelay ?? (await usualDelay(authority, actor, role));

  const data = authority.manager.interface.encodeFunctionData("grantRole", [ROLES[role], account, delay]);
  const matter = await matterOf(authority, role, data);
  if (change.cancel) return cancel(authority, actor, matter);
  return heldDelay === delay ? { status: "unchanged" } : advance(authority, actor, matter, data);
}

export async function revokeRole(authority: Authority, actor: Actor, change: RoleChange): Promise<Progress> {
  const { role } = change;
  const account = getAddress(change.account);
  const data = authority.manager.interface.encodeFunctionData("revokeRole", [ROLES[role], account]);
  const matter = await matterOf(authority, role, data);
  if (change.cancel) return cancel(authority, actor, matter);

  if ((await authority.holder(ROLES[role], account)) === undefined) return { status: "unchanged" };
  if (role === "admin" && (await authority.holdersOf(ROLES.admin, [account, ...(await keysOf(actor))], 2)).length < 2) {
    throw new UserError(
      `${account} is the only admin, and without one no role could ever change.`,
      "Grant the admin role to its successor first.",
    );
  }
  return advance(authority, actor, matter, data);
}

async function usualDelay(authority: Authority, actor: Actor, role: Role): Promise<number> {
  if (!DELAYED_ROLES.includes(role)) return 0;
  const keys = await keysOf(actor);
  const peers = [
    ...(await authority.holdersOf(ROLES.admin, keys, 1)),
    ...(await authority.holdersOf(ROLES[role], keys, 1)),
  ];
  return Math.max(0, ...peers.map(({ delay }) => delay));
}

async function matterOf({ address, manager }: Authority, role: Role, data: string): Promise<Matter> {
  return {
    target: address,
    prefix: dataSlice(data, 0, SUBJECT_BYTES),
    roleId: await manager.getRoleAdmin(ROLES[role]),
    known: [data],
  };
}
