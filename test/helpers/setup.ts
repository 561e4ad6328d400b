// Loaded once in each process that runs tests. Files come to a process in any order.
import hre from "hardhat";

// Hardhat's matchers try three libraries of big numbers in every comparison, and pay for an exception each time.
module.require("hardhat/common/bigInt").isBigNumber = (value) => typeof value === "bigint";

// A worker reports in JSON, and would die of a failure that holds a bigint.
if (process.env.MOCHA_WORKER_ID !== undefined && process.send !== undefined) {
  const send = process.send.bind(process);
  const asText = (_, value) => (typeof value === "bigint" ? `${value}n` : value);
  process.send = (message, ...rest) => send(JSON.parse(JSON.stringify(message, asText)), ...rest);
}

export const mochaHooks = {
  // hardhat-deploy keeps the first chain id and accounts that it sees, which must be those of the chain in this process.
  beforeAll: () => hre.getChainId().then(() => hre.getUnnamedAccounts()),
};
