import type { IncomingMessage, ServerResponse } from "node:http";
import { promisify } from "node:util";
import { gzip } from "node:zlib";
import { encodeSnapshot } from "../protocol/snapshot";
import { HttpServer } from "./http";
import type { Processor } from "./processor";

/** A snapshot as it is sent. */
interface Built {
  /** What changes whenever the content does, the block apart. */
  version: string;
  plain: Buffer;
  zipped: Promise<Buffer>;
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
  }

  /** It listens on loopback unless a host is named. Port 0 picks a free one. */
  static start({ port, host }: { port: number; host?: string }): Promise<Service> {
    return new Service().listen(port, host);
  }

  observe(processor: Processor): void {
    this.processor = processor;
    this.built = undefined;
  }

  protected async answer(path: string, response: ServerResponse, request: IncomingMessage): Promise<void> {
    response.setHeader("access-control-allow-origin", "*");
    if (path !== "/snapshot") return void response.writeHead(404).end("Try /snapshot.\n");
    if (request.method !== "GET" && request.method !== "HEAD") {
      return void response.writeHead(405, { allow: "GET, HEAD" }).end("Use GET.\n");
    }
    const built = this.newest();
    if (built === undefined) {
      return void response.writeHead(503, { "retry-after": "5" }).end("The processor is still reading the chain.\n");
    }
    const isZipped = /\bgzip\b(?!;\s*q=0(\.0*)?(,|$))/.test(request.headers["accept-encoding"] ?? "");
    const body = isZipped ? await built.zipped : built.plain;
    const headers = { "content-type": "application/json", "content-length": body.length, vary: "accept-encoding" };
    response.writeHead(200, isZipped ? { ...headers, "content-encoding": "gzip" } : headers).end(body);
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
