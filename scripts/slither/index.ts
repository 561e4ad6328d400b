// Runs Slither on every contract that is deployed, and fails on a finding that has no reason in accepted.ts.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import hre from "hardhat";
import { TASK_COMPILE_SOLIDITY_GET_SOURCE_PATHS } from "hardhat/builtin-tasks/task-names";
import { readSources, solc } from "../instrumented/build";
import { runCheck } from "../instrumented/suite";
import { PROOFS_FOLDER, installTools } from "../python-tools";
import { ACCEPTED } from "./accepted";
import { type Finding, compare } from "./findings";

const LOCAL_ONLY = /^contracts\/(test\/|demo\/|Dependencies\.sol)/;
const FOLDER = join(PROOFS_FOLDER, "analysed");

/** Hardhat's own build holds several versions of each file. Slither reads only syntax trees, so this has no code. */
async function writeBuild(): Promise<void> {
  const paths = (await hre.run(TASK_COMPILE_SOLIDITY_GET_SOURCE_PATHS)) as string[];
  const files = paths.map((path) => relative(hre.config.paths.root, path)).filter((file) => !LOCAL_ONLY.test(file));
  const output = await solc(await readSources(files), { outputSelection: { "*": { "": ["ast"], "*": ["abi"] } } });
  const noCode = { object: "", sourceMap: "" };
  for (const contract of Object.values(output.contracts).flatMap((inFile) => Object.values(inFile))) {
    Object.assign(contract, { evm: { bytecode: noCode, deployedBytecode: noCode } });
  }
  const [{ version: solcVersion, settings }] = hre.config.solidity.compilers;
  const build = { solcVersion, input: { language: "Solidity", settings: settings as object }, output };
  rmSync(FOLDER, { recursive: true, force: true });
  mkdirSync(join(FOLDER, "build-info"), { recursive: true });
  writeFileSync(join(FOLDER, "build-info/build.json"), JSON.stringify(build));
}

runCheck(async () => {
  const bin = installTools("slither", join(__dirname, "requirements.txt"));
  await writeBuild();
  const json = join(FOLDER, "findings.json");
  const flags = ["--compile-force-framework=hardhat", "--ignore-compile", `--hardhat-artifacts-directory=${FOLDER}`];
  const { stderr } = spawnSync(join(bin, "slither"), [".", ...flags, "--exclude-dependencies", `--json=${json}`], {
    cwd: hre.config.paths.root,
    encoding: "utf8",
    maxBuffer: Infinity,
  });
  const report = existsSync(json)
    ? (JSON.parse(readFileSync(json, "utf8")) as { results: { detectors?: Finding[] } })
    : undefined;
  const findings = report?.results.detectors;
  // It goes on without a function that it cannot read, and only logs that.
  if (findings === undefined || /^ERROR:/m.test(stderr)) throw new Error(`Slither failed:\n${stderr}`);

  const { accepted, faults } = compare(findings, ACCEPTED);
  for (const fault of faults) console.error(fault);
  console.log(
    `${accepted} findings have their reason in scripts/slither/accepted.ts, and ${faults.length} things need a look.`,
  );
  return faults.length === 0;
});
