import { promisify } from "node:util";
import { gzip } from "node:zlib";
import type { Context } from "hono";
import { cors } from "hono/cors";
import { encodeSnapshot } from "../protocol/snapshot";
import { HttpServer } from "./http";
import type { Processor } from "./processor";
import { Refusal } from "./relay/refusal";
import type { Relay } from "./relay/relay";
import { relayRoutes } from "./relay/routes";

/** A snapshot as it is sent. */
interface Built {
  /** What changes whenever the content does, the block apart. */
  version: string;
  plain: Buffer<ArrayBuffer>;
  zipped: Promise<Buffer<ArrayBuffer>>;
  builtAt: number;
  tookMs: number;
}

/** Building one holds up the processor, so it gets a tenth of the time at most, however many ask. */
const REST_FACTOR = 10;
/** A snapshot whose content still holds is built again this often, for its block number. */
const MAX_AGE_MS = 60_000;

/** An application's public service. */
export class Service extends HttpServer {
  private processor?: Processor;
  private built?: Built;

  private constructor() {
    super();
    this.app.use(cors({ allowMethods: ["GET", "HEAD", "POST"], exposeHeaders: ["retry-after"], maxAge: 86_400 }));
    this.app.get("/snapshot", (context) => this.snapshot(context));
    this.app.all("/snapshot", (context) => context.text("Use GET.\n", 405, { allow: "GET, HEAD" }));
    this.app.get("/reports/:hash", (context) => this.report(context, context.req.param("hash")));
    this.app.route(
      "/",
      relayRoutes(() => this.relay()),
    );
    this.app.notFound((context) => context.text("Try /snapshot or /openapi.json.\n", 404));
  }

  /** It listens on loopback unless a host is named. Port 0 picks a free one. */
  static start({ port, host }: { port: number; host?: string }): Promise<Service> {
    return new Service().listen(port, host);
  }

  observe(processor: Processor): void {
    this.processor = processor;
    this.built = undefined;
  }

  private relay(): Relay {
    if (this.processor === undefined) throw new Refusal("busy", "The processor is starting.", 5);
    if (this.processor.relay === undefined) throw new Refusal("noRelay", "The service has no relay.");
    return this.processor.relay;
  }

  private async report(context: Context, hash: string): Promise<Response> {
    const file = await this.processor?.report(hash);
    if (file === undefined) return context.text("There is no such report here.\n", 404);
    return context.body(file as Uint8Array<ArrayBuffer>, 200, { "content-type": "application/octet-stream" });
  }

  private async snapshot(context: Context): Promise<Response> {
    const built = this.newest();
    if (built === undefined) {
      return context.text("The processor is still reading the chain.\n", 503, { "retry-after": "5" });
    }
    const isZipped = /\bgzip\b(?!;\s*q=0(\.0*)?(,|$))/.test(context.req.header("accept-encoding") ?? "");
    const body = isZipped ? await built.zipped : built.plain;
    const headers = { "content-type": "application/json", "content-length": `${body.length}`, vary: "accept-encoding" };
    return context.body(body, 200, isZipped ? { ...headers, "content-encoding": "gzip" } : headers);
  }

  /** An older snapshot is as safe as the newest, since a client catches up from its block. */
  private newest(): Built | undefined {
    const { built, processor } = this;
    const builtAt = Date.now();
    const age = builtAt - (built?.builtAt ?? 0);
    const version = processor?.version;
    if (
      version === undefined ||
      (built && (age < REST_FACTOR * built.tookMs || (version === built.version && age < MAX_AGE_MS)))
    ) {
      return built;
    }
    const snapshot = processor?.snapshot();
    if (snapshot === undefined) return built;
    const plain = Buffer.from(encodeSnapshot(snapshot));
    const zipped = promisify(gzip)(plain, { level: 1 });
    return (this.built = { version, plain, zipped, builtAt, tookMs: Date.now() - builtAt });
  }
}
