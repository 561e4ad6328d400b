import { toQuantity } from "ethers";
import { RpcFault } from "./faulty-node";

/** Where each method that reads a block's state has its block. */
const TAG_AT = {
  eth_call: 1,
  eth_estimateGas: 1,
  eth_getBalance: 1,
  eth_getCode: 1,
  eth_getTransactionCount: 1,
  eth_getStorageAt: 2,
};
/** As geth keeps. */
const STATES_KEPT = 128;

/**
 * Makes a faulty node act as a provider does. The returned settings can be changed later.
 * - `maxBlocks`: the widest log query. `tooWide` is the refusal.
 * - `lag(call)`: how many blocks the backend that gets this call is behind.
 * - `isLimited(call)`: whether the call is over the rate limit.
 * - `prunedBefore`: the first block that is kept. Older ones give `[]` and null, or with `prunedAs: 4444` that error.
 */
export function actAsProvider(node, given = {}) {
  const settings = {
    maxBlocks: 500,
    tooWide: "block range is too wide",
    lag: () => 0,
    isLimited: () => false,
    prunedBefore: 0,
    prunedAs: "nothing",
    ...given,
  };
  const pruned = (nothing) => {
    if (settings.prunedAs === 4444) throw new RpcFault(4444, "pruned history unavailable");
    return nothing;
  };

  node.fault = async (call, forward) => {
    const { method, params } = call;
    if (settings.isLimited(call)) throw new RpcFault(-32016, "over rate limit");
    const lag = settings.lag(call);
    const head = Math.max(Number(await node.chain.request({ method: "eth_blockNumber", params: [] })) - lag, 0);
    const blockOf = (tag = "latest") => (/^0x/.test(tag) ? Number(tag) : head);

    if (method === "eth_blockNumber") return toQuantity(head);
    if (method in TAG_AT) {
      const block = blockOf(params[TAG_AT[method]]);
      if (block > head) throw new Error("header not found");
      if (block < head - STATES_KEPT) throw new Error("missing trie node");
      return lag === 0 ? forward() : forward([...params.slice(0, TAG_AT[method]), toQuantity(block)]);
    }
    if (method === "eth_getBlockByNumber" && !["safe", "finalized"].includes(params[0])) {
      const block = blockOf(params[0]);
      if (block < settings.prunedBefore) return pruned(null);
      return block > head ? null : forward([toQuantity(block), params[1]]);
    }
    if (method === "eth_getTransactionReceipt" || method === "eth_getTransactionByHash") {
      const found = await forward();
      const block = Number(found?.blockNumber ?? head);
      return block > head || block < settings.prunedBefore ? null : found;
    }
    if (method !== "eth_getLogs") return forward();

    const [from, to] = [blockOf(params[0].fromBlock), blockOf(params[0].toBlock)];
    if (to - from + 1 > settings.maxBlocks) throw new RpcFault(-32614, settings.tooWide);
    if (from < settings.prunedBefore) pruned();
    const [fromBlock, toBlock] = [Math.max(from, settings.prunedBefore), Math.min(to, head)];
    if (fromBlock > toBlock) return [];
    return forward([{ ...params[0], fromBlock: toQuantity(fromBlock), toBlock: toQuantity(toBlock) }]);
  };
  return settings;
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
