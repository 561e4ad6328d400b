import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { getAddress } from "ethers";
import { buildGuest } from "../../src/testing";

export const [ALICE, BOB, CAROL, OWNER, USD, GOLD] = ["a1", "b2", "c3", "d4", "e5", "f6"].map((byte) =>
  getAddress(`0x${byte.repeat(20)}`),
);

const builds = new Map();

/** A guest of examples/guests. Each is compiled once in a process. */
export function example(name) {
  if (!builds.has(name)) builds.set(name, buildGuest(`examples/guests/${name}.ts`));
  return builds.get(name);
}

/** Writes files, by their paths, into a new folder that goes when the process ends. */
export function folderWith(files) {
  const folder = mkdtempSync(join(tmpdir(), "guest-"));
  if (folders.push(folder) === 1)
    process.once("exit", () => folders.forEach((each) => rmSync(each, { recursive: true })));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

const folders = [];
