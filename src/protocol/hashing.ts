import { createKeccak } from "hash-wasm";
import { bigEndian, putHex } from "./bytes";

export const HASH_SIZE = 32;
const ADDRESS_SIZE = 20;

/** The hashes of the state tree, version 1, as contracts/libraries/StateProof.sol checks them. */
export interface StateHasher {
  keccak: (data: Uint8Array) => Uint8Array;
  balanceLeaf(account: string, tokenAddress: string, amount: bigint): Uint8Array;
  /** What a diff logs for a key-value entry. */
  entryHash(key: Uint8Array, value: Uint8Array): Uint8Array;
  entryLeaf(entryHash: Uint8Array): Uint8Array;
  node(a: Uint8Array, b: Uint8Array): Uint8Array;
}

enum Domain {
  Balance,
  Entry,
  Node,
}

/** Keccak runs as WebAssembly here, many times faster than ethers' own, and has to be loaded first. */
export async function createStateHasher(): Promise<StateHasher> {
  const hasher = await createKeccak(256);
  const keccak = (data: Uint8Array): Uint8Array => hasher.init().update(data).digest("binary");
  const balancePreimage = new Uint8Array(1 + 2 * ADDRESS_SIZE + HASH_SIZE).fill(Domain.Balance, 0, 1);
  const nodePreimage = new Uint8Array(1 + 2 * HASH_SIZE).fill(Domain.Node, 0, 1);

  return {
    keccak,
    balanceLeaf(account, tokenAddress, amount) {
      putHex(balancePreimage, 1, account);
      putHex(balancePreimage, 1 + ADDRESS_SIZE, tokenAddress);
      balancePreimage.set(bigEndian(amount, HASH_SIZE), 1 + 2 * ADDRESS_SIZE);
      return keccak(balancePreimage);
    },
    entryHash: (key, value) => keccak(Uint8Array.of(...keccak(key), ...keccak(value))),
    entryLeaf: (entryHash) => keccak(Uint8Array.of(Domain.Entry, ...entryHash)),
    node(a, b) {
      let first = 0;
      while (first < HASH_SIZE - 1 && a[first] === b[first]) first++;
      const ascending = a[first] < b[first];
      nodePreimage.set(ascending ? a : b, 1);
      nodePreimage.set(ascending ? b : a, 1 + HASH_SIZE);
      return keccak(nodePreimage);
    },
  };
}
