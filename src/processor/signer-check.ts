import { Contract, type Signer, ZeroAddress, ZeroHash } from "ethers";
import { type Committee, readCommittee } from "../chain/committee";
import { answerOf } from "../chain/failures";
import type { Transport } from "../chain/transport";
import { UserError, coded } from "../errors";
import { signStateUpdate, stateUpdateDigest } from "../protocol/typed-data";
import type { EndpointId } from "../protocol/types";
import { ProcessorEndpoint__factory } from "../typechain";

const ERC_1271 = ["function isValidSignature(bytes32, bytes) view returns (bytes4)"];
const VALID = "0x1626ba7e";

export class WrongSignerError extends UserError {
  constructor(applicationId: bigint, signer: string) {
    super(
      `Application ${applicationId} takes updates signed by ${signer}, not by this key.`,
      "Use that signer's key, or have the owner run app:signer.",
    );
  }
}

/** Throws unless a member and so many co-signers can sign for the application's signer, which is `committee` if it is one. */
export function requireQuorum(
  applicationId: bigint,
  committee: Committee | undefined,
  member: string,
  cosigners: number,
): Committee {
  if (committee === undefined) {
    const remedy = coded("noCommittee", "Name no co-signers, or create a committee first.");
    throw new UserError(`The signer of application ${applicationId} is not a committee.`, remedy);
  }
  const { members, threshold } = committee;
  if (!members.includes(member)) {
    const cause = `Application ${applicationId} is signed for by a committee, and ${member} is not a member.`;
    throw new UserError(cause, `Use the key of one of ${members.join(", ")}.`);
  }
  if (1 + cosigners >= threshold) return committee;
  throw new UserError(
    `Application ${applicationId} takes updates that ${threshold} members have signed, and ${cosigners === 1 ? "one co-signer is" : `${cosigners || "no"} co-signers are`} named.`,
    coded("cosignersNeeded", "Name the other members' co-signers."),
  );
}

/** Throws if the endpoint would refuse this key's updates. The processor itself reports a missing or frozen application. */
export async function requireSigner(
  provider: Transport,
  deployment: EndpointId,
  applicationId: bigint,
  key: Signer,
  cosigners?: number,
): Promise<void> {
  const endpoint = ProcessorEndpoint__factory.connect(deployment.address, provider);
  const { signer, frozen } = await endpoint.getApplication(applicationId);
  if (frozen || signer === ZeroAddress) return;
  const address = await key.getAddress();
  if (signer === address && cosigners === undefined) return;
  const committee = await readCommittee(provider, deployment, applicationId, signer);
  if (committee || cosigners !== undefined)
    return void requireQuorum(applicationId, committee, address, cosigners ?? 0);
  if ((await provider.getCode(signer)) !== "0x") {
    // Only the contract knows whose signatures it takes. The endpoint refuses an empty update, so this one is harmless.
    const roots = { previousRoot: ZeroHash, newRoot: ZeroHash };
    const update = { applicationId, firstIndex: 0n, ...roots, settlements: [], diff: "0x" };
    const signed = [stateUpdateDigest(deployment, update), await signStateUpdate(key, deployment, update)];
    const verdict = new Contract(signer, ERC_1271, provider).isValidSignature(...signed, { from: deployment.address });
    if ((await answerOf(verdict)) === VALID) return;
  }
  throw new WrongSignerError(applicationId, signer);
}
