import { existsSync } from "node:fs";
import type { Proposal } from "../../src/chain/committee";
import { announcedCode } from "../../src/client/proposal-words";
import { UserError, messageOf } from "../../src/errors";
import { ifGiven, parseHash } from "../../src/input/values";
import { Approvals, approvalOfCode } from "../../src/processor/cosign/approvals";
import type * as defined from "../definitions/committee";
import type { TaskContext } from "../runtime/context";
import type { ActionOf, ArgsOf } from "../runtime/define-task";
import { withUpgrades } from "./announced-code";
import { followOptions } from "./following";
import { type Seat, showProposal } from "./proposing";
import { requireMember, requirePending, seatOf } from "./seat";

type Args = ArgsOf<typeof defined.approve.params>;

/** What approving a proposal approves: itself, and the code that it announces. */
export const approvalsOf = ({ hub, applicationId }: Seat, proposal: Proposal): string[] =>
  proposal.id === undefined ? [] : [proposal.id, ...announcedCode(hub, applicationId, proposal).map(approvalOfCode)];

export const approve: ActionOf<typeof defined.approve> = async (args, context) => {
  if ((args.proposal === undefined) === (args.code === undefined))
    throw new UserError("Give exactly one of --proposal and --code.", "status shows what is pending.");
  const hash = ifGiven(args.code, parseHash, "module's hash");
  const member = (await context.chain()).address(args.from);
  const seat = await seatOf(args, context);
  await requireMember(seat, member);
  const result = await (hash === undefined
    ? approveProposal(args, context, seat, member)
    : approveCode(args, context, seat, member, hash));
  return { applicationId: seat.applicationId, member, approved: !args.revoke, ...result };
};

async function approveProposal(args: Args, context: TaskContext, seat: Seat, member: string): Promise<object> {
  const proposal = await requirePending(seat, args.proposal);
  showProposal(context, proposal);
  if (proposal.id === undefined) {
    throw new UserError(
      `The calls of proposal ${proposal.number} cannot be read, so it cannot be approved.`,
      "Try another node, or object to it with committee:object.",
    );
  }
  const file = record(args, context, member, approvalsOf(seat, proposal));
  const code = announcedCode(seat.hub, seat.applicationId, proposal);
  if (code.length > 0) context.out.line("That holds for the code that it announces too.");
  context.out.line(
    proposal.objectors.includes(member)
      ? `The objection of ${member} stands all the same. Only a new proposal is free of it.`
      : `The co-signer of ${member} will ${args.revoke ? "object after half of the delay" : "not object"}, if it uses that directory.`,
  );
  return { proposal: proposal.number, actions: proposal.actions, code, file };
}

async function approveCode(
  args: Args,
  context: TaskContext,
  { hub, applicationId }: Seat,
  member: string,
  hash: string,
): Promise<object> {
  const { code } = await withUpgrades(context, hub, applicationId, { kind: "unknown" });
  if (!args.revoke && code.upgradesUnknown === undefined && !code.upgrades?.some((each) => each.hash === hash))
    context.out.notice(`Warning: application ${applicationId} has no such code pending or queued. Check the hash.`);
  const file = record(args, context, member, [approvalOfCode(hash)]);
  const signs = args.revoke ? "signs nothing" : "goes on signing";
  context.out.line(`The co-signer of ${member} ${signs} while ${hash} is announced, if it uses that directory.`);
  return { code: [hash], file };
}

/** Writes the approvals, or with `--revoke` removes them. It gives the file of the first that it wrote. */
function record(args: Args, context: TaskContext, member: string, ids: string[]): string | undefined {
  const { dataDir } = followOptions(args, context);
  if (dataDir === undefined) throw new UserError("A throw-away chain has no data directory.", "Give --data-dir.");
  if (!existsSync(dataDir))
    context.out.notice(`Warning: no co-signer has run in ${dataDir}. If yours uses another --data-dir, give that.`);
  const approvals = new Approvals(dataDir, member);
  let file: string | undefined;
  try {
    if (args.revoke) for (const id of ids) approvals.remove(id);
    else [file] = ids.map((id) => approvals.add(id));
  } catch (error) {
    throw new UserError(`The approval cannot be written to ${dataDir}: ${messageOf(error)}`, "Check --data-dir.");
  }
  context.out.line(`${args.revoke ? `No longer approved, in ${dataDir}` : `Approved, in ${file}`}. Nothing was sent.`);
  return file;
}
