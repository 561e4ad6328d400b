// How a committee's tasks find it, and check what they were given against it.
import { readCommittee } from "../../src/chain/committee";
import type { ProposalInWords } from "../../src/client/proposal-words";
import { UserError } from "../../src/errors";
import { ifGiven, parseApplicationId, parseCount } from "../../src/input/values";
import type { TaskContext } from "../runtime/context";
import type { Administration } from "./administration";
import { type Seat, pendingIn } from "./proposing";
import { appFlag } from "./shared";

/** One that has handed the application away is found for as long as it is still the signer. */
export async function seatOf(args: { app: string }, context: TaskContext, admin?: Administration): Promise<Seat> {
  const applicationId = parseApplicationId(args.app);
  admin?.intend({ subject: String(applicationId), known: { applicationId } });
  const hub = await context.client();
  const { owner, signer } = await hub.application(applicationId);
  for (const address of new Set([owner, signer])) {
    const committee = await readCommittee(hub.provider, hub.deployment, applicationId, address);
    if (committee !== undefined) return { hub, applicationId, committee };
  }
  throw new UserError(
    `Application ${applicationId} has no committee.`,
    "Check --app. Its owner can create one with committee:create.",
  );
}

export async function requireMember({ hub, committee }: Seat, caller: string): Promise<void> {
  if (!committee.members.includes(caller)) await hub.refuse("NotMember", { caller });
}

/** @param typed The number that it must have, so that nobody acts on a proposal that has taken another's place. */
export async function requirePending(seat: Seat, typed?: string): Promise<ProposalInWords> {
  const number = ifGiven(typed, parseCount, "proposal number");
  const pending = await pendingIn(seat);
  if (pending === undefined)
    throw new UserError(`Application ${seat.applicationId} has no pending proposal.`, "Check --app.");
  if (number === undefined || BigInt(number) === pending.number) return pending;
  throw new UserError(
    `Proposal ${number} is not pending, and proposal ${pending.number} is.`,
    `Read that one first, with status${appFlag(seat.applicationId)}.`,
  );
}
