import { coded, messageOf } from "../../errors";
import { type Snapshot, SnapshotError, decodeSnapshot, encodeSnapshot } from "../../protocol/snapshot";
import type { EndpointDeployment, SubmittedRequest } from "../../protocol/types";
import { downloadSnapshot, snapshotUrl } from "./download";
import { Mirror } from "./mirror";

/** Somewhere to keep texts between runs. `set` must replace a text whole. Any call may fail, and is then done without. */
export interface StateCache {
  get(key: string): Promise<string | undefined>;
  set(key: string, text: string): Promise<void>;
  delete(key: string): Promise<void>;
}

/** Where a client may find an application's state, before it turns to the logs. None of them needs to be trusted. */
export interface StateOptions {
  /** Without one, the state is kept only for as long as the client is. */
  cache?: StateCache;
  /** A snapshot's text, or a way to get it. One that is false or foreign is an error. */
  snapshot?: string | (() => Promise<string>);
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
  private text?: Promise<string>;

  constructor(
    private readonly deployment: EndpointDeployment,
    private readonly options: StateOptions,
  ) {}

  /** The snapshot that the user gave, which must be of the application if one is named. */
  async given(applicationId?: bigint): Promise<Snapshot | undefined> {
    const { snapshot } = this.options;
    if (snapshot === undefined) return undefined;
    const text = typeof snapshot === "string" ? snapshot : await (this.text ??= snapshot());
    return this.decode(text, applicationId);
  }

  async served(applicationId: bigint): Promise<Snapshot | undefined> {
    const url = serviceOf(this.options, applicationId);
    return url === undefined ? undefined : this.download(url, applicationId);
  }

  /** The open requests of every snapshot and cache in reach, the cheapest source first. */
  async *requests(applicationCount: () => Promise<bigint>): AsyncGenerator<SubmittedRequest> {
    const { cache, service = {} } = this.options;
    yield* (await this.given())?.requests ?? [];
    for (let id = cache ? await applicationCount() : 0n; id > 0n; id--) {
      yield* (await this.cached(id, "checked"))?.requests.values() ?? [];
    }
    for (const url of typeof service === "string" ? [service] : Object.values(service)) {
      yield* (await this.download(url))?.requests ?? [];
    }
  }

  passOver(error: unknown): void {
    this.options.onNotice?.(`Doing without the application's service. ${messageOf(error)}`);
  }

  async cached(applicationId: bigint, entry: CacheEntry): Promise<Mirror | undefined> {
    try {
      const text = await this.options.cache?.get(this.keyOf(applicationId, entry));
      return text === undefined ? undefined : new Mirror(this.decode(text, applicationId), true);
    } catch {
      return undefined;
    }
  }

  /** With no mirror, the entry is removed. */
  async keep(applicationId: bigint, entry: CacheEntry, mirror?: Mirror): Promise<void> {
    const { cache, onNotice } = this.options;
    const key = this.keyOf(applicationId, entry);
    try {
      await (mirror === undefined ? cache?.delete(key) : cache?.set(key, encodeSnapshot(mirror.toSnapshot(true))));
    } catch (error) {
      if (!this.hasWarned) onNotice?.(`Doing without the cache, which cannot be written: ${messageOf(error)}`);
      this.hasWarned = true;
    }
  }

  private async download(service: string, applicationId?: bigint): Promise<Snapshot | undefined> {
    try {
      return this.decode(await downloadSnapshot(snapshotUrl(service)), applicationId);
    } catch (error) {
      this.passOver(error);
      return undefined;
    }
  }

  private decode(text: string, applicationId?: bigint): Snapshot {
    const snapshot = decodeSnapshot(text, this.deployment);
    if (snapshot.applicationId === (applicationId ?? snapshot.applicationId)) return snapshot;
    throw new SnapshotError(
      `is of application ${snapshot.applicationId}, and not of application ${applicationId}`,
      coded("otherSnapshot", "Check the application, or get that application's snapshot."),
    );
  }

  private keyOf(applicationId: bigint, entry: CacheEntry): string {
    const { chainId, address } = this.deployment;
    return [chainId, address.toLowerCase(), applicationId, entry].join("-");
  }
}
