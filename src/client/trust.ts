// Who could take an application's funds, in the same words for the tasks and the page.
import { ZeroAddress } from "ethers";
import { isDelegation } from "../chain/code";
import { type Committee, gapIn, readCommittee, readProposal } from "../chain/committee";
import type { ApplicationRecord } from "./application";
import type { HubConnection } from "./hub";
import { FORMATS, type ProposalInWords, listed, proposalInWords } from "./proposal-words";

export interface Trust {
  /** Who could take the funds. */
  sentence: string;
  /** Only if it keeps the funds from any one party: as both signer and owner, with the application on offer to nobody. */
  committee?: Committee;
  /** With a committee: whether its delay is below or above `freezeAfter`, and what follows. */
  delayNote?: string;
  /** Whether a committee is the owner, so that an overdue request lets anyone freeze, whatever else has settled. */
  freezesOverdue: boolean;
  /** What such an owner has pending. */
  proposal?: ProposalInWords;
}

const NUMBERS =
  "one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen".split(" ");

export const inWords = (count: number): string => NUMBERS[count - 1] ?? String(count);

/** @param blockTag That at which `app` was read. */
export async function trustOf(
  hub: HubConnection,
  app: ApplicationRecord,
  blockTag: number,
  formats = FORMATS,
): Promise<Trust> {
  const { provider, deployment } = hub;
  if (app.frozen)
    return { sentence: "It is frozen, so no signer or owner can change a balance any more.", freezesOverdue: false };

  const roles = { signer: app.signer, owner: app.owner, "next owner": app.pendingOwner };
  const holders = await Promise.all(
    [...new Set(Object.values(roles))]
      .filter((address) => address !== ZeroAddress)
      .map(async (address) => {
        const code = await provider.getCode(address, blockTag);
        const held = Object.entries(roles).flatMap(([role, holder]) => (holder === address ? role : []));
        return { address, isKey: code === "0x" || isDelegation(code), held };
      }),
  );
  const parties = holders.map(
    ({ address, isKey, held }) =>
      `by ${isKey ? "one key" : "whoever controls a contract"} (${address}, the ${listed(held)})`,
  );
  const sentence = `The funds could be taken ${parties.join(", or ")}.`;
  const isOwnerKey = holders.some(({ address, isKey }) => isKey && address === app.owner);
  const owner = isOwnerKey ? undefined : await readCommittee(provider, deployment, app.id, app.owner, blockTag);
  if (owner === undefined) return { sentence, freezesOverdue: false };

  const pending = await readProposal(provider, owner, blockTag);
  const owned = {
    freezesOverdue: true,
    proposal: pending && (await proposalInWords(hub, app.id, owner, pending, formats)),
  };
  if (app.signer !== owner.address || gapIn(owner, app) !== undefined) return { sentence, ...owned };
  // It may be due already, and may hand the application to anyone.
  const proviso = pending && !pending.isBlocked ? ", but a pending proposal may change that" : "";
  return {
    sentence: `The funds could be taken by ${quorumOf(owner)}${proviso}.`,
    committee: owner,
    delayNote: delayNoteOf(owner.delay, app.freezeAfter, formats),
    ...owned,
  };
}

/** Such as "any two of these three: A, B and C". */
export function quorumOf({ members, threshold }: Pick<Committee, "members" | "threshold">): string {
  if (members.length === 1) return `one key (${members[0]}, the committee's only member)`;
  const all = `these ${inWords(members.length)}`;
  return `${threshold === members.length ? `${all} together` : `any ${inWords(threshold)} of ${all}`}: ${listed(members)}`;
}

export function delayNoteOf(delay: bigint, freezeAfter: bigint, { duration } = FORMATS): string {
  const relation = delay < freezeAfter ? "below" : delay > freezeAfter ? "above" : "the same as";
  const lostKey =
    delay < freezeAfter
      ? "A lost key can be replaced before anyone may freeze the application."
      : "If it stops for a lost key, anyone may freeze the application before that key can be replaced.";
  const users =
    delay > freezeAfter
      ? "Users who act at once can leave before a proposal is due, even if no member objects."
      : "Users cannot force their way out before a proposal is due, so they rely on members to object to a harmful one.";
  return `The committee's delay of ${duration(delay)} is ${relation} the ${duration(freezeAfter)} that a freeze waits. ${lostKey} ${users}`;
}
