import type { Signer } from "ethers";
import { answerOf } from "../../chain/failures";
import { type Step, canSend, dispatch } from "../../client/stand-in";
import { ROLES } from "../deploy/roles";
import { UserError, coded } from "../../errors";
import { type Authority, type RoleHolder, type ScheduledCall, missingHistory, roleName } from "./authority";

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
  /** The data of those that are known here, which can be looked up without the logs. */
  known: string[];
}

/** A transaction that this run does not send. */
export interface UnsentCall {
  purpose: Step["purpose"];
  from: string;
  to: string;
  data: string;
  value?: bigint;
}

/** Who makes a restricted call, how long it waits, and whether it has scheduled the call. */
type Caller = Pick<RoleHolder, "account" | "delay"> & { scheduled?: ScheduledCall };

export interface Progress {
  /** `waiting` and `unsent` leave the `AccessManager` and the target as they were. Only a proposal is `blocked`. */
  status: "unchanged" | "scheduled" | "waiting" | "executed" | "cancelled" | "unsent" | "blocked";
  /** The number of the committee's proposal, if the change waits as one. That never expires. */
  proposal?: bigint;
  transactionHash?: string;
  readyAt?: number;
  expiresAt?: number;
  /** The calls that remain for a sender who cannot send here, and the seconds between scheduling and executing. */
  calls?: UnsentCall[];
  delay?: number;
  /** In a dry run: where the contract that the calls need would be deployed. */
  undeployed?: string;
  /** Set by a cancellation that did not read all history, and so may have left another call on the matter. */
  partial?: true;
}

export async function scheduledFor(
  authority: Authority,
  matter: Matter,
  holders: RoleHolder[],
): Promise<ScheduledCall[]> {
  const { target, prefix, known } = matter;
  const calls = holders.flatMap(({ account: caller }) => known.map((data) => ({ caller, target, data })));
  return (await authority.scheduled(calls)).filter((call) => call.target === target && call.data.startsWith(prefix));
}

/** The addresses of all the user's keys. */
export const keysOf = async ({ signer, accounts = [] }: Actor): Promise<string[]> => [
  await signer.getAddress(),
  ...accounts,
];

/** Who will make the call: the holder who scheduled it, or else the signer, or else a holder whose key is elsewhere. */
export async function chooseCaller(
  authority: Authority,
  actor: Actor,
  matter: Matter,
  data: string | undefined,
): Promise<Caller> {
  const role = roleName(matter.roleId);
  const holders = await authority.holdersOf(matter.roleId, await keysOf(actor), 1);
  if (holders.length === 0) throw new UserError(`Nobody holds the ${role} role.`, "Give it out with role:grant.");

  const pending = await scheduledFor(authority, matter, holders);
  if (pending.some((call) => call.data !== data)) {
    throw new UserError(
      "A different version of this change is already scheduled.",
      coded("otherScheduled", "Finish it with the build and options that scheduled it, or cancel it first."),
    );
  }
  const self = await actor.signer.getAddress();
  const scheduleOf = (account: string): ScheduledCall | undefined => pending.find(({ caller }) => caller === account);
  const holder =
    holders.find(({ account }) => scheduleOf(account)) ??
    holders.find(({ account }) => account === self) ??
    holders.find(({ account }) => actor.accounts?.includes(account)) ??
    holders[0];
  // The user has the holder's key, or has named a multisig, and either way meant another sender.
  const isMultisig = actor.accounts !== undefined && !actor.accounts.includes(self);
  if (holder.account !== self && (isMultisig || actor.accounts?.includes(holder.account))) {
    const cause = scheduleOf(holder.account)
      ? `This change was scheduled by ${holder.account}, and only that account can execute it.`
      : `${self} does not hold the ${role} role.`;
    throw new UserError(cause, coded("otherSender", `Send it from ${holder.account}.`, { account: holder.account }));
  }
  return { ...holder, scheduled: scheduleOf(holder.account) };
}

