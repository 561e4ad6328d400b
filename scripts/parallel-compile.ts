// solc uses one core, and spends nearly all of its time generating code, which it does only for the files selected.
// So several of them each get the whole input and a share of the selection. The bytecode is that of a single run.
import { existsSync } from "node:fs";
import { availableParallelism } from "node:os";
import { TASK_COMPILE_SOLIDITY, TASK_COMPILE_SOLIDITY_COMPILE_SOLC } from "hardhat/builtin-tasks/task-names";
import { subtask } from "hardhat/config";
import type { CompilerInput, CompilerOutput } from "hardhat/types";

type Output = Partial<CompilerOutput> & { errors?: object[] };

/** Each compiler takes some hundreds of megabytes, and a few contracts are most of the work. */
const MAX_COMPILERS = 4;

subtask(TASK_COMPILE_SOLIDITY, (args, { config }, runSuper) => {
  if (!existsSync(config.paths.artifacts))
    console.error("Compiling the contracts, which takes a few minutes the first time.");
  return runSuper(args);
});

subtask(TASK_COMPILE_SOLIDITY_COMPILE_SOLC, async (args: { input: CompilerInput }, _hre, runSuper) => {
  const { input } = args;
  const wanted = input.settings.outputSelection["*"];
  // hardhat-deploy asks for gas estimates, which are slow and which nothing reads.
  const selection = { ...wanted, "*": wanted["*"].filter((output) => output !== "evm.gasEstimates") };
  const shares = share(input.sources, Math.min(availableParallelism(), MAX_COMPILERS));
  const results = (await Promise.all(
    shares.map((files) => {
      const outputSelection = Object.fromEntries(files.map((file) => [file, selection]));
      return runSuper({ ...args, input: { ...input, settings: { ...input.settings, outputSelection } } });
    }),
  )) as { output: Output }[];

  const output: CompilerOutput = { sources: {}, contracts: {} };
  const errors = new Map<string, object>();
  results.forEach(({ output: part }, i) => {
    for (const error of part.errors ?? []) errors.set(JSON.stringify(error), error);
    for (const file of shares[i]) {
      if (part.sources?.[file]) output.sources[file] = part.sources[file];
      if (part.contracts?.[file]) output.contracts[file] = part.contracts[file];
    }
  });
  return { ...results[0], output: { ...output, errors: [...errors.values()] } };
});

/** Deals the files out in turn, those with a deployable contract first, so that each share gets as many of them. */
function share(sources: CompilerInput["sources"], compilers: number): string[][] {
  const files = Object.keys(sources).sort((a, b) => sources[b].content.length - sources[a].content.length);
  const deployable = files.filter((file) => /^contract /m.test(sources[file].content));
  const shares = Array.from({ length: Math.max(1, Math.min(compilers, deployable.length)) }, (): string[] => []);
  [...new Set([...deployable, ...files])].forEach((file, i) => shares[i % shares.length].push(file));
  return shares;
}
