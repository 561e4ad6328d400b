import { Contract, type Signer, ZeroAddress, ZeroHash } from "ethers";
import { answerOf } from "../chain/failures";
import type { Transport } from "../chain/transport";
import { UserError } from "../errors";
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

/** Throws if the endpoint would refuse this key's updates. The processor itself reports a missing or frozen application. */
export async function requireSigner(
  provider: Transport,
  deployment: EndpointId,
  applicationId: bigint,
  key: Signer,
): Promise<void> {
  const endpoint = ProcessorEndpoint__factory.connect(deployment.address, provider);
  const { signer, frozen } = await endpoint.getApplication(applicationId);
  if (frozen || signer === ZeroAddress || signer === (await key.getAddress())) return;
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