/** Takes a restricted call one step on: makes it if its caller may, schedules it if it must wait, or else reports. */
export async function advance(authority: Authority, actor: Actor, matter: Matter, data: string): Promise<Progress> {
  return advanceAs(authority, actor.signer, await chooseCaller(authority, actor, matter, data), matter.target, data);
}

/** The same, for a caller who has been chosen. */
export async function advanceAs(
  authority: Authority,
  signer: Signer,
  { account: from, delay, scheduled }: Caller,
  target: string,
  data: string,
): Promise<Progress> {
  const execute: UnsentCall = { purpose: "execute", from, to: target, data };
  const sends = canSend(signer) && from === (await signer.getAddress());

  if (scheduled === undefined && delay > 0) {
    const scheduling = authority.manager.interface.encodeFunctionData("schedule", [target, data, 0]);
    const schedule: UnsentCall = { purpose: "schedule", from, to: authority.address, data: scheduling };
    if (!sends) return { status: "unsent", calls: [schedule, execute], delay };
    const transactionHash = await send(authority, signer, schedule);
    const { readyAt, expiresAt } = (await authority.scheduleOf({ caller: from, target, data })) ?? {};
    return { status: "scheduled", transactionHash, readyAt, expiresAt };
  }

  const times = scheduled && { readyAt: scheduled.readyAt, expiresAt: scheduled.expiresAt };
  const isEarly = scheduled !== undefined && delay > 0 && !(await isDue(authority, scheduled));
  if (!sends) return { status: isEarly ? "waiting" : "unsent", calls: [execute], ...times };
  if (isEarly) return { status: "waiting", ...times };
  return { status: "executed", transactionHash: await send(authority, signer, execute) };
}

/** Cancels whatever is scheduled on a matter. Its caller and any admin may, at once. */
export async function cancel(authority: Authority, actor: Actor, matter: Matter): Promise<Progress> {
  const { signer } = actor;
  const holders = await authority.holdersOf(matter.roleId, await keysOf(actor), 0);
  let scheduled = await scheduledFor(authority, matter, holders);
  // A cancellation is urgent, so it waits for a search of all history only if it has nothing to cancel yet.
  if (scheduled.length === 0 && !authority.isComplete) {
    await authority.search();
    scheduled = await scheduledFor(authority, matter, holders);
  }
  if (scheduled.length === 0) {
    if (authority.isComplete) return { status: "unchanged" };
    throw new UserError(...missingHistory("it cannot tell whether there is anything to cancel"));
  }

  const self = await signer.getAddress();
  const { isMember: isAdmin } = await authority.manager.hasRole(ROLES.admin, self);
  const calls: UnsentCall[] = [];
  let transactionHash: string | undefined;
  for (const { caller, target, data } of scheduled) {
    const cancelling = authority.manager.interface.encodeFunctionData("cancel", [caller, target, data]);
    const from = isAdmin ? self : caller;
    if (from !== self && actor.accounts?.includes(self) === false) {
      throw new UserError(
        `${self} did not schedule this change, and is no admin.`,
        coded("otherSender", `Send it from ${caller}.`, { account: caller }),
      );
    }
    const call: UnsentCall = { purpose: "cancel", from, to: authority.address, data: cancelling };
    if (from === self && canSend(signer)) transactionHash = await send(authority, signer, call);
    else calls.push(call);
  }
  const done = { transactionHash, ...(authority.isComplete ? {} : { partial: true as const }) };
  return calls.length > 0 ? { status: "unsent", calls, ...done } : { status: "cancelled", ...done };
}

async function isDue({ provider }: Authority, { caller, target, data, readyAt }: ScheduledCall): Promise<boolean> {
  if (((await provider.getBlock("latest"))?.timestamp ?? 0) >= readyAt) return true;
  // An idle chain's last block can be old, so try the call in the next one.
  return (await answerOf(provider.call({ from: caller, to: target, data, blockTag: "pending" }))) !== undefined;
}

async function send({ provider }: Authority, signer: Signer, { purpose, to, data }: UnsentCall): Promise<string> {
  return (await dispatch(provider, signer, { purpose, to, data })).hash;
}
