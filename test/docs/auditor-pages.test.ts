import { existsSync, readFileSync } from "node:fs";
import path from "node:path";
import { expect } from "chai";
import hre from "hardhat";
import { TASK_COMPILE_SOLIDITY_GET_SOURCE_PATHS } from "hardhat/builtin-tasks/task-names";
import { ROLES } from "../../src/operations/deploy/roles";

const PAGES = ["security.md", "invariants.md", "proofs.md", "limits.md", "verifying.md"];
// Any other contract is in scope, so a new one fails these tests until the pages list it.
const LOCAL_ONLY = /^contracts\/(test|demo)\//;

const inDocs = (file) => path.join(hre.config.paths.root, "docs/auditors", file);
const read = (file) => readFileSync(inDocs(file), "utf8");
const matches = (page, pattern) => [...read(page).matchAll(pattern)].map(([, ...groups]) => groups);

async function sourcesInScope() {
  const files = await hre.run(TASK_COMPILE_SOLIDITY_GET_SOURCE_PATHS);
  const sources = files.map((file) => path.relative(hre.config.paths.root, file).replaceAll(path.sep, "/"));
  return sources.filter((source) => !LOCAL_ONLY.test(source));
}

/** The titles in a test file. A part that a loop fills in becomes an ellipsis. */
const titlesIn = (file) => matches(file, /\bit\((["'`])(.+?)\1,/g).map(([, title]) => title.replace(/\$\{.*?\}/g, "…"));

describe("The auditor's pages", () => {
  it("list every contract in scope with its number of lines", async () => {
    const counts = (await sourcesInScope()).map((source) => [source, read(`../../${source}`).split("\n").length - 1]);
    const total = counts.reduce((sum, [, lines]) => sum + lines, 0);
    const rows = matches("security.md", /^\| (?:\[.+?\]\(\.\.\/\.\.\/(.+?\.sol)\)|Total) +\| +([\d,]+) \|/gm);
    const listed = rows.map(([source = "Total", lines]) => [source, Number(lines.replace(",", ""))]);
    expect(Object.fromEntries(listed)).to.deep.equal({ ...Object.fromEntries(counts), Total: total });
  });

  it("list every role with its id", () => {
    const listed = matches("security.md", /^\| (\w+) +\| +(\d) \|/gm).map(([role, id]) => [
      role.toLowerCase(),
      BigInt(id),
    ]);
    expect(Object.fromEntries(listed)).to.deep.equal(ROLES);
  });

  it("cite only tests that exist", () => {
    const cited = PAGES.flatMap((page) => matches(page, /"([^"]+)"\s+in\s+`(test\/.+?)`/g));
    expect(cited.length).to.be.greaterThan(0);
    expect(cited.filter(([title, file]) => !titlesIn(`../../${file}`).includes(title))).to.deep.equal([]);
  });

  it("name only paths that exist", () => {
    const named = PAGES.flatMap((page) => matches(page, /`((?:test|src|scripts|tasks|proofs)\/.*?)`/g).flat());
    expect(named.length).to.be.greaterThan(0);
    expect(named.filter((file) => !existsSync(inDocs(`../../${file}`)))).to.deep.equal([]);
  });
});
