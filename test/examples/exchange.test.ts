import { readFileSync, readdirSync } from "node:fs";
import { expect } from "chai";
import ts from "typescript";
import { exports as entryPoints } from "../../package.json";

const FOLDER = "examples/exchange";

describe("the exchange's front end", () => {
  it("imports only its own files, the package's entry point for browsers, viem and preact", () => {
    const files = readdirSync(FOLDER, { recursive: true }).filter((file) => /\.[jt]sx?$/.test(file));
    const imports = files.flatMap((file) =>
      ts
        .preProcessFile(readFileSync(`${FOLDER}/${file}`, "utf8"), true, true)
        .importedFiles.map((each) => each.fileName),
    );
    const outside = new Set(imports.filter((name) => !/^\.\/[\w-]+$/.test(name)));
    expect([...outside]).to.have.members([
      "processor-endpoint/client",
      "viem",
      "viem/accounts",
      "preact",
      "preact/hooks",
    ]);
  });

  it("is bundled here from the source of that entry point", () => {
    const source = entryPoints["./client"].default.replace(/^\.\/dist(.*)\.js$/, "../..$1.ts");
    const { compilerOptions } = JSON.parse(readFileSync(`${FOLDER}/tsconfig.json`, "utf8"));
    expect(compilerOptions.paths).to.deep.equal({ "processor-endpoint/client": [source] });
  });
});
