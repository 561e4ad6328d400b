import type { RootDatabase } from "lmdb";
import { ZeroAddress } from "ethers";
import { UserError } from "../errors";
import { requireSecret } from "../host/program";
import type { Vault } from "../host/sealed/vault";
import { decodeManifest } from "../protocol/manifest";
import type { Outcome, SubmittedRequest } from "../protocol/types";
import { type Leaf, leafId } from "../host/state";
import type { QueuedRequest } from "../host/execution";
import { isSameIdentity, openDatabase, pack, reviveBigInt, tagBigInt, unpack } from "./database";

/** Where a replica stands, as of the end of one block. */
export interface Checkpoint {
  blockNumber: number;
  blockHash: string;
  root: string;
  head: number;
  tail: number;
  config: string;
  owner: string;
  /** The parked requests, which only a snapshot needs. A store may lack older ones. */
  parked?: SubmittedRequest[];
  /** The application's. A store may lack it. */
  minFee?: bigint;
  /** Only a verifier's store has it. */
  audit?: AuditRecord;
}

/** What a verifier keeps of the updates that it has passed. */
export interface AuditRecord {
  updates: number;
  requests: Record<Lowercase<keyof typeof Outcome>, number>;
  unjudged: number;
  /** How many tokens the deposits so far prove to be listed. It is 0 until the application is registered. */
  listed: number;
  /** The minimum fees that a queued request may be charged, oldest first. One that ended did so before request `until`. */
  fees: { minFee: bigint; until?: number }[];
}

export interface Stored {
  checkpoint: Checkpoint;
  leaves: Leaf[];
  side: Leaf[];
  queue: QueuedRequest[];
}

/** Changes since the last save. */
export interface Delta {
  checkpoint: Checkpoint;
  leaves: Iterable<[position: number, leaf: Leaf]>;
  side: Iterable<[position: number, leaf: Leaf]>;
  requests: Iterable<QueuedRequest>;
}

type Kind = "leaf" | "side" | "request";
type Key = "header" | [Kind, number];
type Fields = [string, string, amount?: string, tokenId?: number, crowdNonce?: string];
type Header = { formatVersion: number; identity: string; checkpoint: Checkpoint };

// docs/formats.md gives the layout.
const FORMAT_VERSION = 2;
/** Version 1 is version 2 with nothing on the side, and no encryption. */
const READABLE_VERSIONS = [1, FORMAT_VERSION];
const FILE_NAME = "state.mdb";

/** A cache of a replica in LMDB. Each save is one transaction, so a crash leaves the previous one. */
export class Store {
  /** The header as this process last read or wrote it. */
  private header?: string;

  private constructor(
    private readonly db: RootDatabase<string, Key>,
    private readonly identity: string,
    private readonly onDiscard: (reason: string) => void,
    private readonly vault?: Vault,
  ) {}

  /**
   * @param identity Names the chain, the endpoint and the application, in parts with slashes between.
   * @param onDiscard Told why what the directory held is of no use.
   * @param vault Encrypts all but the header, which has only what the chain shows.
   */
  static open(directory: string, identity: string, onDiscard: (reason: string) => void, vault?: Vault): Store {
    // Waiting for the disk would halve the engine's speed. A killed process loses nothing without it, and what a
    // power cut damages is noticed and rebuilt.
    return new Store(openDatabase<Key>(directory, FILE_NAME, onDiscard, { noSync: true }), identity, onDiscard, vault);
  }

  load(): Stored | undefined {
    this.header = undefined;
    // One transaction, in case a second processor shares the directory.
    return this.db.transactionSync(() => {
      try {
        return this.read();
      } catch (error) {
        if (error instanceof UserError) throw error;
        this.onDiscard("it is damaged");
        return undefined;
      }
    });
  }

  /** Writes `delta`, or `whole()` if the store does not hold what this process last loaded or saved. */
  save(delta: Delta, whole: () => Delta): void {
    const { checkpoint } = delta;
    const header = pack({ formatVersion: FORMAT_VERSION, identity: this.identity, checkpoint }, undefined, tagBigInt);
    const keys = this.vault?.own;
    this.db.transactionSync(() => {
      const continues = this.header !== undefined && this.db.get("header") === this.header;
      if (!continues) this.db.clearSync();
      const { leaves, side, requests } = continues ? delta : whole();

      for (const [position, leaf] of leaves) this.db.putSync(["leaf", position], pack(fieldsOf(leaf), keys));
      for (const [position, leaf] of side) this.db.putSync(["side", position], pack(fieldsOf(leaf), keys));
      for (const request of requests)
        this.db.putSync(["request", Number(request.index)], pack(request, keys, tagBigInt));
      const settled = [...this.db.getKeys({ start: ["request", 0], end: ["request", checkpoint.head] })];
      for (const key of settled) this.db.removeSync(key);
      this.db.putSync("header", header);
    });
    this.header = header;
  }

  /** Makes the next save replace all that is stored. */
  forget(): void {
    this.header = undefined;
  }

  close(): Promise<void> {
    return this.db.close();
  }

  private read(): Stored | undefined {
    const header = this.db.get("header");
    if (header === undefined) return undefined;
    const { formatVersion, identity, checkpoint } = unpack(header, undefined, reviveBigInt) as Header;
    if (!READABLE_VERSIONS.includes(formatVersion) || !isSameIdentity(identity, this.identity)) {
      this.onDiscard("it belongs to another chain, deployment, application or format");
      return undefined;
    }

    // A wrong secret is no reason to drop the store.
    if (checkpoint.owner !== ZeroAddress) requireSecret(decodeManifest(checkpoint.config), this.vault);

    const keys = this.vault?.own;
    const values = (kind: Kind): string[] =>
      [...this.db.getRange({ start: [kind, 0], end: [kind, Infinity] })].map(({ value }) => value);
    const leaves = values("leaf").map((value) => leafOf(unpack(value, keys) as Fields));
    const side = values("side").map((value) => leafOf(unpack(value, keys) as Fields));
    const queue = values("request").map((value) => unpack(value, keys, reviveBigInt) as QueuedRequest);
    if (queue.length !== checkpoint.tail - checkpoint.head) throw new Error("Requests are missing.");
    if (queue.some(({ index }, i) => Number(index) !== checkpoint.head + i)) throw new Error("Requests are misplaced.");
    this.header = header;
    return { checkpoint, leaves, side, queue };
  }
}

function fieldsOf(leaf: Leaf): unknown[] {
  if (leaf.kind === "nonce") return [leaf.account, String(leaf.nonce)];
  if (leaf.kind !== "balance") return [leafId(leaf), leaf.value];
  const { account, tokenAddress, amount, tokenId, crowdNonce } = leaf;
  return [account, tokenAddress, String(amount), tokenId, crowdNonce].filter((field) => field !== undefined);
}

function leafOf([first, second, amount, tokenId, crowdNonce]: Fields): Leaf {
  if (amount !== undefined) {
    const balance = { kind: "balance", account: first, tokenAddress: second, amount: BigInt(amount) } as const;
    return tokenId === undefined ? balance : { ...balance, tokenId, crowdNonce };
  }
  if (!first.startsWith("0x")) return { kind: "host", id: first, value: second };
  return second.startsWith("0x")
    ? { kind: "entry", key: first, value: second }
    : { kind: "nonce", account: first, nonce: BigInt(second) };
}
