import { expect } from "chai";
import fc from "fast-check";
import { ModuleError } from "../../../../src/host/wasm/binary";
import { Fault, meter } from "../../../../src/host/wasm/meter";
import { validateModule } from "../../../../src/host/wasm/module";
import { assemble, call, moduleWith, sandbox } from "../../../helpers/wasm";
import { generate, textOf } from "./programs";

const RUNS = Number(process.env.WASM_FUZZ_RUNS ?? 120);
const SEED = Number(process.env.WASM_FUZZ_SEED ?? 1);
const FUEL = 300_000;

const instantiate = (bytes) => new WebAssembly.Instance(new WebAssembly.Module(bytes)).exports;

/** V8's message tells one kind of trap from another. */
function trapOf(run) {
  try {
    run();
  } catch (error) {
    if (!(error instanceof WebAssembly.RuntimeError)) throw error;
    return error.message;
  }
}

function requireEach(tally) {
  if (process.env.WASM_FUZZ_RUNS) console.log(tally);
  for (const [what, count] of Object.entries(tally)) expect(count, what).to.be.greaterThan(0);
}

describe("The sandbox, fuzzed", function () {
  this.timeout(0);

  it("gives a random program the original's memory and traps, and the fuel that the program counts for itself", async () => {
    const tally = { completed: 0, trapped: 0, outOfFuel: 0, outOfStack: 0, withNaN: 0, withoutNaN: 0 };
    const check = async (seed) => {
      const program = generate(seed);
      const bytes = await assemble(textOf(program));
      const metered = instantiate(meter(validateModule(bytes), 3).bytes);
      const trap = trapOf(() => metered.enter(FUEL));
      const fuel = FUEL - Math.max(metered.fuel.value, 0);

      const { send } = sandbox(bytes, { fuel: FUEL });
      const first = send();
      expect([first.fuel, "reason" in first]).to.deep.equal([fuel, trap !== undefined]);
      expect(send()).to.deep.equal(first);
      if (metered.fuel.value < 0) return void tally.outOfFuel++;
      if (metered.fault.value === Fault.Stack) return void tally.outOfStack++;

      const compare = async (counts) => {
        const plain = instantiate(await assemble(textOf(program, { counts, starts: false })));
        expect(trapOf(() => (program.hasStart && plain.start(), plain.run()))).to.equal(trap);
        expect(Buffer.from(plain.memory.buffer).equals(Buffer.from(metered.memory.buffer))).to.equal(true);
        return plain;
      };
      const counted = await compare(true);
      if (trap === undefined) expect(fuel).to.equal(counted.fuel.value);
      // The untouched original may give any NaN.
      if (!counted.sawNaN.value) await compare(false);
      tally[trap === undefined ? "completed" : "trapped"]++;
      tally[counted.sawNaN.value ? "withNaN" : "withoutNaN"]++;
    };
    await fc.assert(fc.asyncProperty(fc.noShrink(fc.noBias(fc.nat())), check), { numRuns: RUNS, seed: SEED });
    requireEach(tally);
  });

  it("refuses mutated bytes with a ModuleError, or runs them to the same fixed outcome twice", async () => {
    const calls = call("request", 0) + call("put", 0, 4, 8, 9) + call("get", 0, 4, 200, 9) + call("result", 200, 9);
    const originals = [await moduleWith(calls)];
    for (let seed = 1; seed <= 8; seed++) originals.push(await assemble(textOf(generate(seed * 7_919))));
    const tally = { refused: 0, completed: 0, failed: 0 };
    const edit = fc.tuple(fc.nat(), fc.boolean(), fc.nat(2), fc.array(fc.nat(255), { maxLength: 2 }));
    const check = (which, edits) => {
      const bytes = [...originals[which]];
      // The sections before the code are short, and have most of the structure.
      for (const [at, early, cut, added] of edits) bytes.splice(at % (early ? 200 : bytes.length), cut, ...added);
      let box;
      try {
        box = sandbox(Uint8Array.from(bytes), { fuel: FUEL });
      } catch (error) {
        if (!(error instanceof ModuleError)) throw error;
        return void tally.refused++;
      }
      const first = box.send();
      box.state.clear();
      expect(box.send()).to.deep.equal(first);
      if ("reason" in first && which > 0) expect(first.reason).to.match(/^the guest (trapped|ran out of \w+)$/);
      tally["reason" in first ? "failed" : "completed"]++;
    };
    const inputs = [fc.nat(originals.length - 1), fc.noBias(fc.array(edit, { minLength: 1, maxLength: 2 }))];
    fc.assert(fc.property(...inputs, check), { numRuns: 10 * RUNS, seed: SEED });
    requireEach(tally);
  });
});
