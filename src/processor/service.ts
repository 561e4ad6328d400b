import type { Context } from "hono";
import { cors } from "hono/cors";
import { poll } from "../chain/waiting";
import type { BalanceProofs } from "../protocol/balance-proofs";
import { createStateHasher } from "../protocol/hashing";
import type { LazySnapshot } from "../protocol/snapshot";
import { Downloads } from "./downloads";
import { HttpServer } from "./http";
import type { Processor } from "./processor";
import { Refusal } from "./api/refusal";
import type { Relay } from "./relay/relay";
import { serviceRoutes } from "./api/routes";
import { type Confirmed, lazySnapshotOf, proofsOf } from "./snapshots";

/** How long a call waits for a processor that is in the middle of reading blocks. */
const READING = { timeoutMs: 2_000, pollMs: 5 };

/** An application's public service. */
export class Service extends HttpServer {
  private processor?: Processor;
  private readonly hasher = createStateHasher();
  private readonly downloads = new Downloads({ version: () => this.processor?.version, take: () => this.snapshot() });

  private constructor() {
    // Hono's middleware would make a `Response` for each call, so it answers only a browser's first question.
    super({ "access-control-allow-origin": "*", "access-control-expose-headers": "retry-after" });
    this.app.options("*", cors({ allowMethods: ["GET", "HEAD", "POST"], maxAge: 86_400 }));
    this.app.get("/snapshot", (context) => this.downloads.answer(context));
    this.app.all("/snapshot", (context) => context.text("Use GET.\n", 405, { allow: "GET, HEAD" }));
    this.app.get("/reports/:hash", (context) => this.report(context, context.req.param("hash")));
    const served = { relay: () => this.relay(), proofs: (account: string) => this.proofs(account) };
    const routes = serviceRoutes(served, ({ code }, { method }) => {
      const refused = method === "post" ? this.processor?.relay?.refused : undefined;
      if (refused) refused[code] = (refused[code] ?? 0) + 1;
    });
    this.app.route("/", routes);
    this.app.notFound((context) => context.text("Try /snapshot or /openapi.json.\n", 404));
  }

  /** It listens on loopback unless a host is named. Port 0 picks a free one. */
  static start({ port, host }: { port: number; host?: string }): Promise<Service> {
    return new Service().listen(port, host);
  }

  observe(processor: Processor): void {
    this.processor = processor;
    this.downloads.forget();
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

  private async snapshot(): Promise<LazySnapshot | undefined> {
    const hasher = await this.hasher;
    return this.whenConfirmed((confirmed) => lazySnapshotOf(confirmed, hasher));
  }

  private async proofs(account: string): Promise<BalanceProofs> {
    const found = await this.whenConfirmed((confirmed) => ({ proofs: proofsOf(confirmed, account) }));
    if (found === undefined) throw new Refusal("busy", "The processor is still reading the chain.", 5);
    if (found.proofs === undefined)
      throw new Refusal("unknown", "The application is confidential, so it has no proofs.");
    return found.proofs;
  }

  private async whenConfirmed<T>(read: (confirmed: Confirmed) => T): Promise<T | undefined> {
    const { processor } = this;
    return processor && poll(() => Promise.resolve(processor.confirmed && read(processor.confirmed)), READING);
  }
}
