import { formatDuration, formatTime, ifGiven, parseChoice, parseDuration } from "../../src/input/values";
import { ROLES } from "../../src/operations/deploy/roles";
import { Authority, type RoleHolder, missingHistory } from "../../src/operations/upgrade/authority";
import type { Actor } from "../../src/operations/upgrade/delayed-call";
import { type RoleChange, grantRole, revokeRole } from "../../src/operations/upgrade/role-changes";
import { listRoles } from "../../src/operations/upgrade/role-list";
import type * as defined from "../definitions/roles";
import type { TaskContext } from "../runtime/context";
import type { ActionOf, ArgsOf } from "../runtime/define-task";
import { TaskFailure } from "../runtime/run-action";
import { networkOf, reportProgress, searchOptions } from "./administration";

export const roles: ActionOf<typeof defined.roles> = async (_args, context) => {
  const { out } = context;
  const list = await listRoles(await authorityOf(context), context.network().records, (await context.chain()).accounts);
  const { holders, scheduled, complete } = list;
  const vacant = Object.keys(ROLES).filter((name) => !holders.some(({ role }) => role === name));
  const rows = holders.map((holder) => [`${holder.role} (${holder.roleId})`, holder.account, showDelay(holder)]);
  await out.table(["Role", "Holder", "Delay"], rows, "left");
  if (complete && vacant.length > 0) out.line(`Nobody holds: ${vacant.join(", ")}.`);
  for (const { caller, call, readyAt } of scheduled)
    out.line(`Scheduled for ${formatTime(readyAt)} by ${caller}: ${call}`);
  if (complete) return list;
  throw new TaskFailure(...missingHistory("there may be more holders and scheduled calls than these"), list);
};

export const grant: ActionOf<typeof defined.grant> = async (args, context) => {
  const delay = ifGiven(args.delay, parseDelay);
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
};

export const revoke: ActionOf<typeof defined.revoke> = async (args, context) => {
  const [authority, actor, change] = await prepare(args, context);
  const { role, account } = change;
  const progress = await revokeRole(authority, actor, change);
  reportProgress(context, progress, {
    executed: `${account} no longer holds the ${role} role.`,
    unchanged: `${account} does not hold the ${role} role.`,
    cancelling: args.cancel,
  });
  return { role, account, ...progress };
};

async function prepare(
  args: ArgsOf<typeof defined.revoke.params>,
  context: TaskContext,
): Promise<[Authority, Actor, RoleChange]> {
  const role = parseChoice(args.role, "role", ROLES);
  const chain = await context.chain();
  const change = { role, account: chain.address(args.account), cancel: args.cancel };
  const actor = { signer: chain.signer(args.from), accounts: chain.accounts };
  return [await authorityOf(context), actor, change];
}

const authorityOf = async (context: TaskContext): Promise<Authority> =>
  Authority.of(await networkOf(context), searchOptions(context));

const parseDelay = (text: string): number => (/^0+[dhms]?$/i.test(text.trim()) ? 0 : parseDuration(text));

function showDelay({ delay, nextDelay }: RoleHolder): string {
  const show = (seconds: number): string => (seconds === 0 ? "none" : formatDuration(seconds));
  return nextDelay ? `${show(delay)}, then ${show(nextDelay.delay)} from ${formatTime(nextDelay.from)}` : show(delay);
}
