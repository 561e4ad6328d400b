import { type Provider, getAddress } from "ethers";
import { logPages } from "../chain/logs";
import { UserError } from "../errors";
import { applicationTopics, decodeApplicationEvent } from "../protocol/events";
import type { EndpointDeployment } from "../protocol/types";
import { ProcessorEndpoint__factory } from "../typechain";
import { fromHex } from "../protocol/bytes";
import { type LeafChange, decodeDiff } from "../protocol/diff";
import { type StateHasher, createStateHasher } from "../protocol/hashing";
import { MerkleTree } from "../protocol/merkle-tree";

export interface ProvenBalance {
  account: string;
  tokenAddress: string;
  amount: bigint;
  /** What `exit` takes. */
  proof: string[];
}

/** An application's state as far as anybody can know it: the balances in clear, the rest as hashes. */
export interface PublicState {
  root: string;
  /** The account's balances that are not zero. */
  balancesOf(account: string): ProvenBalance[];
}

type PublicLeaf = Extract<LeafChange, { kind: "newBalance" | "newEntry" }>;

/**
 * Rebuilds any application's state from its logged diffs alone, and checks it against the root on chain.
 * @param onProgress Told how many blocks have been read, out of how many.
 */
export async function rebuildState(
  provider: Provider,
  { address, startBlock }: EndpointDeployment,
  applicationId: bigint,
  onProgress?: (done: number, total: number) => void,
): Promise<PublicState> {
  const toBlock = await provider.getBlockNumber();
  const endpoint = ProcessorEndpoint__factory.connect(address, provider);
  const { stateRoot } = await endpoint.getApplication(applicationId, { blockTag: toBlock });

  const leaves: PublicLeaf[] = [];
  const topics = applicationTopics(["StateUpdated"], applicationId);
  for await (const page of logPages(provider, { address, topics, fromBlock: startBlock, toBlock })) {
    for (const event of page.logs.map(decodeApplicationEvent)) {
      if (event?.name === "StateUpdated") decodeDiff(event.diff).forEach((change) => applyChange(leaves, change));
    }
    onProgress?.(page.toBlock - startBlock + 1, toBlock - startBlock + 1);
  }

  const hasher = await createStateHasher();
  const tree = new MerkleTree(hasher);
  tree.apply(tree.prepare(new Map(leaves.map((leaf, position) => [position, hashLeaf(hasher, leaf)]))));
  if (tree.root !== stateRoot) throw mismatch(`they lead to the root ${tree.root}, not to ${stateRoot}`);

  return {
    root: tree.root,
    balancesOf: (account) =>
      leaves.flatMap((leaf, position) => {
        if (leaf.kind !== "newBalance" || leaf.account !== account.toLowerCase() || leaf.amount === 0n) return [];
        const owned = { account: getAddress(leaf.account), tokenAddress: getAddress(leaf.tokenAddress) };
        return [{ ...owned, amount: leaf.amount, proof: tree.proof(position) }];
      }),
  };
}

function applyChange(leaves: PublicLeaf[], change: LeafChange): void {
  if (!("position" in change)) {
    leaves.push(change);
    return;
  }
  const leaf = leaves.at(change.position);
  if (change.kind === "balance" && leaf?.kind === "newBalance") leaf.amount = change.amount;
  else if (change.kind === "entry" && leaf?.kind === "newEntry") leaf.entryHash = change.entryHash;
  else throw mismatch(`one changes leaf ${change.position}, which no earlier one created as a ${change.kind}`);
}

function hashLeaf(hasher: StateHasher, leaf: PublicLeaf): Uint8Array {
  return leaf.kind === "newBalance"
    ? hasher.balanceLeaf(leaf.account, leaf.tokenAddress, leaf.amount)
    : hasher.entryLeaf(fromHex(leaf.entryHash));
}

function mismatch(detail: string): UserError {
  return new UserError(
    `The logged state diffs do not add up: ${detail}.`,
    "Try an RPC node that keeps all logs. If that agrees, the application's signer logged a false diff.",
  );
}
