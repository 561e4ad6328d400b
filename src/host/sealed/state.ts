import { bigEndian, fromHex, toHex, utf8 } from "../../protocol/bytes";
import { crowdsForCode, crowdsOfCode } from "../../protocol/code-leaves";
import { type SealedLeaf, encodeDiff } from "../../protocol/diff";
import { HASH_SIZE, type StateHasher } from "../../protocol/hashing";
import type { Manifest } from "../../protocol/manifest";
import { MerkleTree, type PageHashes } from "../../protocol/merkle-tree";
import {
  type Note,
  UPDATE_NONCE_SIZE,
  balanceSlot,
  emptySlot,
  encodeHeader,
  encodeRecord,
  topLeaf,
} from "../../protocol/sealed/crowds";
import type { Keyring } from "../../protocol/sealed/keyring";
import { LeafList, Leaves } from "../leaves";
import {
  type AnyState,
  type Balance,
  type Buildable,
  CODE_ID,
  type Leaf,
  type LeafReader,
  type Part,
  type Transition,
  type Writes,
  emptinessUnder,
  leafId,
  overlay,
  withFirstCode,
} from "../state";
import { UPDATE_ID, hostLeaf, hostValue, keyId } from "../host-leaves";
import type { Vault } from "./vault";

interface SealedTransition extends Transition {
  changes: SealedLeaf[];
  members: ReadonlyMap<number, Member>;
}

/** All that a balance's slot is made from, but the update's nonce. */
type Member = Note & { keys: Keyring; leaf: Uint8Array };

function textOf(leaf: Leaf): string {
  // A note holds the token's id, which another fork may have given to another token.
  if (leaf.kind === "balance") return `${leafId(leaf)}=${leaf.tokenId},${leaf.amount}\n`;
  return `${leafId(leaf)}=${leaf.kind === "nonce" ? leaf.nonce : leaf.value}\n`;
}

/** A confidential application's state: its balances in crowds, and all else under one blinded leaf. */
export class SealedState implements AnyState {
  private readonly all: LeafList<Balance>;
  /** By position. Most of a crowd is unchanged, and making these anew takes as long as sealing with them. */
  private readonly members: Member[];
  /** In a fork, the members that it has not changed. */
  private readonly membersBelow: readonly Member[] = [];
  private readonly hidden: Leaves<Leaf>;
  /** The header, and then each crowd's record. */
  private readonly published: SealedLeaf[] = [];
  private readonly tree: MerkleTree;
  /** How many crowds hold the record of the code. Those of the balances follow. */
  private readonly reserved: number;

  /** Takes an earlier state's balances and other leaves, in order. Its root is that state's only if both are whole. */
  constructor(
    private readonly hasher: StateHasher,
    private readonly vault: Vault,
    private readonly crowdSize: number,
    leaves: readonly Leaf[] = [],
    side: readonly Leaf[] = [],
    hashes?: Record<Part, PageHashes>,
    private readonly manifest?: Manifest,
  ) {
    this.reserved = manifest?.upgradeDelay === undefined ? 0 : crowdsForCode(crowdSize);
    const list = [...leaves] as Balance[];
    this.all = new LeafList(list, leafId);
    this.hidden = Leaves.of(
      hasher,
      [...side],
      leafId,
      (leaf) => hasher.keccak(utf8(textOf(leaf))),
      hashes?.side,
      emptinessUnder(manifest),
    );
    this.members = list.map((balance) => this.memberOf(balance, this));
    const data = side.length === 0 ? [] : [this.header(list.length, this.hidden.tree.root)];
    data.push(...this.crowdsOf(hostValue(CODE_ID, this)));
    for (let first = 0; first < list.length; first += crowdSize) {
      const nonce = fromHex(list[first].crowdNonce ?? "0x");
      data.push(this.record(first / crowdSize, nonce, new Map()));
    }
    data.forEach((bytes, position) => this.published.push({ kind: "sealed", position, data: toHex(bytes) }));
    this.tree = MerkleTree.of(hasher, data.length, (position) => topLeaf(hasher, position, data[position]));
  }

  get root(): string {
    return this.tree.root;
  }

  get leaves(): readonly Leaf[] {
    return this.all.list;
  }

  get side(): readonly Leaf[] {
    return this.hidden.all.list;
  }

  get isDamaged(): boolean {
    return this.hidden.tree.isDamaged;
  }

  /** Balances have none, since each is sealed again as the state is restored. */
  pageHash(part: Part, page: number): string | undefined {
    return part === "side" ? this.hidden.tree.pageHash(page) : undefined;
  }

  get(id: string): Leaf | undefined {
    return this.all.get(id) ?? this.hidden.get(id);
  }

  *balances(): Iterable<Balance> {
    for (let position = 0; position < this.all.size; position++) yield this.all.at(position);
  }

