import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import hre from "hardhat";
import {
  TASK_COMPILE_SOLIDITY_GET_DEPENDENCY_GRAPH,
  TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD,
  TASK_COMPILE_SOLIDITY_RUN_SOLCJS,
} from "hardhat/builtin-tasks/task-names";
import type { CompilerOutput, DependencyGraph, SolcBuild } from "hardhat/types";

/** Solidity text by source name. */
export type Sources = Record<string, string>;

/** The creation code of each core contract that is deployed. */
export type CoreBuild = Record<"ProcessorEndpoint" | "Committee", string>;

const ENDPOINT = "contracts/ProcessorEndpoint.sol";
const COMMITTEE = "contracts/Committee.sol";
const LIBRARIES = "contracts/libraries";

/**
 * The core does not fit the stack without the IR pipeline. One cheap optimizer step is enough for that, and keeps the
 * code close to its source.
 */
const LIGHTLY = {
  viaIR: true,
  optimizer: { enabled: true, details: { yul: true, yulDetails: { stackAllocation: true, optimizerSteps: "u:" } } },
};

/** The files that coverage and mutation measure. */
export function coreFiles(): string[] {
  const libraries = readdirSync(join(hre.config.paths.root, LIBRARIES)).map((name) => `${LIBRARIES}/${name}`);
  return ["contracts/TokenCustody.sol", ENDPOINT, ...libraries, COMMITTEE];
}

/** The core, or other files, and all that they import. */
export async function readSources(sourceNames = coreFiles()): Promise<Sources> {
  const graph = (await hre.run(TASK_COMPILE_SOLIDITY_GET_DEPENDENCY_GRAPH, { sourceNames })) as DependencyGraph;
  // Hardhat lists them in no fixed order, which would defeat the cache.
  const files = graph.getResolvedFiles().sort((a, b) => a.sourceName.localeCompare(b.sourceName));
  return Object.fromEntries(files.map((file) => [file.sourceName, file.content.rawContent]));
}

/** The syntax tree of each source. */
export async function parse(sources: Sources): Promise<CompilerOutput["sources"]> {
  return (await solc(sources, { outputSelection: { "*": { "": ["ast"] } } })).sources;
}

/**
 * Builds the core from altered sources in memory, so that neither the checked-out files nor the artifacts change.
 * The last build of each `purpose` is cached.
 */
export async function buildCore(purpose: string, sources: Sources, optimizing: object = LIGHTLY): Promise<CoreBuild> {
  const settings = {
    ...optimizing,
    outputSelection: {
      [ENDPOINT]: { ProcessorEndpoint: ["evm.bytecode.object"] },
      [COMMITTEE]: { Committee: ["evm.bytecode.object"] },
    },
  };
  const key = createHash("sha256")
    .update(JSON.stringify([sources, settings, hre.config.solidity]))
    .digest("hex");
  const file = join(hre.config.paths.cache, `${purpose}-core.txt`);
  const cached = existsSync(file) ? readFileSync(file, "utf8") : "";
  if (cached.startsWith(key)) return JSON.parse(cached.slice(key.length)) as CoreBuild;

  const { contracts } = await solc(sources, settings);
  const build = {
    ProcessorEndpoint: `0x${contracts[ENDPOINT].ProcessorEndpoint.evm.bytecode.object}`,
    Committee: `0x${contracts[COMMITTEE].Committee.evm.bytecode.object}`,
  };
  mkdirSync(hre.config.paths.cache, { recursive: true });
  writeFileSync(file, key + JSON.stringify(build));
  return build;
}

/** Compiles with the settings of the deployed core, and `settings` on top of them. */
export async function solc(sources: Sources, settings: object): Promise<CompilerOutput> {
  const [compiler] = hre.config.solidity.compilers;
  const build = (await hre.run(TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD, {
    quiet: true,
    solcVersion: compiler.version,
  })) as SolcBuild;
  const input = {
    language: "Solidity",
    sources: Object.fromEntries(Object.entries(sources).map(([name, content]) => [name, { content }])),
    settings: { ...(compiler.settings as object), ...settings },
  };
  const output = (await hre.run(TASK_COMPILE_SOLIDITY_RUN_SOLCJS, {
    input,
    solcJsPath: build.compilerPath,
  })) as CompilerOutput & {
    errors?: { severity: string; formattedMessage: string }[];
  };
  const errors = output.errors?.filter(({ severity }) => severity === "error") ?? [];
  if (errors.length > 0) throw new Error(errors.map(({ formattedMessage }) => formattedMessage).join("\n"));
  return output;
}
