import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { toQuantity } from "ethers";
import hre from "hardhat";
import { connectNetwork } from "../../src/devnet/hardhat-internals";

export const BLOCKS_A_SECOND = 5;
export const [MINUTE, DAY] = [60, 86_400];
const PAGE = 500;
const GENESIS_TIME = 1_700_000_000;
const STATE_READS = ["eth_call", "eth_getCode", "eth_getTransactionCount"];
/** Hardhat has no state for the blocks that it skips, so theirs is read at the block before. */
let gaps = [];

/** Mines on every chain of the devnet up to the same block, some seconds after the highest. It returns that block. */
export async function pass(devnet, seconds) {
  const heads = await Promise.all(devnet.chains.map(async ({ rpc }) => Number(await rpc.send("eth_blockNumber"))));
  const head = Math.max(...heads) + seconds * BLOCKS_A_SECOND;
  // The chains have been rolled back for another test.
  if (gaps.some(({ to }) => to > Math.max(...heads))) gaps = [];
  for (const [i, { rpc }] of devnet.chains.entries()) {
    await rpc.send("hardhat_mine", [toQuantity(head - heads[i])]);
    gaps.push({ rpc, from: heads[i], to: head });
  }
  return head;
}

/**
 * Runs `work(nodes)`, inside `onNetwork`, with each of the devnet's chains behind a provider like Base's: 500 blocks a
 * log query, and a clock by which a block takes 200 ms. `nodes[name]` has its `url` and `calls`, and takes these:
 * - `statesFrom`: the first block whose state it has.
 * - `historyFrom` and `pruning`: the first block that it has, and whether it answers "silently" for those before, with an
 *   "error", or lacks only the "logs".
 * - `fault(call, forward)`, which answers in its place.
 */
export async function behindProviders(devnet, work) {
  const nodes = {};
  const undo = [];
  const { provider } = hre.network;
  for (const { name, rpc } of devnet.chains) {
    const node = (nodes[name] = { calls: [], statesFrom: 0, historyFrom: 0, pruning: "error" });
    const answer = async ({ id, method, params }) => {
      const forward = (changed = params) => serve(node, rpc, method, changed);
      node.calls.push({ method, params });
      try {
        return { jsonrpc: "2.0", id, result: await (node.fault ? node.fault({ method, params }, forward) : forward()) };
      } catch ({ code = -32000, message, data }) {
        return { jsonrpc: "2.0", id, error: { code, message, data } };
      }
    };
    const server = createServer(async (request, response) =>
      response.end(JSON.stringify(await answer(await json(request)))),
    );
    await once(server.listen(0, "127.0.0.1"), "listening");
    const config = hre.config.networks[name];
    const { url } = config;
    config.url = node.url = `http://127.0.0.1:${server.address().port}`;
    undo.push(() => ((config.url = url), server.close(), server.closeAllConnections()));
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
    undo.forEach((restore) => restore());
  }
}

async function serve({ statesFrom, historyFrom, pruning }, rpc, method, params) {
  const pruned = (silence) => {
    if (pruning === "error") throw Object.assign(new Error("pruned history unavailable"), { code: 4444 });
    return silence;
  };
  if (STATE_READS.includes(method)) {
    const block = Number(params[1]);
    if (block < statesFrom) throw new Error("missing trie node");
    const gap = gaps.find((each) => each.rpc === rpc && each.from < block && block < each.to);
    if (gap !== undefined) params = [params[0], toQuantity(gap.from)];
  }
  if (method === "eth_getLogs") {
    const [from, to] = [Number(params[0].fromBlock), Number(params[0].toBlock)];
    if (to - from >= PAGE) throw new Error(`eth_getLogs is limited to a ${PAGE} block range`);
    if (from < historyFrom && pruning === "error") pruned([]);
    if (to < historyFrom) return [];
    params = [{ ...params[0], fromBlock: toQuantity(Math.max(from, historyFrom)) }];
  }
  const result = await rpc.request({ method, params });
  if (method !== "eth_getBlockByNumber" || result === null) return result;
  const number = Number(result.number);
  if (number < historyFrom && pruning !== "logs") return pruned(null);
  return { ...result, timestamp: toQuantity(GENESIS_TIME + Math.floor(number / BLOCKS_A_SECOND)) };
}

/** The calls that all nodes get while `work` runs, and its result. */
export async function counting(nodes, work) {
  Object.values(nodes).forEach((node) => (node.calls = []));
  const result = await work();
  const calls = Object.values(nodes).flatMap((node) => node.calls);
  return { result, calls: calls.length, of: (name) => calls.filter(({ method }) => method === name).length };
}
