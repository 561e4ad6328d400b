import { fromHex, joined, toHex, utf8 } from "../protocol/bytes";
import { entriesOfCode } from "../protocol/code-leaves";
import { type LeafChange, encodeDiff } from "../protocol/diff";
import type { StateHasher } from "../protocol/hashing";
import type { Manifest } from "../protocol/manifest";
import type { PageHashes } from "../protocol/merkle-tree";
import type { PublicLeaf } from "../protocol/public-leaves";
import { encodeCodeRecord, firstRecordOf } from "../protocol/upgrade";
import { type Change, type Emptiness, Leaves } from "./leaves";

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
/** What the host keeps for itself. Its id starts with neither a digit nor `#`. */
export type HostLeaf = { kind: "host"; id: string; value: string };

/** A leaf with its content. All strings are lower-case hex. A leaf is never removed, though an empty entry may be replaced. */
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

/** The host's leaf that holds the record of the code. In a public state, each of its pieces has an id that starts so. */
export const CODE_ID = "=";

/** The first update writes that record, whatever its requests do. */
export function withFirstCode(writes: Writes, state: LeafReader, manifest: Manifest | undefined): Writes {
  const first = firstRecordOf(manifest);
  if (first === undefined || state.get(CODE_ID) !== undefined) return writes;
  return new Map([[CODE_ID, { kind: "host", id: CODE_ID, value: encodeCodeRecord(first) }], ...writes]);
}

/** Under a manifest of version 2, entries and the host's leaves use positions again. */
export const emptinessUnder = (manifest: Manifest | undefined): Emptiness<Leaf> | undefined =>
  manifest?.version && ((leaf): boolean | undefined => ("value" in leaf ? leaf.value === "0x" : undefined));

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

type Main = Exclude<Leaf, Nonce>;

/** A public application's balances and entries, under one tree. Its nonces have another, whose root is one of those entries. */
export class State implements AnyState {
  private readonly main: Leaves<Main>;
  private readonly nonces: Leaves<Nonce>;

  /** Takes an earlier state's leaves and nonces, in order. Unless both are whole, it has another root or is damaged. */
  constructor(
    private readonly hasher: StateHasher,
    leaves: readonly Leaf[] = [],
    nonces: readonly Leaf[] = [],
    hashes?: Record<Part, PageHashes>,
    private readonly manifest?: Manifest,
  ) {
    const hashNonce = ({ account, nonce }: Nonce): Uint8Array =>
      hasher.keccak(fromHex(account + nonce.toString(16).padStart(16, "0")));
    this.nonces = Leaves.of(hasher, [...nonces] as Nonce[], leafId, hashNonce, hashes?.side);
    const own = (leaves as Main[]).map((leaf) =>
      leaf.kind === "entry" && leaf.key === NONCES_KEY ? { ...leaf, value: this.nonces.tree.root } : leaf,
    );
    this.main = Leaves.of<Main>(
      hasher,
      own,
      leafId,
      (leaf) => this.hash(leaf),
      hashes?.leaves,
      emptinessUnder(manifest),
    );
    // Reading it checks the nonces' root against the state's.
    this.main.get(NONCES_KEY);
  }

  get root(): string {
    return this.main.tree.root;
  }

  get leaves(): readonly Main[] {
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
    const own: [string, Main][] = [];
    const used: [string, Nonce][] = [];
    for (const [id, leaf] of withFirstCode(writes, this, this.manifest)) {
      if (leaf.kind === "nonce") used.push([id, leaf]);
      else own.push([id, leaf]);
      if (leaf.kind === "host" && id === CODE_ID) own.push(...this.piecesOf(leaf.value));
    }
    const side = this.nonces.prepare(used);
    if (used.length > 0) own.push([NONCES_KEY, { kind: "entry", key: NONCES_KEY, value: side.patch.root }]);

    const { leaves, patch } = this.main.prepare(own);
    const { size } = this.main.all;
    const changes = [...leaves].map(([at, leaf]) => this.describe(leaf, at < size ? at : undefined));
    return { previousRoot: this.root, root: patch.root, diff: encodeDiff(changes), leaves, patch, side };
  }

  apply(transition: Transition): void {
    this.main.apply(transition as Change<Main>);
    this.nonces.apply(transition.side as Change<Nonce>);
  }

  /** Those that have changed. */
  private piecesOf(record: string): [string, HostLeaf][] {
    return entriesOfCode(record)
      .map((value, index): [string, HostLeaf] => [CODE_ID + index, { kind: "host", id: CODE_ID + index, value }])
      .filter(([id, { value }]) => (this.get(id) as HostLeaf | undefined)?.value !== value);
  }

  private hash(leaf: Main): Uint8Array {
    return leaf.kind === "balance"
      ? this.hasher.balanceLeaf(leaf.account, leaf.tokenAddress, leaf.amount)
      : this.hasher.entryLeaf(this.entryHash(leaf));
  }

  private describe(leaf: Main, position: number | undefined): LeafChange {
    if (leaf.kind === "balance") {
      return position === undefined
        ? { ...leaf, kind: "newBalance" }
        : { kind: "balance", position, amount: leaf.amount };
    }
    const entryHash = toHex(this.entryHash(leaf));
    return position === undefined ? { kind: "newEntry", entryHash } : { kind: "entry", position, entryHash };
  }

  /** A leaf of the host's is an entry under a key that no application can use. A piece of the code's record stands as it is. */
  private entryHash(leaf: Entry | HostLeaf): Uint8Array {
    const value = fromHex(leaf.value);
    if (leaf.kind === "entry") return this.hasher.entryHash(fromHex(leaf.key), value);
    const isPiece = leaf.id !== CODE_ID && leaf.id.startsWith(CODE_ID);
    return isPiece ? value : this.hasher.entryHash(joined(fromHex(NONCES_KEY), utf8(leaf.id)), value);
  }
}
