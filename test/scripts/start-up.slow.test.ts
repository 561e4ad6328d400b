import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { expect } from "chai";
import { Project } from "../helpers/project";

const REPOSITORY = resolve(__dirname, "../..");

describe("This repository's Hardhat config", () => {
  let project;
  const write = (file, text) => {
    mkdirSync(dirname(join(project.root, file)), { recursive: true });
    writeFileSync(join(project.root, file), text);
  };
  const hardhat = (line, status = 0) => {
    const cli = require.resolve("hardhat/internal/cli/bootstrap.js");
    const run = spawnSync(process.execPath, [cli, ...line.split(" ")], { cwd: project.root, encoding: "utf8" });
    expect(run.status, run.stderr).to.equal(status);
    return run.stdout + run.stderr;
  };

  beforeEach(() => {
    project = new Project();
    write("package.json", "{}");
    write(
      "hardhat.config.ts",
      `import { task } from "hardhat/config";
      export { default } from ${JSON.stringify(join(REPOSITORY, "hardhat.config"))};
      task("shipped", (_, { run }) => run("compile:shipped"));
      if (require.resolve("@nomicfoundation/hardhat-toolbox") in require.cache) console.log("With the toolbox");`,
    );
  });
  afterEach(() => project.remove());

  it("loads the toolbox for Hardhat's tasks, and not for the package's", () => {
    expect(hardhat("--help")).to.match(/^ +coverage\s[^]*^ +verify\s/m);
    expect(hardhat("--network hardhat test --no-compile --grep balances")).to.include("With the toolbox");
    expect(hardhat("--network hardhat balances --help")).not.to.include("With the toolbox");
  });

  it("refuses the coverage plugin's flags, which this repository's coverage would ignore", () => {
    expect(hardhat("coverage --testfiles one.ts", 1)).to.include("--testfiles has no effect");
  });

  it("builds the same bytes from sources whose lines end in CRLF", () => {
    const [lf, crlf] = ["\n", "\r\n"].map((end) => {
      write(
        "contracts/One.sol",
        ["// SPDX-License-Identifier: MIT", "pragma solidity 0.8.26;", "contract One {}"].join(end),
      );
      hardhat("compile --force");
      return JSON.parse(readFileSync(join(project.root, "artifacts/contracts/One.sol/One.json"), "utf8")).bytecode;
    });
    expect(lf)
      .to.match(/^0x\w{100}/)
      .and.equal(crlf);
  });

  describe("compile:shipped", () => {
    const writeContract = (file, text) =>
      write(`contracts/${file}.sol`, `// SPDX-License-Identifier: MIT\npragma solidity 0.8.26;\n${text}`);
    const writeBase = (name) => writeContract("Base", `contract Base { uint256 public ${name}; }`);
    const factory = (name) => join(project.root, `src/typechain/factories/${name}__factory.ts`);
    // The second compile changes nothing, which is when the short cut is recorded.
    const settle = () => [1, 2].forEach(() => hardhat("shipped"));

    beforeEach(() => {
      writeBase("first");
      writeContract("test/Mock", 'import "../Base.sol"; contract Mock is Base {}');
      settle();
    });

    it("leaves the test contracts to compile, and then keeps them current", () => {
      expect(existsSync(join(project.root, "artifacts/contracts/test"))).to.equal(false);
      hardhat("compile");
      expect(readFileSync(factory("test/Mock"), "utf8")).to.include("first");
      writeBase("second");
      hardhat("shipped");
      expect(readFileSync(factory("test/Mock"), "utf8")).to.include("second");
    });

    it("notices an edited contract, a new one, and missing bindings", () => {
      writeBase("second");
      settle();
      expect(readFileSync(factory("Base"), "utf8")).to.include("second");
      writeContract("Added", "contract Added { uint256 public count; }");
      settle();
      expect(existsSync(factory("Added"))).to.equal(true);
      rmSync(join(project.root, "src/typechain"), { recursive: true });
      hardhat("shipped");
      expect(existsSync(factory("Base"))).to.equal(true);
    });
  });
});
