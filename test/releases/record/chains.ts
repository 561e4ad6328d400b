// Turns local chains into the calls that make them again, block hash for block hash.
import { toQuantity } from "ethers";

// The module itself, whose export is replaced below.
const construction = module.require("hardhat/internal/core/providers/construction");

/** What changes a chain with no transaction. */
const CHEATS = /^hardhat_(impersonateAccount|setBalance|setCode|setNonce|setStorageAt)$/;

/** Notes the cheats on each chain that starts from now on. It returns the function that describes one of them. */
export function tapeChains() {
  const { createProvider } = construction;
  const tapes = new Map();
  construction.createProvider = async (config, ...rest) => {
    const rpc = await createProvider(config, ...rest);
    const { chainId, hardfork, initialDate, blockGasLimit } = config.networks.hardhat;
    const [cheats, send] = [[], rpc.send.bind(rpc)];
    tapes.set(rpc, { cheats, genesis: { chainId, hardfork, initialDate, blockGasLimit } });
    rpc.send = async (method, params) => {
      if (CHEATS.test(method)) cheats.push({ after: Number(await send("eth_blockNumber")), call: [method, ...params] });
      return send(method, params);
    };
    return rpc;
  };

  return async ({ name, rpc }) => {
    const { cheats, genesis } = tapes.get(rpc);
    const latest = await rpc.send("eth_getBlockByNumber", ["latest", false]);
    const calls = [];
    for (let number = 0; number <= Number(latest.number); number++) {
      if (number > 0) calls.push(...callsOf(await rpc.send("eth_getBlockByNumber", [toQuantity(number), true])));
      calls.push(...cheats.filter(({ after }) => after === number).map(({ call }) => call));
    }
    return { name, genesis, calls, lastHash: latest.hash };
  };
}

function callsOf({ timestamp, transactions: [transaction] }) {
  const time = ["evm_setNextBlockTimestamp", Number(timestamp)];
  if (transaction === undefined) return [time, ["evm_mine"]];
  const { from, to, input: data, value, gas, nonce, gasPrice, maxFeePerGas, maxPriorityFeePerGas } = transaction;
  const fees = maxFeePerGas ? { maxFeePerGas, maxPriorityFeePerGas } : { gasPrice };
  return [time, ["eth_sendTransaction", { from, to: to ?? undefined, data, value, gas, nonce, ...fees }]];
}
