// `npm run docs` writes the generated pages of docs/reference. With --check it fails if one of them is out of date.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import hre from "hardhat";
import { format } from "prettier";
import { contractsPage, readContracts } from "./contracts";
import { errorsPage, readRevertTables } from "./errors";
import { tasksPage } from "./tasks";

async function main(): Promise<void> {
  const { values } = parseArgs({ options: { check: { type: "boolean" } } });
  await hre.run("compile", { quiet: true });

  const { root } = hre.config.paths;
  const contracts = await readContracts(hre.artifacts);
  const pages = {
    "docs/reference/tasks.md": tasksPage(Object.values(hre.tasks)),
    "docs/reference/contracts.md": contractsPage(contracts),
    "docs/reference/errors.md": errorsPage(await readRevertTables(join(root, "src")), contracts),
  };
  for (const [page, draft] of Object.entries(pages)) {
    const file = join(root, page);
    const text = await format(draft, { parser: "markdown" });
    if (existsSync(file) && readFileSync(file, "utf8") === text) continue;
    if (values.check) {
      console.error(`${page} is out of date. Run: npm run docs`);
      process.exitCode = 1;
    } else {
      writeFileSync(file, text);
      console.log(`Wrote ${page}.`);
    }
  }
}

void main();
