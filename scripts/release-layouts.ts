// Adds this build's storage layouts to the released ones, unless one of them would break a deployed proxy.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { StorageLayout } from "@openzeppelin/upgrades-core";
import { layoutConflict } from "../src/operations/upgrade/analysis";
import { ANALYSES, analysisOf } from "../src/operations/upgrade/build";

const PATH = join(__dirname, "../test/src/operations/upgrade/released-layouts.json");

const released = JSON.parse(readFileSync(PATH, "utf8")) as { layouts: Partial<Record<string, StorageLayout>> };
for (const name of Object.keys(ANALYSES)) {
  const { layout } = analysisOf(name);
  const conflict = layoutConflict(released.layouts[name] ?? layout, layout);
  if (conflict !== undefined) {
    console.error(`${name} is not compatible with its released layout, so nothing was written:\n${conflict}`);
    process.exit(1);
  }
  released.layouts[name] = layout;
}
writeFileSync(PATH, `${JSON.stringify(released, null, 2)}\n`);
console.log(`Recorded the storage layouts of ${Object.keys(ANALYSES).join(", ")}.`);
