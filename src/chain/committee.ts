// Reading a committee, for users, processors and co-signers alike.
import { AbiCoder, type BlockTag, type Provider, ZeroAddress, keccak256 } from "ethers";
import type { EndpointId } from "../protocol/types";
import { ICommittee__factory } from "../typechain";
import { answerOf } from "./failures";

/** contracts/interfaces/ICommittee.sol documents the fields. */
export interface Committee {
  address: string;
  operator: string;
  pendingOperator: string;
  members: string[];
  threshold: number;
  delay: bigint;
}

export interface ProposedCall {
  target: string;
  value: bigint;
  data: string;
}

export interface Proposal {
  number: bigint;
  readyAt: bigint;
  objectors: string[];
  /** Whether so many have objected that it can never be executed. */
  isBlocked: boolean;
  /** Both are missing if the calls cannot be read. Unlike the number, the id names these calls on any fork. */
  calls?: ProposedCall[];
  id?: string;
}

/** The hash of each released `Committee`'s code. A change to the contract adds one, and none is ever removed. */
export const COMMITTEE_CODES = ["0x75dc0be7e4225e670bcb8f58c2d7da3020505f9b01df89e0bb3d494c41fcd76d"];

/** The contract's own. */
export const COMMITTEE_LIMITS = { members: 16, leastDelay: 86_400n, leastFreezeAfter: 86_400n };

/**
 * The committee at an address, if that has the known code and serves this application. Its deployer could have given
 * it any storage, so what the constructor checks is checked again.
 */
export async function readCommittee(
  provider: Provider,
  endpoint: EndpointId,
  applicationId: bigint,
  address: string,
  blockTag?: BlockTag,
): Promise<Committee | undefined> {
  if (!COMMITTEE_CODES.includes(keccak256(await provider.getCode(address, blockTag)))) return undefined;
  const terms = await answerOf(ICommittee__factory.connect(address, provider).terms({ blockTag }));
  if (terms?.endpoint.toLowerCase() !== endpoint.address.toLowerCase()) return undefined;
  const { operator, pendingOperator, delay } = terms;
  const [members, threshold] = [[...terms.members], Number(terms.threshold)];
  const isSound =
    terms.applicationId === applicationId &&
    members.length <= COMMITTEE_LIMITS.members &&
    members.every((member, i) => BigInt(member) > BigInt(members[i - 1] ?? 0)) &&
    threshold >= 1 &&
    threshold <= members.length &&
    delay >= COMMITTEE_LIMITS.leastDelay;
  return isSound ? { address, operator, pendingOperator, members, threshold, delay } : undefined;
}

/** The pending proposal, if there is one. @param blockTag That at which `committee` was read. */
export async function readProposal(
  provider: Provider,
  { address, members, threshold }: Committee,
  blockTag: number,
): Promise<Proposal | undefined> {
  const contract = ICommittee__factory.connect(address, provider);
  const { number, readyAt, hasObjected } = await contract.proposal({ blockTag });
  if (readyAt === 0n) return undefined;
  const objectors = members.filter((_, i) => hasObjected[i]);
  const proposal = { number, readyAt, objectors, isBlocked: members.length - objectors.length < threshold };

  // Whatever keeps them from being read, as a node's cap on a call's gas, must not hide that they are pending.
  const stored = await contract.proposedCalls({ blockTag }).catch(() => undefined);
  if (stored === undefined) return proposal;
  const calls = stored.map(({ target, value, data }) => ({ target, value, data }));
  const types = ["address", "uint64", "(address target, uint256 value, bytes data)[]"];
  return { ...proposal, calls, id: keccak256(AbiCoder.defaultAbiCoder().encode(types, [address, number, calls])) };
}

/** Why a committee that is an application's signer does not keep its funds from one party, if it does not. */
export function gapIn({ address }: Committee, app: { owner: string; pendingOwner: string }): string | undefined {
  if (app.owner !== address) return `its owner, ${app.owner}, can replace the committee as its signer at once`;
  if (app.pendingOwner !== ZeroAddress) return `it is on offer to ${app.pendingOwner}, who can take it at once`;
  return undefined;
}
