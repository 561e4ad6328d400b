import { join } from "node:path";
import { expect } from "chai";
import { concat, dataLength, hexlify, toUtf8Bytes } from "ethers";
import { MachineError } from "../../../src/host/application";
import { execute } from "../../../src/host/execution";
import { ledger } from "../../../src/host/ledger";
import { encodeLedgerConfig } from "../../../src/host/ledger-codec";
import { programOf } from "../../../src/host/program";
import { QueryError, runQuery } from "../../../src/host/query";
import { balanceId } from "../../../src/host/state";
import { wasmManifest } from "../../../src/host/wasm/publish";
import { loadCode } from "../../../src/processor/load-application";
import { encodeManifest } from "../../../src/protocol/manifest";
import { ETH } from "../../../src/protocol/types";
import { folderWith } from "../../helpers/guests";
import { ENDPOINT, OWNER, SENDER, TOKEN, call, moduleWith, sandbox } from "../../helpers/wasm";

const NONE = "the application has no queries";
const KEY = Uint8Array.of(1);
const STATE = new Map([
  ["0x01", { kind: "entry", key: "0x01", value: "0xbeef" }],
  [balanceId(SENDER, TOKEN), { kind: "balance", account: SENDER, tokenAddress: TOKEN, amount: 5n }],
]);

const environmentOf = (code, config = "0xc0ffee") => ({
  program: programOf(1n, config, code),
  endpointAddress: ENDPOINT,
  tokens: [ETH, TOKEN],
  blockedTokens: new Set(),
});
const scripted = (query) => environmentOf({ application: (_, context) => context.config, query });
const ask = (environment, payload = "0x") =>
  runQuery({ sender: SENDER, owner: OWNER, payload, time: 7n }, STATE, environment);

function causeOf(environment, payload) {
  try {
    return `answered ${ask(environment, payload)}`;
  } catch (error) {
    expect(error).to.be.instanceOf(QueryError);
    return error.message;
  }
}

describe("a JavaScript query", () => {
  it("reads the question, the application's terms and its state, and no request is told of it", () => {
    let [seen, ownerReads] = [undefined, 0];
    const environment = scripted((request, { config, owner, token, balanceOf, get }) => {
      seen = { ...request, config: hexlify(config), owner, balance: balanceOf(request.sender, token(1)) };
      return get(KEY);
    });
    expect(ask({ ...environment, onOwnerRead: () => ownerReads++ }, "0xf0")).to.equal("0xbeef");
    expect(seen).to.deep.equal({
      sender: SENDER,
      payload: Uint8Array.of(0xf0),
      time: 7n,
      config: "0xc0ffee",
      owner: OWNER,
      balance: 5n,
    });
    expect(ownerReads).to.equal(0);
  });

  for (const name of ["credit", "debit", "transfer", "withdraw", "put", "notify"]) {
    it(`fails if it calls ${name}, even if it catches the error`, () => {
      const query = (_, context) => void expect(() => context[name](SENDER, TOKEN, 0n)).to.throw();
      expect(causeOf(scripted(query))).to.equal(`a query can only read, and it called ${name}`);
    });
  }

  for (const [what, query, cause] of [
    [
      "loops",
      () => {
        for (;;);
      },
      "the application ran for over 100 ms",
    ],
    [
      "throws",
      () => {
        throw new Error("x".repeat(300));
      },
      "x".repeat(200),
    ],
    [
      "is async",
      async () => {
        await undefined;
        for (;;);
      },
      "a query must be synchronous",
    ],
    ["returns a promise", () => Promise.reject(new Error("late")), "an application must be synchronous"],
    ["returns text", () => "0x01", "the result must be a Uint8Array"],
    ["returns too much", () => new Uint8Array(65_537), "the result has 65537 bytes, over 65536"],
    ["reads a token that is not listed", (_, context) => context.token(2), "no token has the short id 2"],
  ]) {
    it(`fails with the cause if it ${what}`, () => expect(causeOf(scripted(query))).to.equal(cause));
  }

  it("takes a payload and gives a result of up to their limits", () => {
    const environment = scripted(({ payload }) => (payload.length > 0 ? new Uint8Array(65_536) : undefined));
    expect(ask(environment)).to.equal("0x");
    expect(dataLength(ask(environment, `0x${"00".repeat(4_096)}`))).to.equal(65_536);
    expect(causeOf(environment, `0x${"00".repeat(4_097)}`)).to.equal("the payload has 4097 bytes, over 4096");
  });

  it("changes only its own copies of the config and of an entry", () => {
    const environment = scripted((_, context) => {
      const before = Buffer.concat([context.config, context.get(KEY)]);
      for (const bytes of [context.config, context.get(KEY)]) bytes.fill(0);
      return before;
    });
    expect([ask(environment), ask(environment)]).to.deep.equal(["0xc0ffeebeef", "0xc0ffeebeef"]);
    const request = { sender: SENDER, owner: OWNER, tokenAddress: ETH, assetAmount: 0n, payload: "0x" };
    expect(execute(request, STATE, environment).result).to.equal("0xc0ffee");
  });

  it("is not blamed for a fault of the machine", () => {
    const environment = scripted(() => {
      throw new MachineError("no memory");
    });
    expect(() => ask(environment)).to.throw(MachineError, "no memory");
  });

  it("is the ledger's own in a ledger, and missing from an application that was given none", () => {
    expect(
      causeOf(
        environmentOf({ application: ledger, query: () => KEY }, encodeLedgerConfig({ acceptAll: true, tokens: [] })),
      ),
    ).to.equal("there is no such query");
    expect(causeOf(scripted(undefined))).to.equal(NONE);
  });

  it("is a module's export of that name, if that is a function", () => {
    const files = {
      "common.js": "module.exports = () => undefined; module.exports.query = () => Uint8Array.of(1);",
      "named.js": "exports.default = () => undefined; exports.query = () => Uint8Array.of(2);",
      "typed.ts": "export default () => undefined; export const query = (): Uint8Array => Uint8Array.of(3);",
      "other.js": 'module.exports = () => undefined; module.exports.query = "SELECT 1";',
    };
    const folder = folderWith(files);
    const outcomes = Object.keys(files).map((name) => causeOf(environmentOf(loadCode(join(folder, name)))));
    expect(outcomes).to.deep.equal(["answered 0x01", "answered 0x02", "answered 0x03", NONE]);
  });
});

