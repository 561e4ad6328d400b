// `GET /snapshot`: one build for all downloads, made a part at a time between the processor's other work.
import { once } from "node:events";
import { Readable, pipeline } from "node:stream";
import { setImmediate as breathe } from "node:timers/promises";
import { createGzip } from "node:zlib";
import { RESPONSE_ALREADY_SENT } from "@hono/node-server/utils/response";
import type { Context } from "hono";
import { type LazySnapshot, SnapshotTooLargeError, encodeText } from "../protocol/snapshot";
import { FRAMES_TYPE, encodeFrames } from "../protocol/snapshot-frames";
import type { Env } from "./http";

/** The ways in which a snapshot is sent, with their headers. */
const FORMS = {
  frames: { "content-type": FRAMES_TYPE },
  text: { "content-type": "application/json" },
  zipped: { "content-type": "application/json", "content-encoding": "gzip" },
};
type Form = keyof typeof FORMS;

/** Building gets a tenth of the time at most for each form, however many ask. */
const REST_FACTOR = 10;
/** A build starts with a copy of the list of leaves, which counts even if no more of it is asked for. */
const LEAVES_COPIED_PER_MS = 100_000;
/** A snapshot whose content still holds is built again this often, for its block number. */
const MAX_AGE_MS = 60_000;
/** Each download has a buffer in the kernel, and a slow one keeps an old build in memory. */
const MAX_DOWNLOADS = 128;
const MAX_DOWNLOAD_MS = 1_800_000;

/** A snapshot in one form. The download that is furthest ahead makes each part, and the others find it made. */
class Build {
  readonly startedAt = Date.now();
  spentMs: number;
  readers = 0;
  private readonly made: Promise<IteratorResult<Uint8Array>>[] = [];
  private readonly source: AsyncIterator<Uint8Array>;

  constructor(
    readonly version: string | undefined,
    snapshot: LazySnapshot,
    form: Form,
  ) {
    this.spentMs = snapshot.leaves.length / LEAVES_COPIED_PER_MS;
    const parts = this.paced(form === "frames" ? encodeFrames(snapshot) : encodeText(snapshot));
    const zip = (): Readable => pipeline(Readable.from(parts), createGzip({ level: 1, chunkSize: 2 ** 16 }), () => {});
    this.source = form === "zipped" ? zip()[Symbol.asyncIterator]() : parts;
  }

  async *parts(): AsyncGenerator<Uint8Array> {
    for (let i = 0; ; i++) {
      const part = (this.made[i] ??= this.source.next());
      // One that failed is refused from its first part on, and keeps no others.
      const next = await part.catch(() => this.made.fill(part)[0]);
      if (next.done) return;
      yield next.value;
    }
  }

  async size(): Promise<number> {
    let size = 0;
    for await (const part of this.parts()) size += part.length;
    return size;
  }

  private async *paced(parts: Iterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    let start = performance.now();
    for (const part of parts) {
      this.spentMs += performance.now() - start;
      yield part;
      await breathe();
      start = performance.now();
    }
  }
}

/** Serves snapshots. It holds the newest build of each form, and at most one older build that is still being read. */
export class Downloads {
  private newest: Partial<Record<Form, Build>> = {};
  private older?: Build;
  private readonly refreshing: Partial<Record<Form, Promise<void>>> = {};
  private count = 0;

  constructor(
    private readonly state: {
      /** What changes whenever the content does, the block apart. */
      version: () => string | undefined;
      take: () => Promise<LazySnapshot | undefined>;
    },
  ) {}

  forget(): void {
    this.newest = {};
  }

  async answer(context: Context<Env>): Promise<Response> {
    const later = (text: string): Response => context.text(`${text}\n`, 503, { "retry-after": "5" });
    const form = formOf(context);
    context.header("vary", "accept, accept-encoding");
    await (this.refreshing[form] ??= this.refresh(form).finally(() => delete this.refreshing[form]));
    const build = this.newest[form];
    if (build === undefined) return later("The processor is still reading the chain.");
    if (this.count >= MAX_DOWNLOADS) return later("Too many downloads are under way.");
    // An answer has no socket while it waits behind another, and one connection could so take every place.
    if (context.env.outgoing.socket === null) return later("This connection has a call under way.");

    this.count++;
    build.readers++;
    try {
      // Version 1 waits until it is whole, since it may not fit.
      const headers = { ...FORMS[form], ...(form !== "frames" && { "content-length": `${await build.size()}` }) };
      if (context.req.method === "HEAD") return context.body(null, 200, headers);
      await send(context, { ...Object.fromEntries(context.res.headers), ...headers }, build);
      return RESPONSE_ALREADY_SENT;
    } catch (error) {
      if (!(error instanceof SnapshotTooLargeError)) throw error;
      return context.text(`The state is too large for version 1. Send the header "Accept: ${FRAMES_TYPE}".\n`, 406);
    } finally {
      this.count--;
      if (--build.readers === 0 && build === this.older) this.older = undefined;
    }
  }

  private async refresh(form: Form): Promise<void> {
    const version = this.state.version();
    if (!this.isDue(form, version)) return;
    const snapshot = await this.state.take();
    // Meanwhile a build of another form may have become the older one.
    if (snapshot === undefined || !this.isDue(form, version)) return;
    if (this.newest[form]?.readers) this.older = this.newest[form];
    this.newest[form] = new Build(version, snapshot, form);
  }

  /** An older snapshot is as safe as the newest, since a client catches up from its block. */
  private isDue(form: Form, version: string | undefined): boolean {
    const build = this.newest[form];
    if (build === undefined) return true;
    const age = Date.now() - build.startedAt;
    if (age < REST_FACTOR * build.spentMs || (build.readers > 0 && this.older !== undefined)) return false;
    return version !== build.version || age >= MAX_AGE_MS;
  }
}

function formOf({ req }: Context): Form {
  if (req.header("accept")?.includes(FRAMES_TYPE)) return "frames";
  return /\bgzip\b(?!;\s*q=0(\.0*)?(,|$))/.test(req.header("accept-encoding") ?? "") ? "zipped" : "text";
}

/** Hands the socket one shared part at a time, so a download that stalls holds no copy. */
async function send({ env }: Context<Env>, headers: Record<string, string>, build: Build): Promise<void> {
  const { outgoing } = env;
  const controller = new AbortController();
  const stop = (): void => controller.abort();
  const timer = setTimeout(stop, MAX_DOWNLOAD_MS);
  outgoing.once("close", stop);
  try {
    outgoing.writeHead(200, headers);
    for await (const part of build.parts()) {
      if (outgoing.destroyed) return;
      if (!outgoing.write(part)) await once(outgoing, "drain", { signal: controller.signal });
    }
    outgoing.end();
  } catch {
    outgoing.destroy();
  } finally {
    clearTimeout(timer);
  }
}
