import { MerkleTree } from "../../../src/protocol/merkle-tree";
import { Amounts } from "./assets-model";

/** The holder of a balance that a dishonest signer made up, larger than any custody can be. */
export const PHANTOM = "0x000000000000000000000000000000000000dEaD";

/** A copy of an application's balances, by account and token. */
export const ledgerOf = (world, applicationId) => new Amounts(world.ledgers.get(applicationId));

export const leavesOf = (ledger) =>
  [...ledger].map(([key, amount], position) => {
    const [account, token] = key.split(",");
    return { account, token, amount, position };
  });

export function treeOf({ stage: { hasher } }, ledger) {
  const tree = new MerkleTree(hasher);
  const hashes = leavesOf(ledger).map(({ account, token, amount }) => hasher.balanceLeaf(account, token, amount));
  tree.apply(tree.prepare(new Map(hashes.entries())));
  return tree;
}

/** The call that exits a leaf, for `claimed` in place of its true amount if that is given. */
export function exitCall(world, from, applicationId, { account, token, amount, position }, claimed = amount) {
  const book = world.sealed.get(applicationId);
  const proof = book ? book.proofOf(account, token) : treeOf(world, ledgerOf(world, applicationId)).proof(position);
  const args = [applicationId, account, token, claimed, proof ?? []];
  return { from, method: "exit", args, applicationId, facts: { proven: !!proof && claimed === amount } };
}
