import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { folderWith } from "../helpers/guests";

describe("A clone by a git that converts line ends", () => {
  it("has the bytes that were committed", () => {
    const files = { "One.sol": "contract One {\n}\n", run: "#!/bin/sh\ntrue\n", "fixture.br": "packed\r\nbytes\n" };
    const folder = folderWith({ ...files, ".gitattributes": readFileSync(join(__dirname, "../../.gitattributes")) });
    for (const line of ["init", "add .", "checkout-index --all --prefix=clone/"])
      execFileSync("git", ["-c", "core.autocrlf=true", ...line.split(" ")], { cwd: folder, stdio: "ignore" });
    for (const [name, text] of Object.entries(files))
      expect(readFileSync(join(folder, "clone", name), "utf8")).to.equal(text);
  });
});