  fork(): Buildable {
    const own = {
      all: this.all.fork(),
      hidden: this.hidden.fork(),
      tree: this.tree.fork(),
      members: [],
      published: [],
    };
    return Object.assign(Object.create(this) as Buildable, own, { membersBelow: this.members });
  }

  publicLeaves(): SealedLeaf[] {
    return [...this.published];
  }

  prepare(given: Writes, head: number): SealedTransition {
    const { crowdSize, hasher, vault } = this;
    const writes = withFirstCode(given, this, this.manifest);
    // A plan that never lands is seen too. One with other contents has another nonce, and so shares no salt or mask.
    const contents = Buffer.concat([...writes.values()].map((leaf) => Buffer.from(textOf(leaf))));
    const derived = vault.own.derive("update", fromHex(this.root), bigEndian(head, 8), contents);
    const nonce = derived.subarray(0, UPDATE_NONCE_SIZE);

    const leaves = new Map<number, Balance>();
    const others: [string, Leaf][] = [];
    let { size } = this.all;
    for (const [id, leaf] of writes) {
      if (leaf.kind === "balance") leaves.set(this.all.positionOf(id) ?? size++, leaf);
      else others.push([id, leaf]);
    }
    const crowdNonce = toHex(nonce);
    const side = this.hidden.prepare([...others, hostLeaf(UPDATE_ID, crowdNonce)]);

    // In order, so that the diff does not tell who paid whom.
    const crowds = [...new Set([...leaves.keys()].map((at) => Math.floor(at / crowdSize)))].sort((a, b) => a - b);
    // A new key writes all its account's balances, so no member keeps the old one.
    const after = overlay(writes, this);
    const members = new Map([...leaves].map(([at, balance]) => [at, this.memberOf(balance, after)]));
    const data = new Map([[0, this.header(size, side.patch.root)]]);
    this.crowdsOf(hostValue(CODE_ID, writes)).forEach((bytes, index) => data.set(index + 1, bytes));
    for (const index of crowds) {
      data.set(this.reserved + index + 1, this.record(index, nonce, members));
      const first = index * crowdSize;
      leaves.set(first, { ...(leaves.get(first) ?? this.all.at(first)), crowdNonce });
    }

    const patch = this.tree.prepare(new Map([...data].map(([at, bytes]) => [at, topLeaf(hasher, at, bytes)])));
    const changes = [...data].map(([position, bytes]): SealedLeaf => ({
      kind: "sealed",
      position,
      data: toHex(bytes),
    }));
    return {
      previousRoot: this.root,
      root: patch.root,
      diff: encodeDiff(changes),
      leaves,
      patch,
      side,
      changes,
      members,
    };
  }

  apply({ leaves, patch, side, changes, members }: SealedTransition): void {
    this.all.apply(leaves as ReadonlyMap<number, Balance>);
    for (const [position, member] of members) this.members[position] = member;
    for (const change of changes) this.published[change.position] = change;
    this.hidden.apply(side);
    this.tree.apply(patch);
  }

  private header(balances: number, sideRoot: string): Uint8Array {
    const { crowdSize, vault } = this;
    const blinded = toHex(vault.own.derive("private", fromHex(sideRoot)).subarray(0, HASH_SIZE));
    const crowds = this.reserved + Math.ceil(balances / crowdSize);
    return fromHex(encodeHeader({ publicKey: vault.publicKey, crowdSize, crowds, blinded }));
  }

  private crowdsOf(code: string | undefined): Uint8Array[] {
    const fillingAt = (...place: [Uint8Array, number]): Uint8Array =>
      emptySlot(this.vault.own, place).subarray(0, HASH_SIZE);
    return code === undefined ? [] : crowdsOfCode(code, this.crowdSize, fillingAt);
  }

  private memberOf({ account, tokenAddress, tokenId, amount }: Balance, state: LeafReader): Member {
    const keys = this.vault.keysOf(account, hostValue(keyId(account), state));
    return { keys, leaf: this.hasher.balanceLeaf(account, tokenAddress, amount), tokenId: tokenId as number, amount };
  }

  /** Every position is sealed afresh, whether it changed, stayed or is empty. */
  private record(index: number, nonce: Uint8Array, changed: ReadonlyMap<number, Member>): Uint8Array {
    const { crowdSize, hasher, vault } = this;
    const slots: Uint8Array[] = [];
    for (let position = index * crowdSize; slots.length < crowdSize; position++) {
      const member = changed.get(position) ?? this.members.at(position) ?? this.membersBelow.at(position);
      const place: [Uint8Array, number] = [nonce, this.reserved * crowdSize + position];
      slots.push(member ? balanceSlot(hasher, member.keys, place, member) : emptySlot(vault.own, place));
    }
    return encodeRecord(this.reserved + index, nonce, slots);
  }
}
