import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { FetchRequest, JsonRpcProvider, JsonRpcSigner, toQuantity } from "ethers";
import hre from "hardhat";
import { Transport } from "../../src/chain/transport";
import { connectNetwork } from "../../src/devnet/hardhat-internals";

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
      response.setHeader("access-control-allow-origin", "*").setHeader("access-control-allow-headers", "*");
      if (request.method === "OPTIONS") return response.end();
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

/** Where each method that reads a block's state has its block. */
const TAG_AT = {
  eth_call: 1,
  eth_estimateGas: 1,
  eth_getBalance: 1,
  eth_getCode: 1,
  eth_getTransactionCount: 1,
  eth_getStorageAt: 2,
};
const PROVIDER = {
  maxBlocks: 500,
  lag: () => 0,
  isLimited: () => false,
  statesKept: 128,
  statesFrom: 0,
  prunedBefore: 0,
  prunedAs: "nothing",
};

/**
 * Makes a node act as a provider does. The returned settings can be changed later.
 * - `maxBlocks`: the widest log query.
 * - `lag(call)`: how many blocks the backend that gets this call is behind.
 * - `isLimited(call)`: whether the call is over the rate limit.
 * - `statesKept` and `statesFrom`: of how many blocks it has the state, by default as geth, and the first of them.
 * - `prunedBefore`: the first block that is kept. Older ones give `[]` and null, or with `prunedAs: 4444` that error.
 *   With `prunedAs: "logs"` only their logs are gone.
 */
export function actAsProvider(node, given = {}) {
  const settings = { ...PROVIDER, ...given };
  node.fault = (call, forward) => answerAsProvider(node.chain, settings, call, forward);
  return settings;
}

async function answerAsProvider(chain, settings, call, forward) {
  const pruned = (nothing) => {
    if (settings.prunedAs === 4444) throw new RpcFault(4444, "pruned history unavailable");
    return nothing;
  };

  const { method, params } = call;
  if (settings.isLimited(call)) throw new RpcFault(-32016, "over rate limit");
  const lag = settings.lag(call);
  const head = Math.max(Number(await chain.request({ method: "eth_blockNumber", params: [] })) - lag, 0);
  const blockOf = (tag = "latest") => (/^0x/.test(tag) ? Number(tag) : head);
  const firstBlock = settings.prunedAs === "logs" ? 0 : settings.prunedBefore;

  if (method === "eth_blockNumber") return toQuantity(head);
  if (method in TAG_AT) {
    const block = blockOf(params[TAG_AT[method]]);
    if (block > head) throw new Error("header not found");
    if (block < Math.max(head - settings.statesKept, settings.statesFrom)) throw new Error("missing trie node");
    return lag === 0 ? forward() : forward([...params.slice(0, TAG_AT[method]), toQuantity(block)]);
  }
  if (method === "eth_getBlockByNumber" && !["safe", "finalized"].includes(params[0])) {
    const block = blockOf(params[0]);
    if (block < firstBlock) return pruned(null);
    return block > head ? null : forward([toQuantity(block), params[1]]);
  }
  if (method === "eth_getTransactionReceipt" || method === "eth_getTransactionByHash") {
    const found = await forward();
    const block = Number(found?.blockNumber ?? head);
    return block > head || block < firstBlock ? null : found;
  }
  if (method !== "eth_getLogs") return forward();

  const [from, to] = [blockOf(params[0].fromBlock), blockOf(params[0].toBlock)];
  if (to - from + 1 > settings.maxBlocks) throw new RpcFault(-32614, "block range is too wide");
  if (from < settings.prunedBefore) pruned();
  const [fromBlock, toBlock] = [Math.max(from, settings.prunedBefore), Math.min(to, head)];
  if (fromBlock > toBlock) return [];
  return forward([{ ...params[0], fromBlock: toQuantity(fromBlock), toBlock: toQuantity(toBlock) }]);
}

