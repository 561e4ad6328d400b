import { Interface, type InterfaceAbi } from "ethers";
import type { DeploymentRecords } from "../../src/operations/deploy/records";
import { ROLES, type Role } from "../../src/operations/deploy/roles";
import { UserError } from "../../src/errors";
import type { TaskContext } from "../runtime/context";
import type { ArgsOf } from "../runtime/define-task";
import { TaskFailure } from "../runtime/run-action";
import { quoted } from "../../src/input/text";
import { formatDuration, parseDuration } from "../../src/input/values";
import {
  Authority,
  type RoleHolder,
  type ScheduledCall,
  missingHistory,
  roleName,
} from "../../src/operations/upgrade/authority";
import type { Actor } from "../../src/operations/upgrade/delayed-call";
import { type RoleChange, grantRole, revokeRole } from "../../src/operations/upgrade/role-changes";
import type { grantParams, revokeParams } from "../roles";
import { networkOf, reportProgress, searchOptions, showTime } from "./administration";

export async function roles(context: TaskContext): Promise<object> {
  const network = await networkOf(context);
  const authority = await Authority.of(network, searchOptions(context));
  await authority.search();
  const complete = authority.isComplete;
  const guesses = complete ? [] : (await context.chain()).accounts;
  const holders = (await authority.holders(guesses)).map((holder) => ({ role: roleName(holder.roleId), ...holder }));
  const vacant = Object.keys(ROLES).filter((name) => !holders.some(({ role }) => role === name));
  const scheduled = (await authority.scheduled()).map((call) => ({ ...call, call: describe(call, network.records) }));

  const rows = holders.map((holder) => [`${holder.role} (${holder.roleId})`, holder.account, showDelay(holder)]);
  await context.out.table(["Role", "Holder", "Delay"], rows, "left");
  if (complete && vacant.length > 0) context.out.line(`Nobody holds: ${vacant.join(", ")}.`);
  for (const { caller, call, readyAt } of scheduled) {
    context.out.line(`Scheduled for ${showTime(readyAt)} by ${caller}: ${call}`);
  }
  const result = { accessManager: authority.address, holders, scheduled, complete };
  if (complete) return result;
  throw new TaskFailure(...missingHistory("there may be more holders and scheduled calls than these"), result);
}

export async function grant(args: ArgsOf<typeof grantParams>, context: TaskContext): Promise<object> {
  const delay = args.delay === undefined ? undefined : parseDelay(args.delay);
  const [authority, actor, change] = await prepare(args, context);
  const { role, account } = change;
  const progress = await grantRole(authority, actor, { ...change, delay });
  const holder = await authority.holder(ROLES[role], account);
  const holds = `holds the ${role} role.${holder ? ` Delay: ${showDelay(holder)}.` : ""}`;
  reportProgress(context, progress, {
    executed: `${account} now ${holds}`,
    unchanged: `${account} already ${holds}`,
    cancelling: args.cancel,
  });
  return { role, account, ...progress };
}

export async function revoke(args: ArgsOf<typeof revokeParams>, context: TaskContext): Promise<object> {
  const [authority, actor, change] = await prepare(args, context);
  const { role, account } = change;
  const progress = await revokeRole(authority, actor, change);
  reportProgress(context, progress, {
    executed: `${account} no longer holds the ${role} role.`,
    unchanged: `${account} does not hold the ${role} role.`,
    cancelling: args.cancel,
  });
  return { role, account, ...progress };
}

async function prepare(
  args: ArgsOf<typeof revokeParams>,
  context: TaskContext,
): Promise<[Authority, Actor, RoleChange]> {
  const role = parseRole(args.role);
  const chain = await context.chain();
  const change = { role, account: chain.address(args.account), cancel: args.cancel };
  const actor = { signer: chain.signer(args.from), accounts: chain.accounts };
  return [await Authority.of(await networkOf(context), searchOptions(context)), actor, change];
}

function parseRole(text: string): Role {
  const name = text.trim().toLowerCase();
  if (Object.hasOwn(ROLES, name)) return name as Role;
  throw new UserError(`There is no role ${quoted(text)}.`, `Give one of: ${Object.keys(ROLES).join(", ")}.`);
}

const parseDelay = (text: string): number => (/^0+[dhms]?$/i.test(text.trim()) ? 0 : parseDuration(text));

function showDelay({ delay, nextDelay }: RoleHolder): string {
  const show = (seconds: number): string => (seconds === 0 ? "none" : formatDuration(seconds));
  return nextDelay ? `${show(delay)}, then ${show(nextDelay.delay)} from ${showTime(nextDelay.from)}` : show(delay);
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
