import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { Service } from "../../src/processor/service";

/** A real relay with its processor running, by default of application 1. */
export async function startRelay(devnet, relay = {}, options = {}) {
  const processor = await devnet.openProcessor({ pollMs: 10, relay: { waitMs: 10, ...relay }, ...options });
  const service = await Service.start({ port: 0 });
  service.observe(processor);
  await processor.drain();
  const controller = new AbortController();
  const watching = processor.watch({ signal: controller.signal });
  const stop = async () => {
    if (controller.signal.aborted) return;
    controller.abort();
    await watching;
    await service.close();
    await processor.close();
  };
  return { url: service.url, processor, stop };
}

export async function withRelay(devnet, relay, work) {
  const { url, stop } = await startRelay(devnet, relay);
  try {
    return await work(url);
  } finally {
    await stop();
  }
}

/**
 * A server on loopback in a relay's place. `answer({ path, body }, response)` gives `[status, value]`, or nothing if it has
 * dealt with the response itself. `posts` are the bodies that it was sent.
 */
export async function falseRelay(answer) {
  const posts = [];
  const server = createServer(async (request, response) => {
    const body = request.method === "POST" ? JSON.parse(await text(request)) : undefined;
    if (body) posts.push(body);
    const [status, value] = (await answer({ path: request.url, body }, response)) ?? [];
    if (status === undefined) return;
    const bigints = (_, field) => (typeof field === "bigint" ? String(field) : field);
    response
      .writeHead(status)
      .end(typeof value === "string" ? value : JSON.stringify({ formatVersion: 1, ...value }, bigints));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const stop = () => void server.close().closeAllConnections();
  return { url: `http://127.0.0.1:${server.address().port}`, posts, stop };
}

/** What a relay answers before a message is signed. */
export async function usualAnswer({ deployment, hub }, path, { nonce = 0n, ...terms } = {}) {
  const balances = [{ tokenAddress: `0x${"00".repeat(20)}`, amount: 10n ** 18n }];
  if (path.startsWith("/accounts/")) return [200, { nonce, balances, pending: [] }];
  if (path !== "/relay") return [404, { error: { code: "unknown" } }];
  const { timestamp: time } = await hub.provider.getBlock("latest");
  const { chainId, address: endpoint } = deployment;
  return [200, { chainId, endpoint, applicationId: 1n, time, maxLifetime: 3_600n, deposits: true, ...terms }];
}
