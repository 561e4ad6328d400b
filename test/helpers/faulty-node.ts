import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { FetchRequest, JsonRpcProvider, JsonRpcSigner } from "ethers";
import hre from "hardhat";
import { Transport } from "../../src/chain/transport";

export const API_KEY = "k3y0f7he0pera70r5ecre7";

/** Thrown by a fault to answer with an HTTP status, or with none to cut the connection. */
export class HttpFault {
  constructor(
    readonly status = undefined,
    readonly body = "",
  ) {}
}

/** Thrown by a fault to answer with a JSON-RPC error. */
export class RpcFault extends Error {
  constructor(
    readonly rpcCode,
    message,
  ) {
    super(message);
  }
}

export const hang = () => new Promise(() => undefined);

/**
 * A proxy on loopback in front of a chain, which is anything with EIP-1193's `request`. `node.fault(call, forward)`
 * answers in the chain's place: `forward()` asks the chain, and what the fault throws becomes the error.
 */
export class FaultyNode {
  url = "";
  calls = [];
  fault = undefined;
  #providers = [];
  #server = undefined;

  constructor(readonly chain = hre.network.provider) {}

  async start() {
    this.#server = createServer(async (request, response) => {
      try {
        const body = await json(request);
        const answer = (call) => this.#answer(call);
        response.end(JSON.stringify(await (Array.isArray(body) ? Promise.all(body.map(answer)) : answer(body))));
      } catch ({ status, body }) {
        if (status === undefined) response.destroy();
        else response.writeHead(status).end(body);
      }
    });
    await once(this.#server.listen(0, "127.0.0.1"), "listening");
    const url = `http://127.0.0.1:${this.#server.address().port}/v2/${API_KEY}`;
    return Object.assign(this, { url, calls: [], fault: undefined });
  }

  async stop() {
    this.#providers.splice(0).forEach((provider) => provider.destroy());
    const closed = once(this.#server.close(), "close");
    this.#server.closeAllConnections();
    await closed;
  }

  count = (method) => this.calls.filter((call) => call.method === method).length;

  /** Applies a fault to one method's next `times` calls. */
  on(method, fault, times = Infinity) {
    this.fault = (call, forward) => (call.method === method && times-- > 0 ? fault(call, forward) : forward());
  }

  /** Processor options that go through this node. Ethers' own retries are off, so that a 429 gets through. */
  as(account, options = { cacheTimeout: -1, batchMaxCount: 1 }) {
    const request = new FetchRequest(this.url);
    request.retryFunc = () => Promise.resolve(false);
    const provider = new JsonRpcProvider(request, 31337, { staticNetwork: true, ...options });
    this.#providers.push(provider);
    return { payer: new JsonRpcSigner(provider, account.address) };
  }

  /** A transport through this node that hardly pauses. */
  transport = (options = {}) => new Transport([this.url], { chainId: 31337n, pauseMs: 1, ...options });

  async #answer({ id, method, params }) {
    const forward = (changed = params) => this.chain.request({ method, params: changed });
    this.calls.push({ method, params });
    try {
      return { jsonrpc: "2.0", id, result: await (this.fault ? this.fault({ method, params }, forward) : forward()) };
    } catch (error) {
      if (error instanceof HttpFault) throw error;
      return { jsonrpc: "2.0", id, error: { code: error.rpcCode ?? -32000, message: error.message, data: error.data } };
    }
  }
}

/** Serves Hardhat's chain to each test of the enclosing suite. */
export function faultyNode() {
  const node = new FaultyNode();
  beforeEach(() => node.start());
  afterEach(() => node.stop());
  return node;
}
