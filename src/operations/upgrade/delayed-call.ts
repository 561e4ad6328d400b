import type { Signer } from "ethers";
import { ROLES } from "../deploy/roles";
import { UserError } from "../../errors";
import { type Authority, type RoleHolder, type ScheduledCall, roleName } from "./authority";

export interface Actor {
  signer: Signer;
  /** The addresses of the user's other keys. If one of them holds the role, the user picked the wrong one. */
  accounts?: string[];
}

/** The calls that decide one matter, such as a proxy's implementation. Only one of them is scheduled at a time. */
export interface Matter {
  target: string;
  /** What the data of each such call starts with. */
  prefix: string;
  /** The role that may make them. */
  roleId: bigint;
}

/** A transaction, with no value, for an account whose key is elsewhere. */
export interface UnsentCall {
  purpose: "schedule" | "execute" | "cancel";
  from: string;
  to: string;
  data: string;
}

export interface Progress {
  /** `waiting` and `unsent` leave the `AccessManager` and the target as they were. */
  status: "unchanged" | "scheduled" | "waiting" | "executed" | "cancelled" | "unsent";
  transactionHash?: string;
  readyAt?: number;
  expiresAt?: number;
  /** With `unsent`: the calls that remain, and the seconds between scheduling and executing. */
  calls?: UnsentCall[];
  delay?: number;
}

export async function scheduledFor(authority: Authority, { target, prefix }: Matter): Promise<ScheduledCall[]> {
  return (await authority.scheduled()).filter((call) => call.target === target && call.data.startsWith(prefix));
}

/** Who will make the call: the holder who scheduled it, or else the signer, or else a holder whose key is elsewhere. */
export async function chooseCaller(
  authority: Authority,
  actor: Actor,
  matter: Matter,
  data: string | undefined,
): Promise<RoleHolder & { scheduled?: ScheduledCall }> {
  const role = roleName(matter.roleId);
  const holders = (await authority.holders()).filter(({ roleId }) => roleId === matter.roleId);
  if (holders.length === 0) throw new UserError(`Nobody holds the ${role} role.`, "Give it out with role:grant.");

  const pending = await scheduledFor(authority, matter);
  if (pending.some((call) => call.data !== data)) {
    throw new UserError(
      "A different version of this change is already scheduled.",
      "Finish it with the build and options that scheduled it, or run this task with --cancel first.",
    );
  }
  const self = await actor.signer.getAddress();
  const scheduleOf = (account: string): ScheduledCall | undefined => pending.find(({ caller }) => caller === account);
  const holder =
    holders.find(({ account }) => scheduleOf(account)) ??
    holders.find(({ account }) => account === self) ??
    holders.find(({ account }) => actor.accounts?.includes(account)) ??
    holders[0];
  if (holder.account !== self && actor.accounts?.includes(holder.account)) {
    const cause = scheduleOf(holder.account)
      ? `This change was scheduled by ${holder.account}, and only that account can execute it.`
      : `${self} does not hold the ${role} role.`;
    throw new UserError(cause, `Add --from ${holder.account}.`);
  }
  return { ...holder, scheduled: scheduleOf(holder.account) };
}

/** Takes a restricted call one step on: makes it if its caller may, schedules it if it must wait, or else reports. */
export async function advance(authority: Authority, actor: Actor, matter: Matter, data: string): Promise<Progress> {
  const { account: from, delay, scheduled } = await chooseCaller(authority, actor, matter, data);
  const execute: UnsentCall = { purpose: "execute", from, to: matter.target, data };
  const hasKey = from === (await actor.signer.getAddress());

  if (scheduled === undefined && delay > 0) {
    const scheduling = authority.manager.interface.encodeFunctionData("schedule", [matter.target, data, 0]);
    const schedule: UnsentCall = { purpose: "schedule", from, to: authority.address, data: scheduling };
    if (!hasKey) return { status: "unsent", calls: [schedule, execute], delay };
    const transactionHash = await send(actor.signer, schedule);
    const { readyAt, expiresAt } = (await scheduledFor(authority, matter)).find(({ caller }) => caller === from) ?? {};
    return { status: "scheduled", transactionHash, readyAt, expiresAt };
  }

  const times = scheduled && { readyAt: scheduled.readyAt, expiresAt: scheduled.expiresAt };
  if (scheduled && delay > 0 && !(await isDue(authority, scheduled))) return { status: "waiting", ...times };
  if (!hasKey) return { status: "unsent", calls: [execute], ...times };
  return { status: "executed", transactionHash: await send(actor.signer, execute) };
}

/** Cancels whatever is scheduled on a matter. Its caller and any admin may, at once. */
export async function cancel(authority: Authority, { signer }: Actor, matter: Matter): Promise<Progress> {
  const self = await signer.getAddress();
  const { isMember: isAdmin } = await authority.manager.hasRole(ROLES.admin, self);
  const calls: UnsentCall[] = [];
  let transactionHash: string | undefined;
  for (const { caller, target, data } of await scheduledFor(authority, matter)) {
    const cancelling = authority.manager.interface.encodeFunctionData("cancel", [caller, target, data]);
    const call: UnsentCall = { purpose: "cancel", from: caller, to: authority.address, data: cancelling };
    if (isAdmin || caller === self) transactionHash = await send(signer, call);
    else calls.push(call);
  }
  if (calls.length > 0) return { status: "unsent", calls, transactionHash };
  return transactionHash === undefined ? { status: "unchanged" } : { status: "cancelled", transactionHash };
}

async function isDue({ provider }: Authority, { caller, target, data, readyAt }: ScheduledCall): Promise<boolean> {
  if (((await provider.getBlock("latest"))?.timestamp ?? 0) >= readyAt) return true;
  // An idle chain's last block can be old, so try the call in the next one.
  return provider.call({ from: caller, to: target, data, blockTag: "pending" }).then(
    () => true,
    () => false,
  );
}

async function send(signer: Signer, { to, data }: UnsentCall): Promise<string> {
  const sent = await signer.sendTransaction({ to, data });
  await sent.wait();
  return sent.hash;
}
