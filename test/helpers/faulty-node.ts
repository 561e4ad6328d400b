import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { FetchRequest, JsonRpcProvider, JsonRpcSigner } from "ethers";
import hre from "hardhat";

export const API_KEY = "k3y0f7he0pera70r5ecre7";

/** Thrown by a fault to answer with an HTTP status, or with none to cut the connection. */
export class HttpFault {
  constructor(
    readonly status = undefined,
    readonly body = "",
  ) {}
}

export const hang = () => new Promise(() => undefined);

/**
 * Serves Hardhat's chain on loopback to each test of the enclosing suite. `node.fault(call, forward)` answers in the
 * chain's place: `forward()` asks the chain, and what the fault throws becomes the error.
 */
export function faultyNode() {
  const providers = [];
  let server;
  const node = {
    url: "",
    calls: [],
    fault: undefined,
    count: (method) => node.calls.filter((call) => call.method === method).length,
    /** Applies a fault to one method's next `times` calls. */
    on(method, fault, times = Infinity) {
      node.fault = (call, forward) => (call.method === method && times-- > 0 ? fault(call, forward) : forward());
    },
    /** Processor options that go through this node. Ethers' own retries are off, so that a 429 gets through. */
    as(account, options = { cacheTimeout: -1, batchMaxCount: 1 }) {
      const request = new FetchRequest(node.url);
      request.retryFunc = () => Promise.resolve(false);
      const provider = new JsonRpcProvider(request, 31337, { staticNetwork: true, ...options });
      providers.push(provider);
      return { payer: new JsonRpcSigner(provider, account.address) };
    },
  };

  async function answer({ id, method, params }) {
    const forward = (changed = params) => hre.network.provider.request({ method, params: changed });
    node.calls.push({ method, params });
    try {
      return { jsonrpc: "2.0", id, result: await (node.fault ? node.fault({ method, params }, forward) : forward()) };
    } catch (error) {
      if (error instanceof HttpFault) throw error;
      return { jsonrpc: "2.0", id, error: { code: -32000, message: error.message, data: error.data } };
    }
  }

  beforeEach(async () => {
    server = createServer(async (request, response) => {
      try {
        const body = await json(request);
        response.end(JSON.stringify(await (Array.isArray(body) ? Promise.all(body.map(answer)) : answer(body))));
      } catch ({ status, body }) {
        if (status === undefined) response.destroy();
        else response.writeHead(status).end(body);
      }
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    Object.assign(node, {
      url: `http://127.0.0.1:${server.address().port}/v2/${API_KEY}`,
      calls: [],
      fault: undefined,
    });
  });
  afterEach(async () => {
    providers.splice(0).forEach((provider) => provider.destroy());
    const closed = once(server.close(), "close");
    server.closeAllConnections();
    await closed;
  });
  return node;
}
