// TypeChain's factories parse their ABI anew for each contract object, which takes some milliseconds. These parse it once.
import { existsSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { subtask } from "hardhat/config";

const SHARED = "let _parsed: Interface | undefined;\nconst _interface = () => (_parsed ??= new Interface(_abi));\n";

subtask("typechain:generate-types", async (args, { config }, runSuper) => {
  const result: unknown = await runSuper(args);
  const folder = resolve(config.paths.root, config.typechain.outDir, "factories");
  const files = existsSync(folder) ? readdirSync(folder, { recursive: true, encoding: "utf8" }) : [];
  for (const path of files.filter((file) => file.endsWith("__factory.ts")).map((file) => join(folder, file))) {
    const text = readFileSync(path, "utf8");
    if (text.endsWith(SHARED)) continue;
    writeFileSync(path, text.replace(/new Interface\(\s*_abi\s*\)|\b_abi(?=,)/g, "_interface()") + SHARED);
  }
  return result;
});
