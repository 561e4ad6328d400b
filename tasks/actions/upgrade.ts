import { Tokens } from "../../src/client/tokens";
import { UserError } from "../../src/errors";
import { formatAmount } from "../../src/input/amounts";
import { formatTime } from "../../src/input/values";
import type { TaskContext } from "../runtime/context";
import type { ActionOf } from "../runtime/define-task";
import { TaskFailure } from "../runtime/run-action";
import { cancelUpgrade, checkUpgrade, upgrade as upgradeProxy } from "../../src/operations/upgrade/upgrade";
import { missingHistory } from "../../src/operations/upgrade/authority";
import type * as defined from "../definitions/upgrade";
import { Administration, NOTHING_TO_CANCEL, networkOf, searchOptions } from "./administration";

export const upgrade: ActionOf<typeof defined.upgrade> = async (args, context) => {
  if (args.check && args.cancel) throw new UserError("--check and --cancel do not go together.", "Give one.");
  const name = args.contract.trim();
  if (args.check) return check(name, context);

  const admin = await Administration.open(args, context);
  admin.intend({ what: args.cancel ? `cancel the upgrade of ${name}` : `upgrade ${name}`, subject: name });
  return admin.run(async () => {
    const { signer, chain } = admin;
    const options = { name, signer, accounts: chain.accounts, dryRun: args.dryRun, ...searchOptions(context) };
    const result = await (args.cancel ? cancelUpgrade : upgradeProxy)(await admin.deployer(), options);
    if (!args.cancel) admin.intend({ what: `upgrade ${name} to ${result.implementation}` });
    await admin.report(result, {
      executed: `Upgraded ${name}. Its implementation is ${result.implementation}, whose code matches this build.`,
      unchanged: args.cancel
        ? NOTHING_TO_CANCEL
        : `Nothing to upgrade: the code of ${name}'s implementation, ${result.implementation}, matches this build.`,
    });
    return { contract: name, ...result };
  });
};

/** Fails unless this build is what the proxy will run once everything scheduled is executed. */
async function check(name: string, context: TaskContext): Promise<object> {
  const options = { name, accounts: (await context.chain()).accounts, ...searchOptions(context) };
  const result = { contract: name, ...(await checkUpgrade(await networkOf(context), options)) };
  const { implementation, matchesBuild, obstacle, scheduled } = result;
  const verdict = (matches: boolean): string => (matches ? "matches this build" : "differs from this build");
  context.out.line(`${name} runs ${implementation}, whose code ${verdict(matchesBuild)}.`);
  for (const next of scheduled) {
    const when = formatTime(next.readyAt);
    context.out.line(
      `An upgrade to ${next.implementation} is scheduled for ${when}. It ${verdict(next.matchesBuild)}.`,
    );
  }
  for (const { tokenAddress, amount, recipient, readyAt } of result.returns) {
    const funds = formatAmount(amount, await new Tokens((await context.chain()).provider).info(tokenAddress));
    context.out.line(
      `A return of ${funds} to ${recipient} is scheduled for ${formatTime(readyAt)}. It changes no code.`,
    );
  }

  if (scheduled.some((next) => !next.matchesBuild)) {
    const remedy = "Check out the version that was announced, or stop the upgrade with --cancel.";
    throw new TaskFailure(`A scheduled upgrade of ${name} differs from this build.`, remedy, result);
  }
  if (!result.complete) throw new TaskFailure(...missingHistory("another upgrade may be scheduled"), result);
  if (matchesBuild) return result;
  if (obstacle !== undefined) throw new TaskFailure(obstacle, "Do not upgrade to this build.", result);
  if (scheduled.length > 0) return result;
  const remedy = "Check out the version that was deployed, or leave out --check to upgrade: this build is compatible.";
  throw new TaskFailure(`The deployed code of ${name} differs from this build.`, remedy, result);
}
