import { join, relative } from "node:path";
import { expect } from "chai";
import { ZeroAddress, concat, getBytes, hexlify, solidityPacked, toBeHex, toUtf8Bytes, toUtf8String } from "ethers";
import fc from "fast-check";
import { TestApplication, buildGuest } from "../../src/testing";
import { ALICE, BOB, OWNER, USD, folderWith } from "../helpers/guests";

/** What the probe does for each first byte. `p` reads the rest of the payload, and `w` writes the result. */
const PROBES = {
  add: "w.amount(p.amount() + p.amount())",
  sub: "w.amount(p.amount() - p.amount())",
  mul: "w.amount(p.amount() * p.amount())",
  div: "w.amount(p.amount() / p.amount())",
  mod: "w.amount(p.amount() % p.amount())",
  min: "w.amount(p.amount().min(p.amount()))",
  mulDiv: "w.amount(p.amount().mulDiv(p.amount(), p.amount()))",
  mulDivUp: "w.amount(p.amount().mulDivUp(p.amount(), p.amount()))",
  compare: `const a = p.amount(), b = p.amount(); w.u8(u8(a == b)).u8(u8(a != b)).u8(u8(a < b)).u8(u8(a <= b)).u8(u8(a > b)).u8(u8(a >= b))`,
  toU64: "w.u64(p.amount().toU64())",
  fromSigned: "w.amount(Amount.from(i64(p.u64())))",
  fromBytes: "w.bytes(Amount.fromBytes(p.rest()).toBytes())",
  toText: "w.bytes(utf8(p.amount().toString()))",
  fromText: "w.amount(Amount.fromString(String.UTF8.decode(p.rest().buffer)))",
  toHex: "w.bytes(utf8(toHex(p.rest())))",
  fromHex: "w.bytes(fromHex(String.UTF8.decode(p.rest().buffer)))",
  sameAddress: "w.u8(u8(p.address() == Address.fromBytes(p.rest())))",
  fields:
    "w.u8(p.u8()).u16(p.u16()).u32(p.u32()).u64(p.u64()).address(p.address()).amount(p.amount()).bytes(p.bytes(p.u8())); p.end()",
  sized: "p.bytes(i32(p.u32()))",
  request: `credit(request.sender, request.tokenAddress, request.assetAmount); w.address(request.sender).address(owner()).address(token(1)).amount(balanceOf(request.sender, request.tokenAddress)).u64(request.submittedAt).bytes(config())`,
  canReceive: "w.u8(u8(canReceive(p.address())))",
  swap: 'w.bytes(get(utf8("key"))); put(utf8("key"), p.rest())',
  fail: 'fail("no, thank you ✋")',
  throws: 'throw new Error("thrown")',
  asserts: "assert(p.left > 0)",
  index: "w.u8(request.payload[9])",
  traps: "w.u32(1 / p.u32())",
  nested: "refuse(p.left)",
  spins: "while (p.left == 0) p.skip(0)",
};
const NAMES = Object.keys(PROBES);
const SOURCE = `import { Address, Amount, Reader, Writer, balanceOf, canReceive, config, credit, fail, fromHex, get, owner, put, request, result, toHex, token, utf8 } from "processor-endpoint/guest";
function refuse(left: i32): void { assert(left > 0, "refused"); }
export function run(): void {
  const p = new Reader(request.payload), w = new Writer(), probe = p.u8();
${NAMES.map((name, i) => `  if (probe == ${i}) { ${PROBES[name]}; }`).join("\n")}
  result(w.finish());
}
export function query(): void { run(); }`;

const MAX = 2n ** 128n - 1n;
const word = (value) => toBeHex(value, 16);
// Carries and borrows happen where limbs are empty or full.
const limb = fc.oneof(fc.constantFrom(0n, 0n, 1n, 2n ** 31n, 2n ** 32n - 1n), fc.bigInt(0n, 2n ** 32n - 1n));
const amounts = fc.oneof(
  fc.array(limb, { maxLength: 4 }).map((limbs) => limbs.reduce((sum, each) => (sum << 32n) | each, 0n)),
  fc.bigInt(0n, MAX),
);
const check = (numRuns, ...args) => fc.assert(fc.property(...args), { seed: 1, numRuns });

