import { readFileSync } from "node:fs";
import { expect } from "chai";
import { sha256 } from "ethers";
import { Reader } from "../../../../src/host/wasm/binary";
import { COSTS, COST_TABLE, MODULE_LIMITS, STACK } from "../../../../src/host/wasm/costs";
import { IMPORTS } from "../../../../src/host/wasm/imports";
import { readOpcode } from "../../../../src/host/wasm/instructions";
import { validateModule } from "../../../../src/host/wasm/module";
import { DEFAULT_LIMITS, MAX_LIMITS } from "../../../../src/protocol/manifest";
import { assemble, call, moduleWith, sandbox, times } from "../../../helpers/wasm";
import { MAKES_NAN, NUMERIC, PAGE, figure, priceOf, tableOf } from "./programs";

const FIRST_PAGE = 8_192;
const countTo = (n) =>
  `(local i32) (loop (br_if 0 (i32.lt_u (local.tee 0 (i32.add (local.get 0) (i32.const 1))) (i32.const ${n}))))`;

// Outcomes on chain hang on these figures. If one must change, add cost table 2 and keep this one.
describe("Cost table 1", () => {
  it("has the figures that it was published with", () => {
    expect([COST_TABLE, COSTS, STACK]).to.deep.equal([
      1,
      { local: 1, page: 8_192, bulkBytes: 8, hostCall: 500, hostByte: 4 },
      { slots: 32_768, frame: 8 },
    ]);
    const encodings = Array.from({ length: 256 }, (_, byte) => [[byte], [0xfc, byte]]).flat();
    const rows = encodings.flatMap((bytes) => {
      try {
        const [opcode, { fuel, pops, pushes, kind }] = readOpcode(new Reader(Uint8Array.from(bytes)));
        return [[opcode, fuel, pops, pushes, kind].join()];
      } catch {
        return [];
      }
    });
    expect([rows.length, sha256(Buffer.from(rows.join(" ")))]).to.deep.equal([
      190,
      "0xcdea3430dfb45fb8484dc8a36e83d6c6fabcef8f9423077fab2fc54b602cf219",
    ]);
  });

  for (const [what, [code, fuel]] of Object.entries({
    nothing: ["", 0],
    "a loop of 1,000 turns": [countTo(1_000), 1 + 1 + 7 * 1_000],
    "only the arm that is taken": ["(if (i32.const 0) (then nop nop nop) (else nop))", 3],
    "a call": ["(call $two (i32.const 0))", 1 + 8 + 2],
    "an indirect call": ["(call_indirect (param i32) (i32.const 0) (i32.const 0))", 2 + 16 + 2],
    "a fill of 807 bytes": ["(memory.fill (i32.const 0) (i32.const 0) (i32.const 807))", 3 + 32 + 100],
    "three more pages": ["(drop (memory.grow (i32.const 3)))", 2 + 1_000 + 3 * 8_192],
    "a refused growth": ["(drop (memory.grow (i32.const -1)))", 2 + 1_000],
    "the request record": [call("request", 0), 1 + 508 + 4 * 96],
    "a transfer": [call("request", 0) + call("transfer", 0, 40, 20, 64), 893 + 4 + 508 + 4 * 76],
    "a value that is stored, and read in part": [
      call("put", 0, 2, 0, 100) + call("get", 0, 2, 0, 1),
      2 * (512 + 4 * 102) + 1,
    ],
    "the whole run in which a trap falls": ["(drop (i32.load (i32.const -1))) nop nop", 6],
  })) {
    it(`charges ${fuel} for ${what}`, async () => {
      const module = await moduleWith(code, "(func $two (param i32) (local i64)) (table funcref (elem $two))");
      expect(sandbox(module).send().fuel).to.equal(FIRST_PAGE + fuel);
    });
  }

  it("lets a request use its last unit of fuel, and no more", async () => {
    const module = await moduleWith(countTo(10));
    expect(sandbox(module, { fuel: 8_264 }).send()).to.include({ result: "0x", fuel: 8_264 });
    expect(sandbox(module, { fuel: 8_263 }).send()).to.deep.equal({ reason: "the guest ran out of fuel", fuel: 8_263 });
  });

  it("lets calls fill the stack, and no more", async () => {
    // `run` takes 8 + 1 slots, and $down 8 + 3 + 1.
    const down =
      "(func $down (param i32) (if (local.get 0) (then (call $down (i32.sub (local.get 0) (i32.const 1))))))";
    const reasonAt = async (calls) =>
      sandbox(await moduleWith(times(2, `(call $down (i32.const ${calls - 1}))`), down)).send().reason;
    expect([await reasonAt(2_729), await reasonAt(2_730)]).to.deep.equal([undefined, "the guest ran out of stack"]);
  });

  it("counts locals and operands for each level of loops, and a select twice", async () => {
    const select = "(drop (select (local.get 0) (local.get 1) (memory.size)))";
    const { bodies } = validateModule(await moduleWith(`(local i32 i32) (loop (block (loop ${select}))) (loop)`));
    expect(bodies[0].frame).to.equal(8 + (2 + 3) * (1 + 2) + 3);
  });

  it("gives one NaN from every instruction that computes one", async () => {
    for (const { name, takes, gives } of NUMERIC.filter(({ name }) => MAKES_NAN.test(name))) {
      const code = `i32.const 0 ${takes.map((type) => `${type}.const -nan:0x1234`).join(" ")} ${name} ${gives}.store`;
      const { result } = sandbox(await moduleWith(`${code} ${call("result", 0, 8)}`)).send();
      expect(result, name).to.equal(gives === "f32" ? "0x0000c07f00000000" : "0x000000000000f87f");
    }
  });
});

