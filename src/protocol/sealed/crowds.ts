// The public side of a confidential state. docs/sealed-formats.md gives the layouts.
import { bigEndian, fromHex, joined, toHex } from "../bytes";
import { HASH_SIZE, type StateHasher } from "../hashing";
import { MerkleTree } from "../merkle-tree";
import type { Keyring } from "./keyring";

/** What every update logs first, and the tree has as its first leaf. */
export interface Header {
  publicKey: string;
  crowdSize: number;
  crowds: number;
  /** Commits to the entries, keys and nonces. */
  blinded: string;
}

/** A balance as a note tells it. */
export interface Note {
  tokenId: number;
  amount: bigint;
}

export const [DEFAULT_CROWD, MAX_CROWD] = [16, 128];
export const UPDATE_NONCE_SIZE = 16;
export const HEADER_SIZE = 32 + 1 + 4 + HASH_SIZE;
export const NOTE_SIZE = 2 + 15;
/** A position's commitment, and then its note. */
export const SLOT_SIZE = HASH_SIZE + NOTE_SIZE;
/** A crowd's record has its index and the nonce of the update that last changed it, and then its slots. */
const SLOTS_AT = 4 + UPDATE_NONCE_SIZE;

export const recordSize = (crowdSize: number): number => SLOTS_AT + crowdSize * SLOT_SIZE;

export const encodeHeader = ({ publicKey, crowdSize, crowds, blinded }: Header): string =>
  toHex(joined(fromHex(publicKey), bigEndian(crowdSize, 1), bigEndian(crowds, 4), fromHex(blinded)));

export function decodeHeader(hex: string): Header {
  const [crowdSize, crowds] = [parseInt(hex.slice(66, 68), 16), parseInt(hex.slice(68, 76), 16)];
  return { publicKey: hex.slice(0, 66), crowdSize, crowds, blinded: `0x${hex.slice(76)}` };
}

export const encodeRecord = (index: number, nonce: Uint8Array, slots: Uint8Array[]): Uint8Array =>
  joined(bigEndian(index, 4), nonce, ...slots);

/**
 * A position's salt, and then the mask of its note. The salt is a sibling in the tree, so whoever could choose it could
 * choose a leaf and exit with that. It is the output of HMAC-SHA-512, which nobody can make equal to a Keccak hash.
 */
const secretsOf = (keys: Keyring, nonce: Uint8Array, position: number): Uint8Array =>
  keys.derive("note", nonce, bigEndian(position, 4));

/** Masks or unmasks the note of a slot, in place. */
function mask(slot: Uint8Array, secrets: Uint8Array): Uint8Array {
  for (let i = HASH_SIZE; i < SLOT_SIZE; i++) slot[i] ^= secrets[i];
  return slot;
}

/** The `leaf` is the hash that a public tree would have for the balance. */
export function balanceSlot(
  hasher: StateHasher,
  keys: Keyring,
  [nonce, position]: [Uint8Array, number],
  { leaf, tokenId, amount }: Note & { leaf: Uint8Array },
): Uint8Array {
  const secrets = secretsOf(keys, nonce, position);
  const commitment = hasher.node(leaf, secrets.subarray(0, HASH_SIZE));
  return mask(joined(commitment, bigEndian(tokenId, 2), bigEndian(amount, NOTE_SIZE - 2)), secrets);
}

/** Like a salt, a filling must be no Keccak hash of anybody's choice. */
export const emptySlot = (secret: Keyring, [nonce, position]: [Uint8Array, number]): Uint8Array =>
  secret.derive("filling", nonce, bigEndian(position, 4)).subarray(0, SLOT_SIZE);

const slotOf = (record: Uint8Array, member: number): Uint8Array =>
  record.subarray(SLOTS_AT + member * SLOT_SIZE, SLOTS_AT + (member + 1) * SLOT_SIZE);

const membersOf = (record: Uint8Array): number => (record.length - SLOTS_AT) / SLOT_SIZE;

export const nonceOfCrowd = (record: Uint8Array): Uint8Array => record.subarray(4, SLOTS_AT);

export const notesOf = (record: Uint8Array): Uint8Array[] =>
  Array.from({ length: membersOf(record) }, (_, member) => slotOf(record, member).subarray(HASH_SIZE));

const commitmentsOf = (hasher: StateHasher, record: Uint8Array): MerkleTree =>
  MerkleTree.of(hasher, membersOf(record), (member) => slotOf(record, member).subarray(0, HASH_SIZE));

/** The first byte of a leaf's preimage. A public tree has 0 to 2, so this one cannot be passed off as public. */
const [HEADER_DOMAIN, RECORD_DOMAIN] = [3, 4];

/** The tree sorts each pair, so only these leaves fix the number of positions, their order and their notes. */
const wholeOf = (hasher: StateHasher, domain: number, bytes: Uint8Array): Uint8Array =>
  hasher.keccak(joined(bigEndian(domain, 1), bytes));

/** What stands in the state's tree at `position`, for the header at 0 and for a crowd's record after it. */
export function topLeaf(hasher: StateHasher, position: number, data: Uint8Array): Uint8Array {
  if (position === 0) return wholeOf(hasher, HEADER_DOMAIN, data);
  return hasher.node(fromHex(commitmentsOf(hasher, data).root), wholeOf(hasher, RECORD_DOMAIN, data));
}

/** The balances in a crowd that these keys open, zeros too, each with its proof as far as the crowd's `topLeaf`. */
export function* openCrowd(
  hasher: StateHasher,
  keys: Keyring,
  tokens: readonly string[],
  [index, record]: [number, Uint8Array],
): Generator<{ tokenAddress: string; amount: bigint; proof: string[] }> {
  const members = membersOf(record);
  for (let member = 0; member < members; member++) {
    const slot = slotOf(record, member);
    const secrets = secretsOf(keys, nonceOfCrowd(record), index * members + member);
    const note = mask(Uint8Array.from(slot), secrets).slice(HASH_SIZE);
    const tokenAddress = tokens.at((note[0] << 8) | note[1]);
    if (tokenAddress === undefined) continue;

    // A note has no tag. The commitment is what tells one's own.
    const [amount, salt] = [BigInt(toHex(note.subarray(2))), secrets.subarray(0, HASH_SIZE)];
    const commitment = hasher.node(hasher.balanceLeaf(keys.account, tokenAddress, amount), salt);
    if (toHex(commitment) !== toHex(slot.subarray(0, HASH_SIZE))) continue;
    const proof = [
      toHex(salt),
      ...commitmentsOf(hasher, record).proof(member),
      toHex(wholeOf(hasher, RECORD_DOMAIN, record)),
    ];
    yield { tokenAddress, amount, proof };
  }
}