describe("the guest SDK", () => {
  let app, build, file;
  before(async () => {
    file = join(folderWith({ "probe.ts": SOURCE }), "probe.ts");
    build = await buildGuest(file);
    // With no map, since reading a stack is slow.
    app = new TestApplication({ module: build.module }, { config: "0xc0ffee", owner: OWNER, tokens: [USD] });
  });
  const run = (name, data = "0x", rest = {}, on = app) =>
    on.run({ sender: ALICE, payload: concat([toBeHex(NAMES.indexOf(name), 1), data]), ...rest });
  const answer = (name, ...parts) => {
    const { reason, result } = run(name, concat(parts));
    return reason ?? result;
  };
  const inRange = (value) =>
    value < 0n ? "an amount is below zero" : value > MAX ? "an amount does not fit 128 bits" : word(value);

  describe("canReceive", () => {
    const ENDPOINT = `0x${"0e".repeat(20)}`;
    const asked = (on, account) => on.query({ payload: concat([toBeHex(NAMES.indexOf("canReceive"), 1), account]) });

    it("is false in a public application only for address zero and the endpoint", () => {
      for (const [account, can] of [
        [ZeroAddress, "0x00"],
        [ENDPOINT, "0x00"],
        [BOB, "0x01"],
        [USD, "0x01"],
      ]) {
        expect([answer("canReceive", account), asked(app, account).result], account).to.deep.equal([can, can]);
      }
    });

    it("is false in a confidential one until the account has joined, if only with this request", () => {
      const sealed = new TestApplication(build, { confidential: true });
      const can = (account, rest = {}) => run("canReceive", account, rest, sealed).result;
      expect([can(ALICE, { sealed: false }), asked(sealed, ALICE).result]).to.deep.equal(["0x00", "0x00"]);
      expect([can(ALICE), asked(sealed, ALICE).result, can(BOB)]).to.deep.equal(["0x01", "0x01", "0x00"]);
      sealed.join(BOB);
      expect([can(BOB), asked(sealed, BOB).result, can(ZeroAddress)]).to.deep.equal(["0x01", "0x01", "0x00"]);
    });
  });

  for (const [name, model] of Object.entries({
    add: (a, b) => inRange(a + b),
    sub: (a, b) => inRange(a - b),
    mul: (a, b) => inRange(a * b),
    div: (a, b) => (b === 0n ? "division by zero" : word(a / b)),
    mod: (a, b) => (b === 0n ? "division by zero" : word(a % b)),
    min: (a, b) => word(a < b ? a : b),
    mulDiv: (a, b, c) => (c === 0n ? "division by zero" : inRange((a * b) / c)),
    mulDivUp: (a, b, c) => (c === 0n ? "division by zero" : inRange((a * b + c - 1n) / c)),
    compare: (a, b) => hexlify(Uint8Array.from([a === b, a !== b, a < b, a <= b, a > b, a >= b], Number)),
    toU64: (a) => (a >> 64n > 0n ? "an amount does not fit 64 bits" : toBeHex(a, 8)),
    toText: (a) => hexlify(toUtf8Bytes(String(a))),
  })) {
    it(`gives bigint's answer for ${name}, or fails where there is none`, () => {
      const agrees = (...values) => void expect(answer(name, ...values.map(word))).to.equal(model(...values));
      const edges = [0n, 1n, 2n ** 64n, MAX - 1n, MAX];
      for (const a of edges) for (const b of edges) for (const c of edges) agrees(a, b, c);
      check(400, amounts, amounts, amounts, agrees);
    });
  }

  it("makes amounts from decimal text, bytes and integers, and refuses what is none", () => {
    check(100, amounts, (value) => {
      expect(answer("fromText", toUtf8Bytes(String(value)))).to.equal(word(value));
      expect(answer("fromBytes", toBeHex(value))).to.equal(word(value));
    });
    expect(answer("fromText", toUtf8Bytes(String(MAX + 1n)))).to.equal("an amount does not fit 128 bits");
    for (const text of ["", "-1", "1.5", "1 ", "0x1", "/", ":"]) {
      expect(answer("fromText", toUtf8Bytes(text))).to.equal("an amount is written in decimal digits");
    }
    expect(answer("fromBytes", new Uint8Array(17))).to.equal("an amount has 16 bytes at most");
    expect(answer("fromSigned", toBeHex(2n ** 63n - 1n))).to.equal(word(2n ** 63n - 1n));
    expect(answer("fromSigned", toBeHex(2n ** 63n))).to.equal("an amount is below zero");
  });

  it("writes and reads hex", () => {
    const all = Uint8Array.from({ length: 256 }, (_, i) => i);
    expect(toUtf8String(answer("toHex", all))).to.equal(hexlify(all));
    expect(answer("fromHex", toUtf8Bytes(`${hexlify(all)}ABCDEF`))).to.equal(`${hexlify(all)}abcdef`);
    for (const text of ["", "12", "0x1", "0xfg", "0x@0", "0x:0"]) {
      expect(answer("fromHex", toUtf8Bytes(text))).to.equal("hex is 0x and pairs of digits");
    }
  });

  it("compares addresses by every byte", () => {
    expect(answer("sameAddress", ALICE, ALICE)).to.equal("0x01");
    for (let i = 0; i < 20; i++)
      expect(answer("sameAddress", ALICE, getBytes(ALICE).fill(0, i, i + 1))).to.equal("0x00");
    expect(answer("sameAddress", ALICE, "0x01")).to.equal("an address has 20 bytes");
  });

  it("reads and writes fields as Solidity packs them, and refuses a payload of any other length", () => {
    const head = solidityPacked(
      ["uint8", "uint16", "uint32", "uint64", "address", "uint128"],
      [0xf1, 0xf203, 0xf4050607, 2n ** 63n + 8n, BOB, MAX - 9n],
    );
    const tail = new Uint8Array(100).fill(7);
    const payload = getBytes(concat([head, toBeHex(100), tail]));
    expect(answer("fields", payload)).to.equal(concat([head, tail]));
    for (let size = 0; size < payload.length; size++) {
      expect(answer("fields", payload.subarray(0, size))).to.equal("the payload is too short");
    }
    expect(answer("fields", payload, "0x00")).to.equal("the payload is too long");
    expect(answer("sized", "0xffffffff")).to.equal("the payload is too short");
  });

  it("shows the request, the owner, the tokens and the config", () => {
    const terms = { tokenAddress: USD, assetAmount: 2n ** 100n + 1n, submittedAt: 2n ** 40n };
    expect(run("request", "0x", terms).result).to.equal(
      concat([ALICE, OWNER, USD, word(terms.assetAmount), toBeHex(terms.submittedAt, 8), "0xc0ffee"]),
    );
  });

  it("gets back a value of any size", () => {
    let last = "0x";
    for (const size of [1, 255, 256, 257, 4_000, 0, 1]) {
      const value = hexlify(Uint8Array.from({ length: size }, (_, i) => (i % 251) + 1));
      expect(answer("swap", value)).to.equal(last);
      expect(app.get(toUtf8Bytes("key"))).to.equal((last = value));
    }
  });

  for (const [name, data, reason] of [
    ["fail", "0x", "no, thank you ✋"],
    ["throws", "0x", "thrown"],
    ["asserts", "0x", "an assertion failed"],
    ["index", "0x", "Index out of range"],
    ["traps", "0x00000000", "the guest trapped"],
    ["sub", concat([word(1n), word(2n)]), "an amount is below zero"],
    ["nested", "0x", "refused"],
    ["spins", "0x", "the guest ran out of fuel"],
  ]) {
    it(`fails with "${reason}", and points to the guest's own line`, () => {
      const outcome = run(name, data, {}, new TestApplication(build));
      expect(outcome.reason).to.equal(reason);
      const lines = [...(name === "nested" ? [2] : []), 5 + NAMES.indexOf(name)];
      expect(outcome.trace.map((place) => place.replace(/:\d+$/, ""))).to.deep.equal(
        lines.map((line) => `${relative(".", file)}:${line}`),
      );
    });
  }
});
