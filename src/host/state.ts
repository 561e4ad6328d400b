import { fromHex, toHex } from "../protocol/bytes";
import { type LeafChange, encodeDiff } from "../protocol/diff";
import type { StateHasher } from "../protocol/hashing";
import type { PageHashes } from "../protocol/merkle-tree";
import type { PublicLeaf } from "../protocol/public-leaves";
import { type Change, Leaves } from "./leaves";

export type Balance = {
  kind: "balance";
  account: string;
  tokenAddress: string;
  amount: bigint;
  /** Only in a confidential application. The first balance of a crowd has the nonce that the crowd was sealed with. */
  tokenId?: number;
  crowdNonce?: string;
};
type Entry = { kind: "entry"; key: string; value: string };
/** The nonce of an account's next message. */
type Nonce = { kind: "nonce"; account: string; nonce: bigint };
/** What the host of a confidential application keeps for itself. Its id starts with neither a digit nor `#`. */
export type HostLeaf = { kind: "host"; id: string; value: string };

/** A leaf with its content. All strings are lower-case hex. Leaves are never removed, only set to zero or empty. */
export type Leaf = Balance | Entry | Nonce | HostLeaf;

/** Leaves by `leafId`, in the order in which they were first written. That order gives new leaves their positions. */
export type Writes = Map<string, Leaf>;

export interface LeafReader {
  get(id: string): Leaf | undefined;
  /** Only in a confidential application, for its reports. */
  balances?(): Iterable<Balance>;
}

export interface Transition extends Change<Leaf> {
  previousRoot: string;
  root: string;
  diff: string;
  side: Change<Leaf>;
}

/** What updates can be built on. */
export interface Buildable extends LeafReader {
  readonly root: string;
  /** @param head The queue's, after the update. */
  prepare(writes: Writes, head: number): Transition;
  /** Applies a transition that was prepared on the state as it now stands. */
  apply(transition: Transition): void;
}

/** One of a state's two lists of leaves. */
export type Part = "leaves" | "side";

/** An application's state, public or confidential. */
export interface AnyState extends Buildable {
  /** What the state's tree has, and what only one of its leaves commits to. Together they restore the state. */
  readonly leaves: readonly Leaf[];
  readonly side: readonly Leaf[];
  /** What spares a restored state the hashing of a page, until that is used. Not every page has one. */
  pageHash(part: Part, page: number): string | undefined;
  /** Whether a restored page has turned out not to give its hash. `prepare` then throws. */
  readonly isDamaged: boolean;
  /** The leaves as the diffs have told them. */
  publicLeaves(): PublicLeaf[];
  /** A state that starts as this one, and keeps its own changes. This one may take only transitions that the fork has taken. */
  fork(): Buildable;
}

/** The key of the entry that holds the root of the nonces' tree. It is too long for any application to use. */
const NONCES_KEY = `0x${"f0".repeat(257)}`;

export const balanceId = (account: string, tokenAddress: string): string => `${account}:${tokenAddress}`;
export const nonceId = (account: string): string => `#${account}`;

/** An entry's id is its key, which is plain hex. */
export function leafId(leaf: Leaf): string {
  if (leaf.kind === "entry") return leaf.key;
  if (leaf.kind === "host") return leaf.id;
  return leaf.kind === "balance" ? balanceId(leaf.account, leaf.tokenAddress) : nonceId(leaf.account);
}

export const overlay = (writes: Writes, state: LeafReader): LeafReader => ({
  get: (id) => writes.get(id) ?? state.get(id),
  balances: () => balancesUnder(writes, state),
});

function* balancesUnder(writes: Writes, state: LeafReader): Generator<Balance> {
  for (const leaf of state.balances?.() ?? []) yield (writes.get(leafId(leaf)) as Balance | undefined) ?? leaf;
  for (const [id, leaf] of writes) if (leaf.kind === "balance" && state.get(id) === undefined) yield leaf;
}

export function merge(into: Writes, writes: Writes): void {
  for (const [id, leaf] of writes) into.set(id, leaf);
}

/** A public application's balances and entries, under one tree. Its nonces have another, whose root is one of those entries. */
export class State implements AnyState {
  private readonly main: Leaves<Balance | Entry>;
  private readonly nonces: Leaves<Nonce>;

