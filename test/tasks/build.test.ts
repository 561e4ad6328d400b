import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { expect } from "chai";
import { sha256 } from "ethers";
import { TestApplication } from "../../src/testing";
import { ALICE, example, folderWith } from "../helpers/guests";
import { runTask, taskError, taskJson } from "../helpers/tasks";

const ESCROW = readFileSync("examples/guests/escrow.ts", "utf8");

function argsFor(files) {
  const folder = folderWith(files);
  return { source: join(folder, Object.keys(files)[0]), out: join(folder, "out dir/guest.wasm") };
}

describe("app:build", () => {
  it("writes the same bytes from another folder and name, with CRLF, a BOM, an asconfig.json and another SDK about", async () => {
    const args = argsFor({
      "my deal.ts": `\ufeff// Moved down a line.\n${ESCROW}`.replaceAll("\n", "\r\n"),
      "asconfig.json": '{ "options": { "noAssert": true, "initialMemory": 9 } }',
      "node_modules/processor-endpoint/guest/index.ts": "not this one",
    });
    const { stdout, stderr } = await runTask("app:build", args);
    const { module, hash } = await example("escrow");
    const written = readFileSync(args.out);
    expect(sha256(written)).to.equal(hash);
    expect(stderr).to.equal("");
    expect(stdout.split("\n")).to.deep.equal([
      `Wrote ${args.out}, ${module.length.toLocaleString("en-US")} bytes, with AssemblyScript 0.28.20.`,
      `Its SHA-256 is ${hash}.`,
      `Next, on a chain that lasts: npx hardhat app:register --wasm '${args.out}' --network localhost`,
      "",
    ]);
    expect(WebAssembly.Module.customSections(new WebAssembly.Module(written), "sourceMappingURL")).to.deep.equal([]);

    const line = ESCROW.split("\n").findIndex((text) => text.includes("give an operation")) + 2;
    const traceOf = () => TestApplication.load(args.out).run({ sender: ALICE }).trace;
    expect(traceOf()).to.deep.equal([`${relative(".", args.source)}:${line}:3`]);
    // Another build's map would point to the wrong lines.
    writeFileSync(`${args.out}.map`, readFileSync(`${args.out}.map`, "utf8").replace(hash, sha256("0x")));
    expect(traceOf()).to.deep.equal([]);
  });

  it("carries a query, and warns of one that the host would never call", async () => {
    const good = argsFor({ "good.ts": "export function run(): void {}\nexport function query(): void {}" });
    expect((await runTask("app:build", good)).stderr).to.equal("");
    expect(TestApplication.load(good.out).query().completed).to.equal(true);

    const odd = argsFor({ "odd.ts": "export function run(): void {}\nexport function query(): i32 { return 1; }" });
    expect((await runTask("app:build", odd)).stderr).to.include(
      'odd.ts: the guest has no queries, since its "query" is not a function that takes and returns nothing',
    );
    expect(TestApplication.load(odd.out).query().reason).to.equal("the application has no queries");
  });

  it("builds several files that need no SDK, with the same line ends in their text", async () => {
    const args = argsFor({
      "src/main.ts":
        'import { stop } from "../lib/stop";\nexport let runs = 0;\nexport function run(): void { runs++; stop(); }',
      "lib/stop.ts":
        'import { runs } from "../src/main";\r\nexport function stop(): void { assert(runs != 1, `a\r\nb`); }',
    });
    const result = await taskJson("app:build", args);
    const module = readFileSync(args.out);
    expect(result).to.include({
      file: args.out,
      sourceMap: `${args.out}.map`,
      size: module.length,
      hash: sha256(module),
    });
    const { reason, trace } = TestApplication.load(args.out).run({ sender: ALICE });
    expect(reason).to.equal("a\nb");
    expect(trace.join()).to.match(/lib.stop\.ts:2:\d+,.*src.main\.ts:3:\d+$/);
  });

  it("names the line of each error, and writes nothing", async () => {
    const args = argsFor({ "bad.ts": "export function run(): void {\n  missing();\n  const a: u8 = 1.5;\n}" });
    const { stderr, exitCode } = await runTask("app:build", args);
    const file = relative(".", args.source);
    expect(exitCode).to.equal(1);
    expect(stderr).to.include(`Error at ${file}:2:3: Cannot find name 'missing'.\n    missing();\n    ^\n`);
    expect(stderr).to.include(`Error at ${file}:3:`).and.to.include("(the first of 2 errors)");
    expect(existsSync(args.out)).to.equal(false);
  });

  it("refuses a module that the host would", async () => {
    for (const [text, cause] of [
      ["export function main(): void {}", 'exports no function called "run"'],
      ["export function run(): void { Date.now(); }", 'imports "env.Date.now", which the host does not have'],
    ]) {
      expect((await taskError("app:build", argsFor({ "guest.ts": text }))).cause).to.equal(`The module ${cause}.`);
    }
  });

  it("refuses a source that is none, and an output that would replace one", async () => {
    const { source, out } = argsFor({ "guest.ts": ESCROW });
    for (const [args, cause] of [
      [{ source: `${source}/other.ts`, out }, "There is no file"],
      [{ source: "package.json", out }, "package.json is not AssemblyScript."],
      [{ source, out: source }, "is no name for a module."],
      [{ source }, "--out is missing."],
    ]) {
      expect((await taskError("app:build", args)).cause).to.include(cause);
    }
  });
});
