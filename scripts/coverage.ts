import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import hre from "hardhat";
import { buildCore, coreFiles, readSources } from "./instrumented/build";
import { CoreSuite, runCheck } from "./instrumented/suite";

interface Target {
  canonicalPath: string;
  relativePath: string;
  source: string;
}

/** The part of solidity-coverage's API that is used here. It ships no types. */
interface CoverageApi {
  instrument(targets: Target[]): Target[];
  attachToHardhatVM(provider: unknown): Promise<void>;
  report(): Promise<void>;
}

/** Istanbul's record of one file: hits by line and by branch. */
interface FileCoverage {
  l: Record<string, number>;
  b: Record<string, number[]>;
  branchMap: Record<string, { line: number }>;
}

const Coverage = createRequire(__filename)("solidity-coverage/api") as new (config: object) => CoverageApi;

function gaps(file: string, { l: lines, b: branches, branchMap }: FileCoverage): string[] {
  const missedLines = Object.keys(lines).filter((line) => lines[line] === 0);
  const missedBranches = Object.keys(branches).filter((branch) => branches[branch].includes(0));
  return [
    ...missedLines.map((line) => `${file}:${line}: no test runs this line`),
    ...missedBranches.map((branch) => `${file}:${branchMap[branch].line}: no test takes one of these branches`),
  ];
}

function summary(file: string, { l: lines, b: branches }: FileCoverage): string {
  const share = (hits: number[]): string => `${hits.filter((count) => count > 0).length}/${hits.length}`;
  return `${file}: ${share(Object.values(lines))} lines, ${share(Object.values(branches).flat())} branches`;
}

// `hardhat coverage` would rebuild every contract, and leave instrumented code in the artifacts and in src/typechain.
runCheck(async () => {
  const { root } = hre.config.paths;
  const coverage = new Coverage({
    cwd: root,
    viaIR: true,
    silent: true,
    istanbulReporter: ["html"],
    // Lines and branches say the same with half the instrumentation.
    measureStatementCoverage: false,
    measureFunctionCoverage: false,
    // A modifier counts as a branch. This one guards a function that only `initialize` calls, so it cannot refuse.
    modifierWhitelist: ["onlyInitializing"],
  });
  const sources = await readSources();
  const targets = coreFiles().map((file) => ({
    canonicalPath: join(root, file),
    relativePath: file,
    source: sources[file],
  }));
  for (const { relativePath, source } of coverage.instrument(targets)) sources[relativePath] = source;

  const suite = await CoreSuite.load(await buildCore("coverage", sources));
  await coverage.attachToHardhatVM(hre.network.provider);
  console.log(`${(await suite.runAll()).length} tests pass.`);
  await coverage.report();

  const measured = JSON.parse(readFileSync(join(root, "coverage.json"), "utf8")) as Record<string, FileCoverage>;
  for (const file of coreFiles()) console.log(summary(file, measured[file]));
  const missed = coreFiles().flatMap((file) => gaps(file, measured[file]));
  for (const gap of missed) console.error(gap);
  return missed.length === 0;
});