describe("The page on the guest interface", () => {
  const figures = (heading, column) =>
    Object.fromEntries(tableOf(heading).map((row) => [row[0].replaceAll("`", ""), figure(row[column])]));

  it("lists every import with its signature", () => {
    const listed = tableOf("Import").map(([signature, returns]) => {
      const [name, ...params] = signature.match(/\w+/g);
      return [name, params.length, returns === "" ? 0 : 1];
    });
    expect(listed).to.deep.equal(Object.entries(IMPORTS).map(([name, { params, results }]) => [name, params, results]));
  });

  it("has the code's limits and costs", () => {
    const listed = [figures("Limit", 1), figures("Limit", 2), figures("Size", 1), figures("Cost", 1)];
    expect(listed).to.deep.equal([DEFAULT_LIMITS, MAX_LIMITS, MODULE_LIMITS, COSTS]);
    expect(PAGE)
      .to.include(`may take ${STACK.slots.toLocaleString("en-US")} slots`)
      .and.include(`takes ${STACK.frame} + _held_`);
  });

  it("prices every numeric instruction as the meter does, which knows its operands", async () => {
    for (const { name, takes } of NUMERIC) {
      const module = await moduleWith(`${takes.map((type) => `${type}.const 1`).join(" ")} ${name} drop`);
      expect(sandbox(module).send().fuel, name).to.equal(FIRST_PAGE + takes.length + priceOf(name) + 1);
      expect(validateModule(module).bodies[0].code.at(-3).instruction, name).to.include({
        pops: takes.length,
        pushes: 1,
      });
    }
  });

  it("lists every fixed reason of the sandbox", () => {
    const source = ["guest", "memory"].map((file) =>
      readFileSync(require.resolve(`../../../../src/host/wasm/${file}`), "utf8"),
    );
    const reasons = [...source.join().matchAll(/new Error\("(.+?)"/g)].map(([, reason]) => `\`${reason}\``);
    expect(reasons).to.have.length(6);
    expect(tableOf("Reason").map(([reason]) => reason)).to.include.members(reasons);
  });

  it("shows a guest that works", async () => {
    expect(sandbox(await assemble(PAGE.match(/```wat\n(.+?)```/s)[1])).send().result).to.equal("0x");
  });
});
