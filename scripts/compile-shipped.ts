// `compile:shipped` is what the tasks and `npm start` run in place of `compile`.
import { createHash } from "node:crypto";
import { existsSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join, resolve, sep } from "node:path";
import { TASK_COMPILE, TASK_COMPILE_SOLIDITY_GET_SOURCE_PATHS } from "hardhat/builtin-tasks/task-names";
import { subtask } from "hardhat/config";
import type { HardhatConfig } from "hardhat/types";

const TEST_CONTRACTS = "contracts/test";

let leftOut: string | undefined;

subtask(TASK_COMPILE_SOLIDITY_GET_SOURCE_PATHS, async (args, _hre, runSuper) =>
  ((await runSuper(args)) as string[]).filter((path) => leftOut === undefined || !path.startsWith(leftOut)),
);

subtask("compile:shipped", async (_args, { config, run }) => {
  const { root, artifacts, cache } = config.paths;
  const stamp = join(cache, "compiled.txt");
  const before = fingerprint(config);
  if (contentOf(stamp) === before) return;

  // Once built, the test contracts are kept current. Hardhat would not see later that something they import changed.
  if (!existsSync(join(artifacts, TEST_CONTRACTS))) leftOut = join(root, TEST_CONTRACTS, sep);
  try {
    await (existsSync(bindingsOf(config)) ? run(TASK_COMPILE, { quiet: true }) : run("typechain"));
  } finally {
    leftOut = undefined;
  }
  // Only a compile that changed nothing shows that no source was edited while it ran.
  if (fingerprint(config) === before) writeFileSync(stamp, before);
});

const contentOf = (path: string): string | undefined => (existsSync(path) ? readFileSync(path, "utf8") : undefined);
const bindingsOf = ({ paths, typechain }: HardhatConfig, file = "index.ts"): string =>
  resolve(paths.root, typechain.outDir, file);

/** Changes with whatever could give a compile work to do. Hardhat's own check takes most of a second. */
function fingerprint(config: HardhatConfig): string {
  const { sources, artifacts, cache } = config.paths;
  const record = join(cache, "solidity-files-cache.json");
  const { files } = JSON.parse(contentOf(record) ?? '{"files":{}}') as { files: object };
  const own = readdirSync(sources, { recursive: true, encoding: "utf8" })
    .filter((file) => file.endsWith(".sol"))
    .map((file) => join(sources, file));
  const outputs = [record, bindingsOf(config), bindingsOf(config, "implementations.json")];

  const hash = createHash("sha256").update(JSON.stringify([config.solidity, existsSync(artifacts)]));
  for (const path of new Set([...own, ...Object.keys(files), ...outputs])) hash.update(`${path}\0${contentOf(path)}\0`);
  return hash.digest("hex");
}