describe("a guest's query", () => {
  /** Its result tells the globals, the memory and its size, and a passive segment. */
  const RUN = `(i32.store (i32.const 0) (global.get $count)) (i32.store (i32.const 4) (memory.size))
    (memory.init $kept (i32.const 8) (i32.const 0) (i32.const 4)) ${call("config", 12, 2)} ${call("result", 0, 32)}`;
  const guestWith = (rest) =>
    moduleWith(RUN, `(global $count (mut i32) (i32.const 3)) (data $kept "kept") (data (i32.const 16) "own") ${rest}`);
  const querying = (code, rest = "") => guestWith(`(func $query (export "query") ${code}) ${rest}`);

  it("reads the question through the imports, after the start function, in the module that is on chain", async () => {
    const module = await querying(
      `${call("request", 100)} ${call("get", 196, 1, 197, 2)} ${call("result", 100, 99)}`,
      `(func $start ${call("payload", 196, 1)}) (start $start)`,
    );
    const environment = environmentOf({}, encodeManifest(wasmManifest(module, { config: "0xc0ffee" })));
    const numbers = ["0x0700000000000000", "0x01000000", "0x03000000"];
    expect(ask(environment, "0x01")).to.equal(concat([SENDER, ETH, OWNER, new Uint8Array(20), ...numbers, "0x01beef"]));
  });

  const writes = {
    credit: [0, 0, 0],
    debit: [0, 0, 0],
    transfer: [0, 0, 0, 0],
    withdraw: [0, 0, 0],
    put: [0, 1, 0, 1],
    notify: [0, 0, 1],
  };
  for (const [what, code, reason] of [
    ["answers", call("result", 0, 65_536), undefined],
    ["grows the memory", "(drop (memory.grow (i32.const 2)))", undefined],
    ["drops a segment", "(data.drop $kept)", undefined],
    ["loops", "(loop (br 0))", "the guest ran out of fuel"],
    ["traps", "unreachable", "the guest trapped"],
    ["recurses", "call $query", "the guest ran out of stack"],
    ["wants too much memory", "(drop (memory.grow (i32.const 256)))", "the guest ran out of memory"],
    ["fails", call("fail", 16, 3), "own"],
    [
      "returns too much",
      `(drop (memory.grow (i32.const 1))) ${call("result", 0, 65_537)}`,
      "the result has 65537 bytes, over 65536",
    ],
    ...Object.entries(writes).map(([name, args]) => [
      `calls ${name}`,
      call(name, ...args),
      `a query can only read, and it called ${name}`,
    ]),
  ]) {
    it(`leaves a request's outcome and fuel as they were when it ${what}`, async () => {
      const dirty = "(global.set $count (i32.const 9)) (i64.store (i32.const 20) (i64.const -1))";
      const { send, ask, state } = sandbox(await querying(`${dirty} ${code}`), {}, Uint8Array.of(1, 2));
      const before = send();
      expect(before).to.deep.equal(sandbox(await guestWith(""), {}, Uint8Array.of(1, 2)).send());
      expect(before.result).to.include(hexlify(toUtf8Bytes("kept")).slice(2));
      const first = ask();
      expect(first.reason).to.equal(reason);
      expect(ask()).to.deep.equal(first);
      expect(send()).to.deep.equal(before);
      expect(state.size).to.equal(0);
    });
  }

  it("gets the manifest's fuel or a query's, whichever is less", async () => {
    const module = await querying("(loop (br 0))");
    expect([50_000, 200_000_000].map((fuel) => sandbox(module, { fuel }).ask().fuel)).to.deep.equal([
      50_000, 10_000_000,
    ]);
  });

  for (const [what, other] of Object.entries({
    nothing: "",
    "a function with a parameter": '(func (export "query") (param i32))',
    "a function with a result": '(func (export "query") (result i32) i32.const 1)',
    "an import": '(export "query" (func $result))',
    "a global": '(export "query" (global $count))',
    "the memory": '(export "query" (memory 0))',
    "a table": '(table (export "query") 1 funcref)',
  })) {
    it(`is missing, and requests run as ever, if the module exports ${what} by that name`, async () => {
      const { send, ask } = sandbox(await guestWith(other));
      expect(ask().reason).to.equal(NONE);
      expect(send()).to.deep.equal(sandbox(await guestWith("")).send());
    });
  }
});