  /** Takes an earlier state's leaves and nonces, in order. Unless both are whole, it has another root or is damaged. */
  constructor(
    private readonly hasher: StateHasher,
    leaves: readonly Leaf[] = [],
    nonces: readonly Leaf[] = [],
    hashes?: Record<Part, PageHashes>,
  ) {
    const hashNonce = ({ account, nonce }: Nonce): Uint8Array =>
      hasher.keccak(fromHex(account + nonce.toString(16).padStart(16, "0")));
    this.nonces = Leaves.of(hasher, [...nonces] as Nonce[], leafId, hashNonce, hashes?.side);
    const own = (leaves as (Balance | Entry)[]).map((leaf) =>
      leaf.kind === "entry" && leaf.key === NONCES_KEY ? { ...leaf, value: this.nonces.tree.root } : leaf,
    );
    this.main = Leaves.of(hasher, own, leafId, (leaf) => this.hash(leaf), hashes?.leaves);
    // Reading it checks the nonces' root against the state's.
    this.main.get(NONCES_KEY);
  }

  get root(): string {
    return this.main.tree.root;
  }

  get leaves(): readonly (Balance | Entry)[] {
    return this.main.all.list;
  }

  get side(): readonly Leaf[] {
    return this.nonces.all.list;
  }

  get isDamaged(): boolean {
    return this.main.tree.isDamaged || this.nonces.tree.isDamaged;
  }

  pageHash(part: Part, page: number): string | undefined {
    return (part === "side" ? this.nonces : this.main).tree.pageHash(page);
  }

  get(id: string): Leaf | undefined {
    return (id[0] === "#" ? this.nonces : this.main).get(id);
  }

  positionOf(id: string): number | undefined {
    return this.main.all.positionOf(id);
  }

  /** The siblings of a balance or an entry, from the bottom up. */
  proofOf(id: string): string[] | undefined {
    const position = this.main.all.positionOf(id);
    return position === undefined ? undefined : this.main.tree.proof(position);
  }

  fork(): Buildable {
    return Object.assign(Object.create(this) as Buildable, { main: this.main.fork(), nonces: this.nonces.fork() });
  }

  publicLeaves(leaves = this.leaves): PublicLeaf[] {
    return leaves.map((leaf) => this.describe(leaf, undefined) as PublicLeaf);
  }

  prepare(writes: Writes): Transition {
    const own: [string, Balance | Entry][] = [];
    const used: [string, Nonce][] = [];
    for (const [id, leaf] of writes) {
      if (leaf.kind === "nonce") used.push([id, leaf]);
      else own.push([id, leaf as Balance | Entry]);
    }
    const side = this.nonces.prepare(used);
    if (used.length > 0) own.push([NONCES_KEY, { kind: "entry", key: NONCES_KEY, value: side.patch.root }]);

    const { leaves, patch } = this.main.prepare(own);
    const { size } = this.main.all;
    const changes = [...leaves].map(([at, leaf]) => this.describe(leaf, at < size ? at : undefined));
    return { previousRoot: this.root, root: patch.root, diff: encodeDiff(changes), leaves, patch, side };
  }

  apply(transition: Transition): void {
    this.main.apply(transition as Change<Balance | Entry>);
    this.nonces.apply(transition.side as Change<Nonce>);
  }

  private hash(leaf: Balance | Entry): Uint8Array {
    return leaf.kind === "balance"
      ? this.hasher.balanceLeaf(leaf.account, leaf.tokenAddress, leaf.amount)
      : this.hasher.entryLeaf(this.entryHash(leaf));
  }

  private describe(leaf: Balance | Entry, position: number | undefined): LeafChange {
    if (leaf.kind === "balance") {
      return position === undefined
        ? { ...leaf, kind: "newBalance" }
        : { kind: "balance", position, amount: leaf.amount };
    }
    const entryHash = toHex(this.entryHash(leaf));
    return position === undefined ? { kind: "newEntry", entryHash } : { kind: "entry", position, entryHash };
  }

  private entryHash({ key, value }: { key: string; value: string }): Uint8Array {
    return this.hasher.entryHash(fromHex(key), fromHex(value));
  }
}
