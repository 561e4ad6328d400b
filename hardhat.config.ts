import "@nomicfoundation/hardhat-toolbox";
import {
  TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD,
  TASK_COMPILE_SOLIDITY_LOG_COMPILATION_ERRORS,
} from "hardhat/builtin-tasks/task-names";
import { type HardhatUserConfig, subtask } from "hardhat/config";
import type { SolcBuild } from "hardhat/types";
import "./src/hardhat/analyse-implementations";
import "./tasks";

const SOLC_VERSION = "0.8.26";

// The compiler comes from the lockfile, so a build downloads nothing and is the same everywhere.
subtask(TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD, (): Promise<SolcBuild> =>
  Promise.resolve({
    compilerPath: require.resolve("solc/soljson.js"),
    isSolcJs: true,
    version: SOLC_VERSION,
    longVersion: `${SOLC_VERSION}+commit.8a97fa7a`,
  }),
);

// solc warns of every `tstore`, OpenZeppelin's included.
const TRANSIENT_STORAGE_WARNING = "2394";
subtask(
  TASK_COMPILE_SOLIDITY_LOG_COMPILATION_ERRORS,
  (args: { output: { errors?: { errorCode?: string }[] } }, _hre, runSuper) => {
    const errors = args.output.errors?.filter(({ errorCode }) => errorCode !== TRANSIENT_STORAGE_WARNING);
    return runSuper({ ...args, output: { ...args.output, errors } });
  },
);

const config: HardhatUserConfig = {
  solidity: {
    version: SOLC_VERSION,
    settings: { evmVersion: "cancun", viaIR: true, optimizer: { enabled: true, runs: 1400 } },
  },
  typechain: { outDir: "src/typechain" },
  mocha: { timeout: 120_000 },
};

export default config;
