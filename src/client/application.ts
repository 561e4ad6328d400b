import type { BlockTag } from "ethers";
import { NodeError } from "../chain/failures";
import type { ProcessorEndpoint } from "../typechain";
import { foreseenRevert } from "./explain";
import type { Hub } from "./history/reader";

/** An application's record. contracts/interfaces/Types.sol documents the fields. */
export interface ApplicationRecord {
  id: bigint;
  owner: string;
  pendingOwner: string;
  signer: string;
  feeRecipient: string;
  minFee: bigint;
  cancelAfter: bigint;
  freezeAfter: bigint;
  frozen: boolean;
  head: bigint;
  tail: bigint;
  updatedAt: bigint;
  stateRoot: string;
}

/** Refuses an id that no application has. `base` is the index that lies in the queue's first slot. */
export async function readApplication(
  endpoint: ProcessorEndpoint,
  id: bigint,
  blockTag?: BlockTag,
): Promise<{ app: ApplicationRecord; base: bigint }> {
  const stored = await endpoint.getApplication(id, { blockTag });
  if (stored.updatedAt === 0n) throw await foreseenRevert("UnknownApplication", { applicationId: id });
  const { owner, pendingOwner, signer, feeRecipient, minFee, cancelAfter, freezeAfter } = stored;
  const { frozen, head, tail, base, updatedAt, stateRoot } = stored;
  const terms = { owner, pendingOwner, signer, feeRecipient, minFee, cancelAfter, freezeAfter };
  return { app: { id, ...terms, frozen, head, tail, updatedAt, stateRoot }, base };
}

/** An application as of the latest block. */
export interface Present {
  app: ApplicationRecord;
  base: bigint;
  blockNumber: number;
  blockHash: string;
  time: bigint;
}

export async function presentOf({ provider, endpoint }: Hub, id: bigint): Promise<Present> {
  const block = await provider.getBlock("latest");
  if (!block?.hash) throw new NodeError("behind", "it has no latest block");
  const stored = await readApplication(endpoint, id, block.number);
  return { ...stored, blockNumber: block.number, blockHash: block.hash, time: BigInt(block.timestamp) };
}
