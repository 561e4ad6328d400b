import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { TASK_COMPILE_SOLIDITY } from "hardhat/builtin-tasks/task-names";
import { subtask } from "hardhat/config";
import type { Artifact, Artifacts } from "hardhat/types";
import type { Analysis } from "../src/operations/upgrade/analysis";

type Analyses = Record<string, Analysis & { bytecodeHash: string }>;

// The results go beside the TypeChain factories, because a project that installs this package compiles none of it.
subtask(TASK_COMPILE_SOLIDITY, async (args, { artifacts, config }, runSuper) => {
  const result: unknown = await runSuper(args);
  const path = resolve(config.paths.root, config.typechain.outDir, "implementations.json");
  const before = existsSync(path) ? readFileSync(path, "utf8") : undefined;
  const after = JSON.stringify(await analyseChanged(artifacts, JSON.parse(before ?? "{}") as Partial<Analyses>));
  if (after !== before) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(`${path}.${process.pid}`, after);
    renameSync(`${path}.${process.pid}`, path);
  }
  return result;
});

async function analyseChanged(artifacts: Artifacts, known: Partial<Analyses>): Promise<Analyses> {
  const analyses: Analyses = {};
  const analysers = new Map<string, (name: string) => Analysis>();
  for (const name of await artifacts.getAllFullyQualifiedNames()) {
    if (!name.startsWith("contracts/")) continue;
    const artifact = await artifacts.readArtifact(name);
    if (!isImplementation(artifact)) continue;

    // Bytecode ends with a hash of its sources, so the same bytecode has the same analysis.
    const bytecodeHash = createHash("sha256").update(artifact.bytecode).digest("hex");
    const previous = known[artifact.contractName];
    if (previous?.bytecodeHash === bytecodeHash) {
      analyses[artifact.contractName] = previous;
      continue;
    }
    const build = await artifacts.getBuildInfo(name);
    if (build === undefined) throw new Error(`${name} has no build info. Run "npx hardhat compile --force".`);
    const { analyser } = await import("../src/operations/upgrade/analysis");
    const analyse = analysers.get(build.id) ?? analyser(build);
    analysers.set(build.id, analyse);
    analyses[artifact.contractName] = { bytecodeHash, ...analyse(name) };
  }
  return analyses;
}

function isImplementation({ abi, bytecode }: Artifact): boolean {
  return bytecode !== "0x" && abi.some(({ name }: { name?: string }) => name === "upgradeToAndCall");
}
