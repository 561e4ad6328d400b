// What a service answers to `GET /proofs/<account>`.
import { z } from "zod";
import { fromHex, toHex } from "./bytes";
import type { StateHasher } from "./hashing";
import { count, hex, integer } from "./json";

export const balanceProofs = z.object({
  applicationId: integer,
  blockNumber: count.describe("The newest block that the service has confirmed"),
  stateRoot: hex(32).describe("The application's root at that block. Check it against the contract"),
  leaves: count.describe("How many leaves the state has"),
  balances: z
    .array(
      z.object({
        tokenAddress: hex(20),
        amount: integer,
        position: count.describe("By which later state diffs name it. The proof does not cover it"),
        proof: z.array(hex(32)).max(32).describe("What exit takes"),
      }),
    )
    .describe("Zeros too. Nothing proves that the list is whole"),
});

export type BalanceProofs = z.output<typeof balanceProofs>;

/** Whether each balance is the account's in the state of that root, as the contract would check it. */
export function areProven(hasher: StateHasher, account: string, { balances, stateRoot }: BalanceProofs): boolean {
  return balances.every(({ tokenAddress, amount, proof }) => {
    const leaf = hasher.balanceLeaf(account, tokenAddress, amount);
    return toHex(proof.reduce((node, sibling) => hasher.node(node, fromHex(sibling)), leaf)) === stateRoot;
  });
}
