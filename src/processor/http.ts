import { once } from "node:events";
import { type IncomingMessage, type ServerResponse, createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { UserError, messageOf } from "../errors";

export interface Listener {
  url: string;
  close(): Promise<void>;
}

export type Handler = (path: string, request: IncomingMessage, response: ServerResponse) => Promise<void>;

/** Serves HTTP, on loopback unless a host is named. Port 0 picks a free one. */
export async function listen(handler: Handler, port: number, host = "127.0.0.1"): Promise<Listener> {
  const server = createServer((request, response) => {
    handler((request.url ?? "").split("?")[0], request, response).catch(() => response.destroy());
  });
  try {
    await once(server.listen(port, host), "listening");
  } catch (error) {
    throw new UserError(`Port ${port} cannot be used: ${messageOf(error)}.`, "Give another port.");
  }
  const bound = server.address() as AddressInfo;
  return {
    url: `http://${bound.family === "IPv6" ? `[${bound.address}]` : bound.address}:${bound.port}`,
    async close() {
      const closed = once(server.close(), "close");
      server.closeAllConnections();
      await closed;
    },
  };
}
