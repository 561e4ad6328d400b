import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { readRevertTables } from "../../scripts/docs/errors";
import { RelayError } from "../../src/client/relay/api";
import { UserError, coded } from "../../src/errors";
import { REMEDIES, REVERT_REMEDIES, remedyOf } from "../../tasks/runtime/remedies";

const SOURCE = join(__dirname, "../../src");

describe("The tasks' remedies", () => {
  it("are for exactly the codes that the library gives", () => {
    const files = readdirSync(SOURCE, { recursive: true }).filter((file) => file.endsWith(".ts"));
    const text = files.map((file) => readFileSync(join(SOURCE, file), "utf8")).join("\n");
    const codes = new Set([...text.matchAll(/\bcoded\(\s*"(\w+)"/g)].map(([, code]) => code));
    expect(Object.keys(REMEDIES)).to.have.members([...codes]);
  });

  it("are for reverts that exist", async () => {
    const signatures = Object.values(await readRevertTables(SOURCE)).flatMap(Object.keys);
    const names = signatures.map((signature) => signature.split("(")[0]);
    expect(names).to.include.members(Object.keys(REVERT_REMEDIES));
  });

  it("fill in an error's values, and fall back on the library's words", () => {
    const remedy = (code) => remedyOf(new UserError("No.", coded(code, "Send it from Ann.", { account: "{Ann} $&" })));
    expect([remedy("otherSender"), remedy("another")]).to.deep.equal(["Add --from {Ann} $&.", "Send it from Ann."]);
  });

  it("do not let a relay pick one with its code", () => {
    for (const code of ["walletGivesNoKey", "constructor"])
      expect(remedyOf(new RelayError("The relay refused.", "Try again later.", code))).to.equal("Try again later.");
  });
});
