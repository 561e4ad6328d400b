import { execFileSync } from "node:child_process";
import path from "node:path";
import { expect } from "chai";
import { id } from "ethers";
import { assemble, sandbox } from "../../../helpers/wasm";
import { FRAMES } from "./frames";
import { generate, textOf } from "./programs";

// Later versions of Node inline by default, and have dropped some of these flags.
const options = execFileSync(process.execPath, ["--v8-options"], { encoding: "utf8" });
const INLINING = ["--wasm-inlining", "--wasm-speculative-inlining"].filter((flag) => options.includes(`  ${flag} `));

const TIERS = {
  "with only the baseline compiler": [["--liftoff", "--no-wasm-tier-up", "--no-wasm-dynamic-tiering"], 0],
  "with only the optimizer": [["--no-liftoff"], 0],
  "after a warm-up": [[], 30],
  "after a warm-up that inlines": [INLINING, 30],
};

describe("A guest's fuel and outcomes", () => {
  const [jobs, cold, queries] = [[], [], []];

  before(async () => {
    const add = (module, payloads) => {
      jobs.push({ hex: Buffer.from(module).toString("hex"), payloads });
      cold.push(payloads.map((payload) => sandbox(module).send(payload)));
    };
    for (const build of Object.values(FRAMES)) add(await build(), ["0x01", "0x00"]);
    for (let seed = 1; seed <= 20; seed++) add(await assemble(textOf(generate(seed * 104_729))), ["0x"]);
  });

  before(async () => {
    for (const build of Object.values(FRAMES)) {
      const [module, payloads] = [await build(), ["0x01", "0x00"]];
      jobs.push({ hex: Buffer.from(module).toString("hex"), payloads, asks: true });
      queries.push(payloads.map((payload) => sandbox(module).ask(payload)));
    }
  });

  it("end every deep recursion at the counted limit", () => {
    const reasons = Object.keys(FRAMES).map((_, i) => cold[i][1].reason);
    expect([...new Set(reasons)]).to.deep.equal(["the guest ran out of stack"]);
  });

  it("are the same in a query, unless it writes", () => {
    const [empty, writing, ...rest] = queries;
    expect([empty, ...rest]).to.deep.equal(
      [cold[0], ...cold.slice(2, queries.length)].map((each) =>
        each.map(({ reason, result, fuel }) => (reason ? { reason, fuel } : { result, fuel })),
      ),
    );
    expect(writing[1].reason).to.equal("a query can only read, and it called put");
  });

  // A request must replay to the same outcome for ever, so this holds on every version of Node and never changes.
  it("are those that release 2 reached on Node 20", () => {
    expect(id(JSON.stringify(cold))).to.equal("0x7650a51b7462eb73912e4f6204fbcc5e515b8e7c588ee47514c85d28000c0e99");
  });

  for (const [how, [flags, warm]] of Object.entries(TIERS)) {
    it(`are those of a cold start ${how}, on 60% of V8's stack`, () => {
      const args = [...flags, "--stack-size=590", path.join(__dirname, "child.cjs")];
      const output = execFileSync(process.execPath, args, { input: JSON.stringify({ jobs, warm }), encoding: "utf8" });
      expect(JSON.parse(output)).to.deep.equal([...cold, ...queries]);
    });
  }
});
