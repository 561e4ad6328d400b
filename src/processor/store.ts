import { ZeroAddress } from "ethers";
import { requireSecret } from "../host/program";
import type { Vault } from "../host/sealed/vault";
import { decodeManifest } from "../protocol/manifest";
import { PAGE_SIZE, type PageHashes } from "../protocol/merkle-tree";
import type { Outcome, SubmittedRequest } from "../protocol/types";
import { type AnyState, type Leaf, type Part, leafId } from "../host/state";
import type { QueuedRequest } from "../host/execution";
import { DAMAGED, type Database, DatabaseFile, FOREIGN, isDamage } from "./database";
import type { Logger } from "./logger";
import { DamageError, isSameIdentity, pack, reviveBigInt, tagBigInt, unpack } from "./records";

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
  /** The block of the last update, by which the feed is known to be of the same fork. A store may lack it. */
  updatedIn?: { blockNumber: number; blockHash: string };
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
  hashes: Record<Part, PageHashes>;
  queue: QueuedRequest[];
}

/** A replica as it now stands. */
export interface Current {
  checkpoint: Checkpoint;
  state: Pick<AnyState, Part | "pageHash">;
  queue: Iterable<QueuedRequest>;
}

/** What has changed since the last save: the positions of leaves, and requests by id. */
export interface Unsaved extends Record<Part, Set<number>> {
  requests: Map<string, QueuedRequest>;
}

export interface StoreOptions {
  /** Names the chain, the endpoint and the application, in parts with slashes between. */
  identity: string;
  /** The hashes that stand for the running code. The first is recorded, and the others count only in an older format. */
  revisions: readonly string[];
  /** Encrypts all but the header, which has only what the chain shows and the code's hash. */
  vault?: Vault;
  logger: Logger;
}

type Kind = "leaf" | "side" | "request";
type Key = "header" | [Kind, number];
type Fields = [string, string, amount?: string, tokenId?: number, crowdNonce?: string];
type Page = [hash: string | null, ...leaves: Fields[]];
type Header = { formatVersion: number; identity: string; revision?: string; checkpoint: Checkpoint };

// docs/formats.md gives the layout.
const FORMAT_VERSION = 3;
/** Versions 1 and 2 have a record for each leaf. The first save writes such a store anew. */
const READABLE_VERSIONS = [1, 2, FORMAT_VERSION];
const FILE_NAME = "state.mdb";
const KINDS = { leaves: "leaf", side: "side" } as const;
const REBUILDING = "Rebuilding the store from the chain, because";

/** A cache of a replica in LMDB. Each save is one transaction, so a crash leaves the previous one. */
export class Store {
  /** Whether other code wrote what is stored. It stays as it is until this code has replayed the history. */
  isOfOtherCode = false;
  /** The header as this process last read or wrote it. */
  private header?: string;
  private readonly file: DatabaseFile<Key>;

  constructor(
    directory: string,
    private readonly options: StoreOptions,
  ) {
    // Waiting for the disk would halve the engine's speed. A killed process loses nothing without it, and what a
    // power cut damages is noticed and rebuilt.
    this.file = new DatabaseFile(directory, FILE_NAME, options.logger, { noSync: true });
    if (this.file.isDamaged()) this.setAside(DAMAGED);
  }

  load(): Stored | undefined {
    this.header = undefined;
    const db = this.file.existing();
    let found: Stored | typeof FOREIGN | undefined;
    try {
      // One transaction, in case a second processor shares the directory.
      found = db?.transactionSync(() => this.read(db));
    } catch (error) {
      if (!isDamage(error)) throw error;
      return void this.setAside(DAMAGED);
    }
    return found === FOREIGN ? void this.setAside(FOREIGN) : found;
  }

