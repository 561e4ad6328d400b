import { coded, messageOf } from "../../errors";
import type { Chunks } from "../../protocol/byte-reader";
import { type Snapshot, SnapshotError, type SnapshotHead, encodeSnapshot } from "../../protocol/snapshot";
import { encodeFrames } from "../../protocol/snapshot-frames";
import type { EndpointDeployment, SubmittedRequest } from "../../protocol/types";
import { snapshotUrl, streamSnapshot } from "./download";
import { Mirror } from "./mirror";
import { type SnapshotData, readSnapshot } from "./read-snapshot";

/** Somewhere to keep texts between runs. `set` must replace a text whole. Any call may fail, and is then done without. */
export interface StateCache {
  get(key: string): Promise<string | undefined>;
  set(key: string, text: string): Promise<void>;
  /** Removes the key's text and its bytes. */
  delete(key: string): Promise<void>;
  /** With these two, states are kept as snapshots of version 2, which are half the size and need no single string. */
  getBytes?(key: string): Promise<Chunks | undefined>;
  setBytes?(key: string, chunks: Iterable<Uint8Array>): Promise<void>;
}

/** Where a client may find an application's state, before it turns to the logs. None of them needs to be trusted. */
export interface StateOptions {
  /** Without one, the state is kept only for as long as the client is. */
  cache?: StateCache;
  /** A snapshot's text or bytes, or a way to get or stream them. One that is false or foreign is an error. */
  snapshot?: string | Uint8Array | (() => SnapshotData | Promise<SnapshotData>);
  /** The address of the application's service, or of each one's by its id. One that fails is done without. */
  service?: string | Record<string, string>;
  /** Told of a cache or a service that could not be used. */
  onNotice?: (text: string) => void;
}

export const serviceOf = ({ service }: StateOptions, applicationId: bigint): string | undefined =>
  typeof service === "string" ? service : service?.[String(applicationId)];

/** `checked` is the last state that the chain vouched for. `scan` is one on its way, which must never replace that. */
export type CacheEntry = "checked" | "scan";

export class Sources {
  private hasWarned = false;
  private loaded?: Promise<Snapshot>;

  constructor(
    private readonly deployment: EndpointDeployment,
    private readonly options: StateOptions,
  ) {}

  /** The snapshot that the user gave, which must be of the application if one is named. */
  async given(applicationId?: bigint): Promise<Snapshot | undefined> {
    const { snapshot } = this.options;
    if (snapshot === undefined) return undefined;
    const load = async (): Promise<Snapshot> => this.read(typeof snapshot === "function" ? await snapshot() : snapshot);
    const loaded = await (this.loaded ??= load());
    requireApplication(loaded, applicationId);
    // A mirror changes the list that it is given.
    return { ...loaded, leaves: loaded.leaves.slice() };
  }

  /** @param withLeaves Without them, only the start of a snapshot of version 2 is downloaded. */
  async served(applicationId: bigint, withLeaves: boolean): Promise<Snapshot | undefined> {
    const url = serviceOf(this.options, applicationId);
    return url === undefined ? undefined : this.download(url, withLeaves, applicationId);
  }

  /** The open requests of every snapshot and cache in reach, the cheapest source first. */
  async *requests(applicationCount: () => Promise<bigint>): AsyncGenerator<SubmittedRequest> {
    const { cache, service = {} } = this.options;
    yield* (await this.given())?.requests ?? [];
    for (let id = cache ? await applicationCount() : 0n; id > 0n; id--) {
      yield* (await this.cached(id, "checked"))?.requests.values() ?? [];
    }
    for (const url of typeof service === "string" ? [service] : Object.values(service)) {
      yield* (await this.download(url, false))?.requests ?? [];
    }
  }

  passOver(error: unknown): void {
    this.options.onNotice?.(`Doing without the application's service. ${messageOf(error)}`);
  }

  /** A text is what release 2 left, or all that the cache takes. */
  async cached(applicationId: bigint, entry: CacheEntry): Promise<Mirror | undefined> {
    for (const method of ["getBytes", "get"] as const) {
      try {
        const data = await this.options.cache?.[method]?.(this.keyOf(applicationId, entry));
        if (data !== undefined) return new Mirror(await this.read(data, applicationId), true);
      } catch {
        continue;
      }
    }
    return undefined;
  }

  /** With no mirror, the entry is removed. */
  async keep(applicationId: bigint, entry: CacheEntry, mirror?: Mirror): Promise<void> {
    const { cache, onNotice } = this.options;
    const key = this.keyOf(applicationId, entry);
    try {
      if (mirror === undefined) await cache?.delete(key);
      else if (cache?.setBytes) await cache.setBytes(key, encodeFrames(mirror.toSnapshot(true)));
      else await cache?.set(key, encodeSnapshot(mirror.toSnapshot(true)));
    } catch (error) {
      if (!this.hasWarned) onNotice?.(`Doing without the cache, which cannot be written: ${messageOf(error)}`);
      this.hasWarned = true;
    }
  }

  private async download(service: string, withLeaves: boolean, applicationId?: bigint): Promise<Snapshot | undefined> {
    try {
      return await this.read(streamSnapshot(snapshotUrl(service)), applicationId, withLeaves);
    } catch (error) {
      this.passOver(error);
      return undefined;
    }
  }

  private read(data: SnapshotData, applicationId?: bigint, withLeaves = true): Promise<Snapshot> {
    return readSnapshot(data, this.deployment, (head) => (requireApplication(head, applicationId), withLeaves));
  }

  private keyOf(applicationId: bigint, entry: CacheEntry): string {
    const { chainId, address } = this.deployment;
    return [chainId, address.toLowerCase(), applicationId, entry].join("-");
  }
}

function requireApplication(snapshot: SnapshotHead, applicationId = snapshot.applicationId): void {
  if (snapshot.applicationId === applicationId) return;
  throw new SnapshotError(
    `is of application ${snapshot.applicationId}, and not of application ${applicationId}`,
    coded("otherSnapshot", "Check the application, or get that application's snapshot."),
  );
}
