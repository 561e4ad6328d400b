import { ZeroAddress } from "ethers";
import type { Committee } from "../../src/chain/committee";
import { announcedCode } from "../../src/client/proposal-words";
import { delayNoteOf, quorumOf } from "../../src/client/trust";
import { UserError } from "../../src/errors";
import { formatAmount } from "../../src/input/amounts";
import { formatDuration, ifGiven, parseCount, parseDuration } from "../../src/input/values";
import { checkedTerms, hasTerms } from "../../src/operations/committee/terms";
import { Approvals } from "../../src/processor/cosign/approvals";
import { ETH } from "../../src/protocol/types";
import type * as defined from "../definitions/committee";
import type { TaskContext } from "../runtime/context";
import type { ActionOf } from "../runtime/define-task";
import { type Administration, administer } from "./administration";
import { approvalsOf } from "./committee-approve";
import { parseMembers } from "./committee-create";
import { followOptions } from "./following";
import { type Seat, actAs, committeeAbi, executionOf, pendingIn, propose, showProposal } from "./proposing";
import { requireMember, requirePending, seatOf } from "./seat";
import { accountFlag, amountJson, appFlag, tense } from "./shared";

export { approve } from "./committee-approve";
export { create } from "./committee-create";

export const members: ActionOf<typeof defined.members> = administer(async (args, context, admin) => {
  if ((args.members ?? args.threshold ?? args.delay) === undefined)
    throw new UserError("There is nothing to change.", "Give --members, --threshold or --delay.");
  const seat = await seatOf(args, context, admin);
  const { hub, applicationId, committee } = seat;
  const keys = ifGiven(args.members, parseMembers, admin.chain) ?? committee.members;
  const usual = committee.threshold === committee.members.length ? keys.length : committee.threshold;
  const terms = await checkedTerms(hub, {
    members: keys,
    threshold: ifGiven(args.threshold, parseCount, "threshold") ?? usual,
    delay: BigInt(ifGiven(args.delay, parseDuration) ?? committee.delay),
  });
  if (terms.delay !== committee.delay)
    context.out.line(
      `With this change: ${delayNoteOf(terms.delay, (await hub.application(applicationId)).freezeAfter)}`,
    );

  const outcome = `a delay of ${formatDuration(terms.delay)}, with updates signed by ${quorumOf(terms)}`;
  admin.intend({ what: `give application ${applicationId}'s committee ${outcome}`, alwaysWaits: true });
  actAs(context, admin, seat);
  const data = committeeAbi.encodeFunctionData("configure", [terms.members, terms.threshold, terms.delay]);
  const transactionHash = hasTerms(committee, terms) ? undefined : await send(context, args, committee, data);
  context.out.line(`The committee ${tense(transactionHash)} has ${outcome}.`);
  return { applicationId, committee: { ...committee, ...terms }, transactionHash };
});

export const object: ActionOf<typeof defined.object> = administer(async (args, context, admin) => {
  const member = admin.signer.address;
  const seat = await seatOf(args, context, admin);
  await requireMember(seat, member);
  const pending = await requirePending(seat, args.proposal);
  const { number, objectors } = pending;
  const { dataDir } = followOptions(args, context);
  // First, so that the co-signer objects even if this transaction fails.
  if (!args.dryRun && dataDir !== undefined)
    for (const id of approvalsOf(seat, pending)) new Approvals(dataDir, member).remove(id);
  admin.intend({ what: `object to proposal ${number}` });
  const data = committeeAbi.encodeFunctionData("object", [number]);
  const transactionHash = objectors.includes(member) ? undefined : await send(context, args, seat.committee, data);
  const after = await pendingIn(seat);
  if (after !== undefined) showProposal(context, after);
  const isBlocked = after?.number === number && after.isBlocked;
  return { applicationId: seat.applicationId, member, proposal: number, isBlocked, transactionHash };
});