  /** Writes what is unsaved, or everything if the store does not hold what this process last loaded or saved. */
  save({ checkpoint, state, queue }: Current, unsaved: Unsaved): void {
    const { identity, revisions, vault } = this.options;
    const fields: Header = { formatVersion: FORMAT_VERSION, identity, revision: revisions[0], checkpoint };
    const header = pack(fields, undefined, tagBigInt);
    const db = this.file.writable();
    db.transactionSync(() => {
      const continues = this.header !== undefined && db.get("header") === this.header;
      if (!continues) db.clearSync();

      for (const part of ["leaves", "side"] as const) {
        for (const page of pagesOf(continues ? unsaved[part] : state[part].keys())) {
          const leaves = state[part].slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE);
          const record = [state.pageHash(part, page) ?? null, ...leaves.map(fieldsOf)];
          db.putSync([KINDS[part], page], pack(record, vault?.own, undefined, record.length));
        }
      }
      for (const request of continues ? unsaved.requests.values() : queue)
        db.putSync(["request", Number(request.index)], pack(request, vault?.own, tagBigInt));
      const settled = [...db.getKeys({ start: ["request", 0], end: ["request", checkpoint.head] })];
      for (const key of settled) db.removeSync(key);
      db.putSync("header", header);
    });
    this.header = header;
    this.isOfOtherCode = false;
  }

  /** Makes the next save replace all that is stored. */
  forget(): void {
    this.header = undefined;
  }

  /** For a file that is proven to be of no use. The next save starts another. */
  setAside(cause: typeof DAMAGED | typeof FOREIGN): void {
    this.forget();
    const keptAs = this.file.setAside(cause);
    const reason = `the file is kept as ${keptAs}, and all that it held must come from the node's logs`;
    this.options.logger.warn({ keptAs, reason }, `${REBUILDING} ${cause}`);
  }

  close(): Promise<void> {
    return this.file.close();
  }

  private read(db: Database<Key>): Stored | typeof FOREIGN | undefined {
    const { revisions, vault, logger } = this.options;
    const header = db.get("header");
    if (header === undefined && db.getKeysCount({ limit: 1 }) === 0) return undefined;
    const { formatVersion, identity, checkpoint, ...rest } = unpack(header ?? "", undefined, reviveBigInt) as Header;
    if (!READABLE_VERSIONS.includes(formatVersion) || !isSameIdentity(identity, this.options.identity)) return FOREIGN;

    // A wrong secret is no reason to drop the store.
    if (checkpoint.owner !== ZeroAddress) requireSecret(decodeManifest(checkpoint.config), vault);
    // Before version 3 only a verifier recorded its code, as the fifth part of the identity.
    const revision = rest.revision ?? identity.split("/").at(4);
    const accepted = rest.revision === undefined ? revisions : revisions.slice(0, 1);
    if (revision !== undefined && !accepted.includes(revision)) {
      if (!this.isOfOtherCode) logger.warn({}, `${REBUILDING} other code wrote it`);
      this.isOfOtherCode = true;
      return undefined;
    }

    const values = (kind: Kind): Iterable<string> =>
      db.getRange({ start: [kind, 0], end: [kind, Infinity] }).map(({ value }) => value);
    const queue = [...values("request")].map((value) => unpack(value, vault?.own, reviveBigInt) as QueuedRequest);
    const isInPlace = queue.every(({ index }, i) => Number(index) === checkpoint.head + i);
    if (!isInPlace || queue.length !== checkpoint.tail - checkpoint.head)
      throw new DamageError("Requests are missing.");

    const isPaged = formatVersion === FORMAT_VERSION;
    const [leaves, side] = [KINDS.leaves, KINDS.side].map((kind) => {
      const [list, hashes]: [Leaf[], (string | undefined)[]] = [[], []];
      for (const value of values(kind)) {
        const record = unpack(value, vault?.own);
        const [hash, ...page] = (isPaged ? record : [null, record]) as Page;
        hashes.push(hash ?? undefined);
        for (const fields of page) list.push(leafOf(fields));
      }
      return { list, hashes };
    });
    if (isPaged) this.header = header;
    const hashes = { leaves: leaves.hashes, side: side.hashes };
    return { checkpoint, leaves: leaves.list, side: side.list, hashes, queue };
  }
}

function pagesOf(positions: Iterable<number>): Set<number> {
  const pages = new Set<number>();
  for (const position of positions) pages.add(Math.floor(position / PAGE_SIZE));
  return pages;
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
