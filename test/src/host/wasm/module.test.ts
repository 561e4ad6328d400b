import { deflateRawSync } from "node:zlib";
import { expect } from "chai";
import { sha256 } from "ethers";
import { ModuleError, unsigned } from "../../../../src/host/wasm/binary";
import { moduleOf, wasmManifest } from "../../../../src/host/wasm/publish";
import { assemble, sandbox } from "../../../helpers/wasm";
import { EXPORTS, list, name, rawModule, repeat } from "./raw";

const [MEMORY, RUN] = ['(memory (export "memory") 1)', '(func (export "run"))'];
const beside = (text) => `${text} ${MEMORY} ${RUN}`;
const running = (code) => `${MEMORY} (func (export "run") ${code})`;
const FEATURES = {
  threads: true,
  exceptions: true,
  tail_call: true,
  memory64: true,
  multi_memory: true,
  extended_const: true,
};

/** What the module is, as text or bytes, and how the refusal goes on after "The module ". */
const REFUSED = {
  "is empty": [new Uint8Array(), "is not WebAssembly in the binary format"],
  "is text": [Buffer.from("(module)"), "is not WebAssembly in the binary format"],
  "is cut short": [rawModule().subarray(0, -1), "is malformed: it is cut short"],
  "has a number without end": [
    rawModule([[0]], { Type: repeat(6, [0x80]) }),
    "is malformed: the number before byte 15 is too long",
  ],
  "promises four billion types": [
    rawModule([[0]], { Type: [255, 255, 255, 255, 15] }),
    "is malformed: it is cut short",
  ],
  "repeats a section": [Uint8Array.of(...rawModule(), 5, 3, 1, 0, 1), "is malformed"],
  "has code past a function's end": [rawModule([[0, 0x0b]]), "is malformed: a function goes on past its end"],
  "mixes types": [running("(drop (i32.eqz (i64.const 0)))"), "is malformed"],
  "has no run": [MEMORY, 'exports no function called "run"'],
  "hides its memory": [`(memory 1) ${RUN}`, 'exports no memory called "memory"'],
  "has a run with a result": [running("(result i32) i32.const 0"), 'has a "run" that takes or returns something'],
  "imports WASI": [
    beside('(import "wasi_snapshot_preview1" "clock_time_get" (func))'),
    'imports "wasi_snapshot_preview1.clock_time_get", which the host does not have',
  ],
  "imports what every object has": [
    beside('(import "host" "constructor" (func))'),
    'imports "host.constructor", which',
  ],
  "imports a global": [beside('(import "host" "get" (global i32))'), 'imports "host.get", which'],
  "imports with too few parameters": [
    beside('(import "host" "put" (func (param i32)))'),
    'imports "host.put" with the wrong signature: it takes 4 of i32 and returns nothing',
  ],
  "imports with the wrong type": [
    beside('(import "host" "request" (func (param i64)))'),
    'imports "host.request" with the wrong',
  ],
  "uses SIMD": [running("(drop (v128.const i64x2 0 0))"), "uses SIMD"],
  "has a SIMD local": [running("(local v128)"), "uses SIMD"],
  "shares its memory": [`(memory (export "memory") 1 1 shared) ${RUN}`, "uses threads"],
  "uses atomics": [running("(drop (i32.atomic.load (i32.const 0)))"), "uses threads"],
  "uses exceptions": [running("try catch_all end"), "uses exceptions"],
  "uses tail calls": [running("return_call 0"), "uses tail calls"],
  "uses references": [running("(drop (ref.null func))"), "uses references"],
  "reads its table's size": [`(table 1 funcref) ${running("(drop (table.size 0))")}`, "uses table instructions"],
  "has two tables": [beside("(table 1 funcref) (table 1 funcref)"), "uses a second table"],
  "has two memories": [beside("(memory 1)"), "uses a second memory"],
  "has 64-bit addresses": [`(memory (export "memory") i64 1) ${RUN}`, "uses 64-bit addresses"],
  "computes a global": [beside("(global i32 (i32.add (i32.const 1) (i32.const 1)))"), "uses an initial value"],
  "has data outside its memory": [beside('(data (i32.const 65536) "a")'), "has a segment that lies outside"],
  "has elements outside its table": [
    beside("(table 1 funcref) (elem (i32.const 1) 0)"),
    "has a segment that lies outside",
  ],
  "starts with too much memory": [
    `(memory (export "memory") 257) ${RUN}`,
    "starts with 257 pages of memory, and the limit is 256",
  ],
  "has a frame that could never fit": [
    rawModule([[0, ...repeat(32_760, [0x3f, 0, 0x1a])]]),
    "has a function that needs 32769 stack slots",
  ],
};

const withLocals = (count) => [1, ...unsigned(count), 0x7f];
const nested = (opcode, count) => rawModule([[0, ...repeat(count, [opcode, 0x40]), ...repeat(count, [0x0b])]]);
const beyond = (sections) => rawModule([[0]], sections);

