// The two parts of the toolbox that every command gets. scripts/toolbox.ts adds the rest.
import "@nomicfoundation/hardhat-ethers";
import "@typechain/hardhat";
import {
  TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD,
  TASK_COMPILE_SOLIDITY_LOG_COMPILATION_ERRORS,
  TASK_COMPILE_SOLIDITY_READ_FILE,
} from "hardhat/builtin-tasks/task-names";
import { type HardhatUserConfig, subtask } from "hardhat/config";
import type { SolcBuild, SolcUserConfig } from "hardhat/types";
import "./scripts/parallel-compile";
import "./scripts/analyse-implementations";
import "./scripts/share-interfaces";
import "./scripts/compile-shipped";
import "./scripts/test-runner";
import "./tasks";
import "./scripts/toolbox";

const SOLC_VERSION = "0.8.26";

// The compiler comes from the lockfile, so a build downloads nothing and is the same everywhere.
subtask(TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD, (): Promise<SolcBuild> =>
  Promise.resolve({
    compilerPath: require.resolve("./scripts/solc.cjs"),
    isSolcJs: true,
    version: SOLC_VERSION,
    longVersion: `${SOLC_VERSION}+commit.8a97fa7a`,
  }),
);

// Bytecode ends with a hash of its sources, which must not depend on how git or an editor ends their lines.
subtask(TASK_COMPILE_SOLIDITY_READ_FILE, async (args: { absolutePath: string }, { config }, runSuper) => {
  const text = (await runSuper(args)) as string;
  return args.absolutePath.startsWith(config.paths.sources) ? text.replaceAll("\r\n", "\n") : text;
});

// solc warns of every `tstore`, OpenZeppelin's included.
const TRANSIENT_STORAGE_WARNING = "2394";
subtask(
  TASK_COMPILE_SOLIDITY_LOG_COMPILATION_ERRORS,
  (args: { output: { errors?: { errorCode?: string }[] } }, _hre, runSuper) => {
    const errors = args.output.errors?.filter(({ errorCode }) => errorCode !== TRANSIENT_STORAGE_WARNING);
    return runSuper({ ...args, output: { ...args.output, errors } });
  },
);

const compiler = (viaIR: boolean, runs = 1400): SolcUserConfig => ({
  version: SOLC_VERSION,
  settings: { evmVersion: "cancun", viaIR, optimizer: { enabled: true, runs } },
});

const config: HardhatUserConfig = {
  solidity: {
    compilers: [compiler(true)],
    overrides: {
      // The largest test contracts, which compile several times faster without the IR pipeline.
      "contracts/test/Ofts.sol": compiler(false),
      // Near the limit on code size, so they trade a little gas for room.
      "contracts/gateways/layerzero/LayerZeroGateway.sol": compiler(true, 1),
      "contracts/gateways/zeta/ZetaGateway.sol": compiler(true, 400),
      "contracts/gateways/zeta/ZetaReceiver.sol": compiler(true, 400),
    },
  },
  typechain: { outDir: "src/typechain" },
  mocha: { timeout: 120_000 },
};

export default config;
