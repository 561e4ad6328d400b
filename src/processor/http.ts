import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import { type HttpBindings, getRequestListener } from "@hono/node-server";
import { Hono } from "hono";
import { UserError, messageOf } from "../errors";

export type Env = { Bindings: HttpBindings };

/** A call must arrive whole in this time, so that slow ones cannot hold the connections. */
const TIMEOUTS = { requestTimeout: 10_000, connectionsCheckingInterval: 1_000 };
/** A connection is dropped once it has been idle this long, or has taken none of its answer for up to twice as long. */
const STALL_MS = 15_000;
const MAX_CONNECTIONS = 4_096;

/** An HTTP server about a processor. It can start first, while the node is still down. */
export abstract class HttpServer {
  protected readonly app = new Hono<Env>().onError((_, context) => context.text("Something failed.\n", 500));
  // By default the adapter replaces the Request and the Response of the whole program.
  private readonly listener = getRequestListener(this.app.fetch, { overrideGlobalObjects: false });
  private readonly server = createServer(TIMEOUTS, (request, response) => {
    // With nothing left to send it is we who are slow, as when a deposit waits to be mined.
    response.on("timeout", (socket: Socket) => socket.writableLength > 0 && socket.resetAndDestroy());
    for (const name in this.headers) response.setHeader(name, this.headers[name]);
    void this.listener(request, response);
  }).setTimeout(STALL_MS);
  private origin = "";

  /** @param headers Those of every answer. */
  protected constructor(private readonly headers: Record<string, string> = {}) {}

  get url(): string {
    return this.origin;
  }

  async close(): Promise<void> {
    const closed = once(this.server.close(), "close");
    this.server.closeAllConnections();
    await closed;
  }

  protected async listen(port: number, host = "127.0.0.1"): Promise<this> {
    this.server.maxConnections = MAX_CONNECTIONS;
    try {
      await once(this.server.listen(port, host), "listening");
    } catch (error) {
      throw new UserError(`Port ${port} cannot be used: ${messageOf(error)}.`, "Give another port.");
    }
    const bound = this.server.address() as AddressInfo;
    this.origin = `http://${bound.family === "IPv6" ? `[${bound.address}]` : bound.address}:${bound.port}`;
    return this;
  }
}
