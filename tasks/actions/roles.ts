import { formatDuration, formatTime, ifGiven, parseChoice, parseDuration } from "../../src/input/values";
import { ROLES } from "../../src/operations/deploy/roles";
import { type Authority, type RoleHolder, missingHistory } from "../../src/operations/upgrade/authority";
import type { Actor } from "../../src/operations/upgrade/delayed-call";
import { type RoleChange, grantRole, revokeRole } from "../../src/operations/upgrade/role-changes";
import { listRoles } from "../../src/operations/upgrade/role-list";
import type * as defined from "../definitions/roles";
import type { TaskContext } from "../runtime/context";
import type { ActionOf, ArgsOf } from "../runtime/define-task";
import { TaskFailure } from "../runtime/run-action";
import { type Administration, NOTHING_TO_CANCEL, administer, authorityOf } from "./administration";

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

export const grant: ActionOf<typeof defined.grant> = administer(async (args, context, admin) => {
  const delay = ifGiven(args.delay, parseDelay);
  const [authority, actor, change] = await prepare(args, context, admin, "grant");
  const { role, account } = change;
  if (delay !== undefined && !args.cancel)
    admin.intend({ what: `grant the ${role} role to ${account}, with a delay of ${delay} s` });
  const progress = await grantRole(authority, actor, { ...change, delay });
  const holder = await authority.holder(ROLES[role], account);
  const holds = `holds the ${role} role.${holder ? ` Delay: ${showDelay(holder)}.` : ""}`;
  await admin.report(progress, {
    executed: `${account} now ${holds}`,
    unchanged: args.cancel ? NOTHING_TO_CANCEL : `${account} already ${holds}`,
  });
  return { role, account, ...progress };
});

export const revoke: ActionOf<typeof defined.revoke> = administer(async (args, context, admin) => {
  const [authority, actor, change] = await prepare(args, context, admin, "revoke");
  const { role, account } = change;
  const holders = await authority.holdersOf(ROLES[role], [account, ...admin.chain.accounts], 0);
  if (!args.cancel && holders.every((holder) => holder.account === account)) {
    admin.intend({
      warning: `No other holder is known, so nobody can act as ${role} until the admin grants it again.`,
    });
  }
  const progress = await revokeRole(authority, actor, change);
  await admin.report(progress, {
    executed: `${account} no longer holds the ${role} role.`,
    unchanged: args.cancel ? NOTHING_TO_CANCEL : `${account} does not hold the ${role} role.`,
  });
  return { role, account, ...progress };
});

async function prepare(
  args: Pick<ArgsOf<typeof defined.revoke.params>, "role" | "account" | "cancel">,
  context: TaskContext,
  admin: Administration,
  verb: "grant" | "revoke",
): Promise<[Authority, Actor, RoleChange]> {
  const role = parseChoice(args.role, "role", ROLES);
  const { chain, signer } = admin;
  const account = chain.address(args.account);
  const what = `${verb} the ${role} role ${verb === "grant" ? "to" : "from"} ${account}`;
  admin.intend({ what: args.cancel ? `drop the plan to ${what}` : what, subject: `${role}.${account}` });
  return [await authorityOf(context), { signer, accounts: chain.accounts }, { role, account, cancel: args.cancel }];
}

const parseDelay = (text: string): number => (/^0+[dhms]?$/i.test(text.trim()) ? 0 : parseDuration(text));

function showDelay({ delay, nextDelay }: RoleHolder): string {
  const show = (seconds: number): string => (seconds === 0 ? "none" : formatDuration(seconds));
  return nextDelay ? `${show(delay)}, then ${show(nextDelay.delay)} from ${formatTime(nextDelay.from)}` : show(delay);
}