/** True for every `n`th call. */
export function every(n) {
  let calls = 0;
  return () => ++calls % n === 0;
}

/** Half of the calls reach a backend that is one or two blocks behind, in a seeded order. */
export function randomLag(seed = 1) {
  return () => [0, 0, 1, 2][(seed = (seed * 48_271) % 2_147_483_647) % 4];
}

const BLOCKS_A_SECOND = 5;
export const [MINUTE, DAY] = [60, 86_400];
/** Hardhat has no state for the blocks that it skips, so theirs is read at the block before. */
let gaps = [];

/** Each chain's latest block. It forgets the gaps if the chains have been rolled back for another test. */
async function headsOf(devnet) {
  const heads = await Promise.all(devnet.chains.map(async ({ rpc }) => Number(await rpc.send("eth_blockNumber"))));
  if (gaps.some(({ to }) => to > Math.max(...heads))) gaps = [];
  return heads;
}

/** Mines on every chain of the devnet up to the same block, some seconds after the highest. It returns that block. */
export async function pass(devnet, seconds) {
  const heads = await headsOf(devnet);
  const head = Math.max(...heads) + seconds * BLOCKS_A_SECOND;
  for (const [i, { rpc }] of devnet.chains.entries()) {
    await rpc.send("hardhat_mine", [toQuantity(head - heads[i])]);
    gaps.push({ rpc, from: heads[i], to: head });
  }
  return head;
}

/** A chain on which a block takes 200 ms, and whose skipped blocks have a state. */
const quickChain = (rpc, genesis) => ({
  async request({ method, params }) {
    const block = Number(params?.[TAG_AT[method]]);
    const gap = gaps.find((each) => each.rpc === rpc && each.from < block && block < each.to);
    const result = await rpc.request({
      method,
      params: gap ? params.with(TAG_AT[method], toQuantity(gap.from)) : params,
    });
    if (method !== "eth_getBlockByNumber" || result === null) return result;
    return { ...result, timestamp: toQuantity(genesis + Math.floor(Number(result.number) / BLOCKS_A_SECOND)) };
  },
});

/**
 * Runs `work(nodes)`, inside `onNetwork`, with each of the devnet's chains behind a provider of quick blocks, like
 * Base's. `nodes[name]` has the settings of `actAsProvider` as fields, and takes a `fault` on top of them.
 */
export async function behindProviders(devnet, work) {
  const nodes = {};
  const undo = [];
  const { provider } = hre.network;
  const genesis = Math.floor(Date.now() / 1000);
  await headsOf(devnet);
  for (const { name, rpc } of devnet.chains) {
    const chain = quickChain(rpc, genesis);
    const request = (call) =>
      answerAsProvider(chain, nodes[name], call, (params = call.params) => chain.request({ ...call, params }));
    nodes[name] = Object.assign(await new FaultyNode({ request }).start(), PROVIDER, { statesKept: Infinity });
    const config = hre.config.networks[name];
    const { url } = config;
    config.url = nodes[name].url;
    undo.push(() => ((config.url = url), nodes[name].stop()));
  }
  hre.network.provider = await connectNetwork(hre.config, hre.network.name);
  // Only a live network's records are trusted without their old blocks.
  for (const network of [hre.network, ...devnet.chains.map(({ name }) => hre.config.networks[name])]) {
    const { live } = network;
    network.live = true;
    undo.push(() => (network.live = live));
  }
  try {
    return await work(nodes);
  } finally {
    hre.network.provider = provider;
    await Promise.all(undo.map((restore) => restore()));
  }
}

/** The calls that all nodes get while `work` runs, and its result. */
export async function counting(nodes, work) {
  Object.values(nodes).forEach((node) => (node.calls = []));
  const result = await work();
  const calls = Object.values(nodes).flatMap((node) => node.calls);
  return { result, calls: calls.length, of: (name) => calls.filter(({ method }) => method === name).length };
}