/** The most that is allowed, and a module that has a given number. */
const SIZES = {
  bytes: [1_048_576, (n) => beyond({ Custom: new Uint8Array(n - rawModule().length - 4) })],
  "bytes in one function": [131_072, (n) => rawModule([[0, ...repeat(n - 2, [1])]])],
  functions: [10_000, (n) => rawModule(Array(n).fill([0]))],
  types: [1_000, (n) => beyond({ Type: list(n, [0x60, 0, 0]) })],
  imports: [
    100,
    (n) =>
      beyond({
        Type: [2, 0x60, 0, 0, 0x60, 1, 0x7f, 0],
        Import: list(n, [...name("host"), ...name("request"), 0, 1]),
        Export: [2, ...EXPORTS.slice(0, -1), n],
      }),
  ],
  exports: [
    10_000,
    (n) =>
      beyond({
        Export: [
          ...unsigned(n),
          ...EXPORTS,
          ...Array.from({ length: n - 2 }, (_, i) => [...name(`${i}`), 0, 0]).flat(),
        ],
      }),
  ],
  "locals in one function": [1_000, (n) => rawModule([withLocals(n)])],
  "blocks inside each other": [1_000, (n) => nested(0x02, n - 1)],
  "loops inside each other": [32, (n) => nested(0x03, n)],
  "units of complexity": [
    5_000_000,
    (n) => rawModule([[...withLocals(1_000), ...repeat(4_999, [0x0f])], withLocals(n - 5_000_000)]),
  ],
  globals: [1_000, (n) => beyond({ Global: list(n, [0x7f, 1, 0x41, 0, 0x0b]) })],
  "parameters or results in one type": [32, (n) => beyond({ Type: [2, 0x60, 0, 0, 0x60, 0, ...list(n, [0x7f])] })],
  "places in its table": [10_000, (n) => beyond({ Table: [1, 0x70, 0, ...unsigned(n)] })],
  "table elements": [10_000, (n) => beyond({ Table: [1, 0x70, 0, 1], Element: list(n, [0, 0x41, 0, 0x0b, 1, 0]) })],
  "data segments": [10_000, (n) => beyond({ Data: list(n, [1, 0]) })],
};

describe("A module", () => {
  for (const [what, [source, cause]] of Object.entries(REFUSED)) {
    it(`is refused with the cause if it ${what}`, async () => {
      const bytes = typeof source === "string" ? await assemble(`(module ${source})`, FEATURES) : source;
      expect(() => wasmManifest(bytes)).to.throw(ModuleError, `The module ${cause}`);
    });
  }

  for (const [what, [most, build]] of Object.entries(SIZES)) {
    it(`may have ${most} ${what}, and no more`, () => {
      expect(sandbox(build(most)).send().result).to.equal("0x");
      expect(() => sandbox(build(most + 1))).to.throw(ModuleError, `has ${most + 1} ${what}`);
    });
  }

  it("pays in complexity for each label of a table of branches", () => {
    const body = [...withLocals(999), 0x41, 0, 0x0e, ...list(5_000, [0]), 0];
    expect(() => sandbox(rawModule([body]))).to.throw(ModuleError, "has 5005000 units of complexity");
  });

  for (const [what, code] of Object.entries({
    global: [0x41, 1, 0x24, 0],
    local: [0x41, 0, 0x21, 0],
    function: [0x41, 1, 0x10, 1],
    type: [0x41, 1, 0x02, 1, 0x1a, 0x0b],
  })) {
    it(`is refused if it names the meter's ${what}`, () => {
      expect(() => sandbox(rawModule([[0, ...code]]))).to.throw(ModuleError, "is malformed");
    });
  }

  it("is refused if its first pages cost all the fuel", () => {
    expect(() => sandbox(rawModule(), { fuel: 8_192 })).to.throw(ModuleError, "whose first pages cost 8192 fuel");
  });

  it("may fill a function with empty declarations of locals", () => {
    expect(sandbox(rawModule([list(65_000, [0, 0x7f])])).send().result).to.equal("0x");
  });

  it("may pad its indexes to five bytes, as LLVM's linker does", () => {
    const padded = (value) => [0x80 | value, 0x80, 0x80, 0x80, 0];
    const run = [
      0,
      0x10,
      ...padded(1),
      0x41,
      ...padded(0),
      0x11,
      ...padded(0),
      ...padded(0),
      0x41,
      0,
      0x28,
      2,
      ...padded(4),
      0x1a,
    ];
    const module = rawModule([run, [0]], { Table: [1, 0x70, 1, 1, 1], Element: [1, 0, 0x41, 0, 0x0b, 1, 1] });
    expect(sandbox(module).send().result).to.equal("0x");
  });

  describe("on chain", () => {
    const codeWith = (packed) => ({ ...wasmManifest(rawModule()).code, packed });

    it("unpacks to what was published", () => {
      expect([...moduleOf(wasmManifest(rawModule()).code)]).to.deep.equal([...rawModule()]);
    });

    for (const [what, [packed, cause]] of Object.entries({
      "is a decompression bomb": [
        () => deflateRawSync(Buffer.alloc(80_000_000)),
        "on chain unpacks to over 1048576 bytes",
      ],
      "is not DEFLATE": [() => Uint8Array.of(255, 255), "on chain cannot be unpacked"],
      "has another hash": [() => deflateRawSync("a"), `on chain has the hash ${sha256("0x61")}`],
    })) {
      it(`is refused if it ${what}`, () => {
        expect(() => moduleOf(codeWith(packed()))).to.throw(ModuleError, cause);
      });
    }
  });
});
