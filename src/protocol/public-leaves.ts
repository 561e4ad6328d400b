import { getAddress } from "ethers";
import { UserError, coded } from "../errors";
import { fromHex } from "./bytes";
import { codeInCrowds, codeInEntries } from "./code-leaves";
import type { LeafChange, SealedLeaf } from "./diff";
import { type StateHasher, createStateHasher } from "./hashing";
import { MerkleTree } from "./merkle-tree";
import { type Header, decodeHeader, openCrowd, topLeaf } from "./sealed/crowds";
import type { Keyring } from "./sealed/keyring";

/** A leaf as far as anybody can know it. The diff that lists them all, in order, builds the state from nothing. */
export type PublicLeaf = Readonly<Extract<LeafChange, { kind: "newBalance" | "newEntry" | "sealed" }>>;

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
  /** The account's balances that are not zero. It throws if they are sealed. */
  balancesOf(account: string): ProvenBalance[];
  /** The record of the code, if that can change, from the first update on. Only a whole state has it. */
  code?: string;
  /** Of a confidential application, from its first update on. */
  sealed?: Pick<Header, "publicKey" | "crowdSize"> & {
    /**
     * The balances that the keys open, zeros too. An account's right key opens at least one.
     * @param tokens The endpoint's listed tokens.
     */
    open(keys: Keyring, tokens: readonly string[]): ProvenBalance[];
  };
}

/** Something is sealed, and the key that opens it is missing or wrong. */
export class ViewingKeyError extends UserError {
  override readonly name = "ViewingKeyError";
}

export const keyNeeded = (account: string): ViewingKeyError =>
  new ViewingKeyError(
    `The application is confidential, so this needs the viewing key of ${account}.`,
    coded("viewingKeyNeeded", "Give it. The account's own wallet can derive it."),
  );

/** A diff changes a leaf that no earlier one created. */
export class MisfitError extends Error {}

/** Applies a diff's changes, and returns those that take the existing leaves back, in the order to apply them in. */
export function applyChanges(leaves: PublicLeaf[], changes: readonly LeafChange[]): LeafChange[] {
  const undo: LeafChange[] = [];
  if (changes.at(0)?.kind === "sealed") return applySealed(leaves, changes as SealedLeaf[]);
  for (const change of changes) {
    if (!("position" in change)) {
      leaves.push(change);
      continue;
    }
    const { position } = change;
    const leaf = leaves.at(position);
    if (change.kind === "balance" && leaf?.kind === "newBalance") {
      undo.push({ ...change, amount: leaf.amount });
      leaves[position] = { ...leaf, amount: change.amount };
    } else if (change.kind === "entry" && leaf?.kind === "newEntry") {
      undo.push({ ...change, entryHash: leaf.entryHash });
      leaves[position] = { ...leaf, entryHash: change.entryHash };
    } else throw new MisfitError(`one changes leaf ${position}, which no earlier one created as a ${change.kind}`);
  }
  return undo.reverse();
}

function applySealed(leaves: PublicLeaf[], changes: readonly SealedLeaf[]): LeafChange[] {
  return changes.flatMap((change) => {
    const before = leaves.at(change.position);
    if (change.position > leaves.length || (before ?? change).kind !== "sealed") {
      throw new MisfitError(`one changes crowd ${change.position - 1}, which no earlier one created`);
    }
    leaves[change.position] = change;
    return before ?? [];
  });
}

/** Hashes the leaves as they are now. Later changes to them leave the result as it is. */
export async function proveLeaves(current: readonly PublicLeaf[]): Promise<PublicState> {
  const leaves = [...current];
  const hasher = await createStateHasher();
  const tree = MerkleTree.of(hasher, leaves.length, (position) => {
    const leaf = leaves[position];
    if (leaf.kind === "sealed") return topLeaf(hasher, position, fromHex(leaf.data));
    return leaf.kind === "newBalance"
      ? hasher.balanceLeaf(leaf.account, leaf.tokenAddress, leaf.amount)
      : hasher.entryLeaf(fromHex(leaf.entryHash));
  });
  if (leaves.at(0)?.kind === "sealed") return sealedState(hasher, tree, leaves as SealedLeaf[]);

  function balancesOf(account: string): ProvenBalance[] {
    const wanted = account.toLowerCase();
    const balances: ProvenBalance[] = [];
    leaves.forEach((leaf, position) => {
      if (leaf.kind !== "newBalance" || leaf.account !== wanted || leaf.amount === 0n) return;
      const owned = { account: getAddress(wanted), tokenAddress: getAddress(leaf.tokenAddress) };
      balances.push({ ...owned, amount: leaf.amount, proof: tree.proof(position) });
    });
    return balances;
  }
  const code = codeInEntries(leaves.flatMap((leaf) => (leaf.kind === "newEntry" ? leaf.entryHash : [])));
  return { root: tree.root, balancesOf, ...(code && { code }) };
}

function sealedState(hasher: StateHasher, tree: MerkleTree, [header, ...crowds]: SealedLeaf[]): PublicState {
  const { publicKey, crowdSize, crowds: count } = decodeHeader(header.data);
  if (count !== crowds.length) throw new MisfitError(`they have ${crowds.length} crowds of ${count}`);
  const open = (keys: Keyring, tokens: readonly string[]): ProvenBalance[] =>
    crowds.flatMap(({ data }, index) =>
      [...openCrowd(hasher, keys, tokens, [index, fromHex(data)])].map(({ tokenAddress, amount, proof }) => ({
        account: getAddress(keys.account),
        tokenAddress: getAddress(tokenAddress),
        amount,
        proof: [...proof, ...tree.proof(index + 1)],
      })),
    );
  const balancesOf = (account: string): never => {
    throw keyNeeded(getAddress(account));
  };
  const code = codeInCrowds(crowds, crowdSize);
  return { root: tree.root, balancesOf, ...(code && { code }), sealed: { publicKey, crowdSize, open } };
}