export const proposal: ActionOf<typeof defined.proposal> = administer(async (args, context, admin) => {
  if ([args.execute, args.withdraw, args.renew].filter(Boolean).length !== 1)
    throw new UserError("Give exactly one of --execute, --withdraw and --renew.", "status shows what is pending.");
  const seat = await seatOf(args, context, admin);
  const { applicationId, committee } = seat;
  const pending = await requirePending(seat, args.proposal);
  const { number, calls } = pending;
  showProposal(context, pending);
  const verb = args.execute ? "execute" : args.withdraw ? "withdraw" : "renew";
  admin.intend({ what: `${verb} proposal ${number}`, check: `status${appFlag(applicationId)}` });

  if (args.renew) {
    if (!pending.isBlocked)
      throw new UserError(`Proposal ${number} is not blocked.`, "Wait until it is due, or give --withdraw.");
    if (calls === undefined)
      throw new UserError(
        `The calls of proposal ${number} cannot be read.`,
        "Give --withdraw, and propose them again.",
      );
    return { status: "scheduled", applicationId, ...(await propose(context, admin, seat, calls)) };
  }
  const step = args.execute
    ? executionOf(seat, pending)
    : { to: committee.address, data: committeeAbi.encodeFunctionData("propose", [[]]) };
  const { hash } = await admin.signer.take({ ...step, purpose: args.execute ? "execute" : "cancel" });
  context.out.line(`Proposal ${number} is ${args.execute ? "executed" : "withdrawn"}.`);
  if (args.execute && announcedCode(seat.hub, applicationId, pending).length > 0) {
    const supply = context.command(`app:upgrade${appFlag(applicationId)} --wasm FILE`);
    context.out.line(`The upgrade delay starts once someone has supplied the module, with ${supply}`);
  }
  return { status: args.execute ? "executed" : "cancelled", applicationId, proposal: number, transactionHash: hash };
});

export const operator: ActionOf<typeof defined.operator> = administer(async (args, context, admin) => {
  if ([args.to !== undefined, args.accept, args.revoke, args.collect !== undefined].filter(Boolean).length !== 1) {
    throw new UserError(
      "Give exactly one of --to, --accept, --revoke and --collect.",
      "The operator offers its role with --to, and the new operator takes over with --accept.",
    );
  }
  const { chain, signer } = admin;
  const seat = await seatOf(args, context, admin);
  if (args.collect !== undefined) return collect(context, admin, seat, chain.address(args.collect));
  const { applicationId, committee } = seat;
  const offeredTo = args.to === undefined ? ZeroAddress : chain.address(args.to);
  const wanted = { operator: args.accept ? signer.address : committee.operator, pendingOperator: offeredTo };
  const isSo = wanted.operator === committee.operator && wanted.pendingOperator === committee.pendingOperator;
  if (args.accept && !isSo && committee.pendingOperator === ZeroAddress) {
    const remedy = `The operator, ${committee.operator}, must first run committee:operator --to.`;
    throw new UserError("The operator's role is not on offer.", remedy);
  }
  const offer = offeredTo === ZeroAddress ? "nobody" : offeredTo;
  const role = `the operator's role in application ${applicationId}`;
  admin.intend({ what: args.accept ? `take over ${role}` : `offer ${role} to ${offer}` });
  const data = args.accept
    ? committeeAbi.encodeFunctionData("acceptOperator")
    : committeeAbi.encodeFunctionData("proposeOperator", [offeredTo]);
  const transactionHash = isSo ? undefined : await send(context, args, committee, data);
  context.out.line(`The committee's operator is ${wanted.operator}, and the role is on offer to ${offer}.`);
  if (offeredTo !== ZeroAddress) {
    const accept = `committee:operator --accept${appFlag(applicationId)}${accountFlag("from", offeredTo, chain)}`;
    context.out.line(`That account takes over with ${context.command(accept)}`);
  }
  return { applicationId, committee: { ...committee, ...wanted }, transactionHash };
});

async function collect(context: TaskContext, admin: Administration, seat: Seat, recipient: string): Promise<object> {
  const { hub, applicationId, committee } = seat;
  await hub.requireRecipient(recipient);
  const owed = await hub.endpoint.pendingClaims(ETH, committee.address);
  const amount = formatAmount(owed, hub.tokens.coin);
  admin.intend({ what: `pay the committee's ${amount} to ${recipient}`, subject: `${applicationId}.collect` });
  const data = committeeAbi.encodeFunctionData("collect", [recipient]);
  const transactionHash = owed === 0n ? undefined : await send(context, admin.args, committee, data);
  context.out.line(owed === 0n ? "The committee is owed nothing." : `Paid ${amount} to ${recipient}.`);
  return { applicationId, recipient, ...amountJson(owed, hub.tokens.coin), transactionHash };
}

async function send(context: TaskContext, args: { from: string }, committee: Committee, data: string): Promise<string> {
  return (await (await context.client(args.from)).send(Promise.resolve({ to: committee.address, data }))).hash;
}
