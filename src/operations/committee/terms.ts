// The checks that come before a committee is created or changed, so that no transaction is spent on a refusal.
import { ZeroAddress } from "ethers";
import { isContract } from "../../chain/code";
import { COMMITTEE_LIMITS, type Committee } from "../../chain/committee";
import type { ApplicationRecord } from "../../client/application";
import type { HubConnection } from "../../client/hub";
import { UserError, coded } from "../../errors";
import { formatDuration } from "../../input/values";

export type CommitteeTerms = Pick<Committee, "members" | "threshold" | "delay">;

export const hasTerms = (committee: CommitteeTerms, { members, threshold, delay }: CommitteeTerms): boolean =>
  committee.members.join() === members.join() && committee.threshold === threshold && committee.delay === delay;

/** The terms as the contract takes them, with the members in ascending order. */
export async function checkedTerms(hub: HubConnection, terms: CommitteeTerms): Promise<CommitteeTerms> {
  const { members, threshold, delay } = terms;
  const { members: limit, leastDelay: least } = COMMITTEE_LIMITS;
  if (members.length > limit)
    throw new UserError(`A committee has at most ${limit} members, and ${members.length} are named.`, "Name fewer.");
  if (members.includes(ZeroAddress))
    throw new UserError("Address zero cannot be a member.", "Name the address of each member's key.");
  const repeated = members.find((member, i) => members.indexOf(member) !== i);
  if (repeated !== undefined) throw new UserError(`${repeated} is named twice.`, "Name each member once.");
  if (threshold < 1 || threshold > members.length)
    await hub.refuse("InvalidThreshold", { threshold: BigInt(threshold), members: BigInt(members.length) });
  if (delay < least) await hub.refuse("DelayTooShort", { delay, least });
  for (const member of members) {
    if (await isContract(hub.provider, member))
      throw new UserError(`${member} is a contract, and members are keys.`, "Name the key that its co-signer uses.");
  }
  return { members: [...members].sort((a, b) => (BigInt(a) < BigInt(b) ? -1 : 1)), threshold, delay };
}

/** Under a committee any overdue request allows a freeze, so a flood of requests must be neither free nor short. */
export function requireFit({
  id,
  minFee,
  freezeAfter,
}: Pick<ApplicationRecord, "id" | "minFee" | "freezeAfter">): void {
  const least = COMMITTEE_LIMITS.leastFreezeAfter;
  if (freezeAfter < least) {
    throw new UserError(
      `Application ${id} can be frozen after ${formatDuration(freezeAfter)}, and a committee needs at least ${formatDuration(least)}: a short flood of requests could end it.`,
      coded("freezesTooSoon", "That time cannot be changed. Register an application with a longer one."),
    );
  }
  if (minFee === 0n) {
    throw new UserError(
      `With a minimum fee of zero, a free flood of requests could end application ${id} under a committee.`,
      coded("feeNeeded", "Set a minimum fee above zero."),
    );
  }
}
