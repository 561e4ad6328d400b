import { once } from "node:events";
import { type IncomingMessage, type ServerResponse, createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { UserError, messageOf } from "../errors";

/** An HTTP server about a processor. It can start first, while the node is still down. */
export abstract class HttpServer {
  private readonly server = createServer((request, response) => {
    this.answer((request.url ?? "").split("?")[0], response, request).catch(() => response.destroy());
  });
  private origin = "";

  get url(): string {
    return this.origin;
  }

  async close(): Promise<void> {
    const closed = once(this.server.close(), "close");
    this.server.closeAllConnections();
    await closed;
  }

  protected async listen(port: number, host = "127.0.0.1"): Promise<this> {
    try {
      await once(this.server.listen(port, host), "listening");
    } catch (error) {
      throw new UserError(`Port ${port} cannot be used: ${messageOf(error)}.`, "Give another port.");
    }
    const bound = this.server.address() as AddressInfo;
    this.origin = `http://${bound.family === "IPv6" ? `[${bound.address}]` : bound.address}:${bound.port}`;
    return this;
  }

  protected abstract answer(path: string, response: ServerResponse, request: IncomingMessage): Promise<void>;
}
