import type { Context } from "hono";
import { cors } from "hono/cors";
import type { BalanceProofs } from "../protocol/balance-proofs";
import type { LazySnapshot } from "../protocol/snapshot";
import { Readers, type Source } from "./api/readers";
import { Downloads } from "./downloads";
import { HttpServer } from "./http";
import type { Processor } from "./processor";
import { Refusal } from "./api/refusal";
import type { Relay } from "./relay/relay";
import { serviceRoutes } from "./api/routes";
import { lazySnapshotOf, proofsOf } from "./snapshots";
import type { Verifier } from "./verifier";

/** The share of the thread that the feed may take, and likewise queries. A verifier has little else to do. */
const READ_SHARES = { processor: 0.05, verifier: 0.4 };

/** An application's public service, from a processor or from a verifier's own replay. */
export class Service extends HttpServer {
  private source?: Processor | Verifier;
  private readonly downloads = new Downloads({ version: () => this.source?.version, take: () => this.snapshot() });

  private constructor() {
    // Hono's middleware would make a `Response` for each call, so it answers only a browser's first question.
    super({ "access-control-allow-origin": "*", "access-control-expose-headers": "retry-after" });
    this.app.options("*", cors({ allowMethods: ["GET", "HEAD", "POST"], maxAge: 86_400 }));
    this.app.get("/snapshot", (context) => this.downloads.answer(context));
    this.app.all("/snapshot", (context) => context.text("Use GET.\n", 405, { allow: "GET, HEAD" }));
    this.app.get("/reports/:hash", (context) => this.report(context, context.req.param("hash")));
    const served = {
      relay: () => this.relay(),
      proofs: (account: string) => this.proofs(account),
      readers: new Readers(() => this.readSource()),
    };
    const routes = serviceRoutes(served, ({ code }, { path }) => {
      const refused = ["/messages", "/deposits"].includes(path) ? this.processor?.relay?.refused : undefined;
      if (refused) refused[code] = (refused[code] ?? 0) + 1;
    });
    this.app.route("/", routes);
    this.app.notFound((context) => context.text("Try /snapshot or /openapi.json.\n", 404));
  }

  /** It listens on loopback unless a host is named. Port 0 picks a free one. */
  static start({ port, host }: { port: number; host?: string }): Promise<Service> {
    return new Service().listen(port, host);
  }

  observe(source: Processor | Verifier): void {
    this.source = source;
    this.downloads.forget();
  }

  private relay(): Relay {
    if (this.source === undefined) throw new Refusal("busy", "The processor is starting.", 5);
    if (this.processor?.relay === undefined) throw new Refusal("noRelay", "The service has no relay.");
    return this.processor.relay;
  }

  private async report(context: Context, hash: string): Promise<Response> {
    const file = await this.source?.report(hash);
    if (file === undefined) return context.text("There is no such report here.\n", 404);
    return context.body(file as Uint8Array<ArrayBuffer>, 200, { "content-type": "application/octet-stream" });
  }

  private async snapshot(): Promise<LazySnapshot | undefined> {
    return this.source?.when("confirmed", lazySnapshotOf).catch(() => undefined);
  }

  private async proofs(account: string): Promise<BalanceProofs> {
    if (this.source === undefined) throw new Refusal("busy", "The processor is still reading the chain.", 5);
    const { proofs } = await this.source.when("readable", (confirmed) => ({ proofs: proofsOf(confirmed, account) }));
    if (proofs === undefined) throw new Refusal("unknown", "The application is confidential, so it has no proofs.");
    return proofs;
  }

  private get processor(): Processor | undefined {
    return this.source && "relay" in this.source ? this.source : undefined;
  }

  private readSource(): Source | undefined {
    const { source, processor } = this;
    return source && { confirmed: source.readable, readShare: READ_SHARES[processor ? "processor" : "verifier"] };
  }
}
