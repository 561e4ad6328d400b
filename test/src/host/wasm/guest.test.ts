import { expect } from "chai";
import { toUtf8String } from "ethers";
import { MachineError } from "../../../../src/host/application";
import { IMPORTS } from "../../../../src/host/wasm/imports";
import { wasmManifest } from "../../../../src/host/wasm/publish";
import { encodeManifest } from "../../../../src/protocol/manifest";
import { decodeAnswer } from "../../../../src/protocol/result";
import { ETH } from "../../../../src/protocol/types";
import { loadHub } from "../../../helpers/hub";
import { drain, openProcessor, outcomes } from "../../../helpers/processor";
import { register, submit } from "../../../helpers/requests";
import { OWNER, SENDER, TOKEN, call, moduleWith, sandbox, times } from "../../../helpers/wasm";
import { tableOf } from "./programs";

const [FUEL, STACK, MEMORY] = ["fuel", "stack", "memory"].map((what) => `the guest ran out of ${what}`);
const [TRAPPED, OUTSIDE] = ["the guest trapped", "the guest passed a pointer out of bounds"];
const forever = (code) => `(loop ${code} br 0)`;
const digits = (hex) => hex.slice(2);

/** Each runs after the request record is at 0, the amount 1 at 128, and an entry is written. */
const HOSTILE = {
  loops: [forever(""), FUEL],
  "loops through a table of branches": ["(loop (br_table 0 0 (i32.const 1)))", FUEL],
  recurses: ["call $self", STACK],
  "recurses through its table": ["call $indirect", STACK],
  "grows without end": [forever("(drop (memory.grow (i32.const 1)))"), MEMORY],
  "grows by nothing without end": [forever("(drop (memory.grow (i32.const 0)))"), FUEL],
  "asks for all the memory at once": ["(drop (memory.grow (i32.const 65535)))", MEMORY],
  "fills without end": [forever("(memory.fill (i32.const 0) (i32.const 7) (i32.const 65536))"), FUEL],
  "copies without end": [forever("(memory.copy (i32.const 1) (i32.const 0) (i32.const 65535))"), FUEL],
  "fills 4 GiB": ["(memory.fill (i32.const 0) (i32.const 7) (i32.const -1))", FUEL],
  "reads past its memory": ["(drop (i32.load (i32.const 65533)))", TRAPPED],
  "divides by zero": ["(drop (i32.div_u (i32.const 1) (i32.const 0)))", TRAPPED],
  "calls past its table": ["(call_indirect (i32.const 1))", TRAPPED],
  "floods reads": [forever(call("get", 0, 4, 256, 256)), FUEL],
  "floods writes": [forever(call("put", 0, 4, 0, 16_384)), FUEL],
  "floods results": [forever(call("result", 0, 65_536)), FUEL],
  "floods notices": [forever(call("notify", 0, 0, 1)), "over 8 notices"],
  "floods withdrawals": [forever(call("withdraw", 0, 20, 128)), "over 32 withdrawals"],
  "floods keys": [
    forever(
      `(i32.store (i32.const 200) (i32.add (i32.load (i32.const 200)) (i32.const 1))) ${call("put", 200, 4, 0, 1)}`,
    ),
    "over 256 changed leaves",
  ],
  "returns too much": [call("result", 0, 4_097), "the result has 4097 bytes, over 4096"],
  "names no token": [call("token", -1, 0), "no token has the short id 4294967295"],
  "overflows a balance": [
    `(memory.fill (i32.const 128) (i32.const 255) (i32.const 16))
     ${times(2, call("credit", 0, 20, 128))} ${call("balance_of", 0, 20, 128)}`,
    "a balance does not fit 128 bits",
  ],
  "gives a reason without end": [
    `(memory.fill (i32.const 0) (i32.const 120) (i32.const 900)) ${call("fail", 0, -1)}`,
    "x".repeat(200),
  ],
  "gives a reason that is no text": [
    `(i32.store (i32.const 0) (i32.const 0x41ff41)) ${call("fail", 0, 3)}`,
    "A\ufffdA",
  ],
};

/** Misbehaves if the request has a payload, and else credits the deposit. */
const hostile = (code) =>
  moduleWith(
    `${call("request", 0)} ${call("credit", 0, 20, 64)} ${call("put", 0, 4, 0, 4)}
     (if (i32.load (i32.const 88)) (then ${code}))`,
    `(func $self call $self) (func $indirect (call_indirect (i32.const 0))) (table funcref (elem $indirect))
     (data (i32.const 128) "\\01")`,
  );

describe("A guest", () => {
  for (const [what, [code, reason]] of Object.entries(HOSTILE)) {
    it(`fails a request that ${what}, and completes the next`, async () => {
      const module = await hostile(code);
      const { send, state } = sandbox(module);
      expect(send("0x01", { assetAmount: 5n }).reason).to.equal(reason);
      expect(state.size).to.equal(0);
      expect(send("0x", { assetAmount: 7n })).to.deep.equal(sandbox(module).send("0x", { assetAmount: 7n }));
      expect(state.get(`${SENDER}:${ETH}`).amount).to.equal(7n);
    });
  }

  it("fails hostile requests on chain, settles the next, and replays to the same root", async () => {
    const hub = await loadHub();
    const cases = ["loops", "recurses", "grows without end", "fills without end", "floods writes"].map(
      (what) => HOSTILE[what],
    );
    const module = await hostile(
      times(cases.length, (i) => `(if (i32.eq (i32.load (i32.const 88)) (i32.const ${i + 1})) (then ${cases[i][0]}))`),
    );
    const app = await register(hub, {}, encodeManifest(wasmManifest(module)));
    for (let i = 1; i <= cases.length; i++)
      await submit(hub, hub.alice, { app, amount: 5n, payload: `0x${"01".repeat(i)}` });
    await submit(hub, hub.bob, { app, amount: 7n });

    const updates = await drain(hub, { applicationId: app });
    expect(outcomes(updates)).to.deep.equal([...cases.map(() => "Failed"), "Completed"]);
    const reasons = updates.flatMap(({ settlements }) => settlements.map(({ result }) => toUtf8String(result)));
    expect(reasons).to.deep.equal([...cases.map(([, reason]) => reason), ""]);
    expect(await hub.endpoint.pendingClaims(ETH, hub.alice)).to.equal(25n);
    const replay = await openProcessor(hub, { applicationId: app });
    expect(await replay.drain()).to.deep.equal([]);
    expect(replay.root).to.equal((await hub.endpoint.getApplication(app)).stateRoot);
  });

  for (const [signature] of tableOf("Import")) {
    const [name, ...params] = signature.match(/\w+/g);
    const isNumber = (param) => /^(shortId|room|size|keySize)$/.test(param);
    const sizeOf = (param, i) => {
      if (isNumber(params[i + 1])) return 1;
      if (param === "out") return { request: 96, token: 20, balance_of: 16 }[name];
      return param === "amount" ? 16 : 20;
    };

    it(`lets ${name} reach the last byte of its memory, and no further`, async () => {
      const reasonWith = async (i, value) => {
        const args = params.map((param) => (isNumber(param) ? 1 : 0)).with(i, value);
        return sandbox(await moduleWith(call(name, ...args), '(data (i32.const 0) "a")')).send("0x0102").reason;
      };
      for (const [i, param] of params.entries()) {
        if (param === "shortId" || (name === "fail" && param === "size")) continue;
        const last = isNumber(param) ? 65_536 : 65_536 - sizeOf(param, i);
        expect(await reasonWith(i, last), param).not.to.equal(OUTSIDE);
        for (const past of [last + 1, 2 ** 31, -1]) expect(await reasonWith(i, past), param).to.equal(OUTSIDE);
      }
    });
  }

  const increment = (at) => `(i32.store (i32.const ${at}) (i32.add (i32.load (i32.const ${at})) (i32.const 1)))`;
  for (const [what, [code, rest, result]] of Object.entries({
    memory: [increment(0), '(data (i32.const 0) "\\05")', "0x06"],
    globals: [
      "(global.set 0 (i64.add (global.get 0) (i64.const 1))) (i64.store (i32.const 0) (global.get 0))",
      "(global (mut i64) (i64.const 8))",
      "0x09",
    ],
    "memory's size": ["(i32.store (i32.const 0) (memory.grow (i32.const 2)))", "", "0x01"],
    "dropped segments": [
      "(memory.init 0 (i32.const 0) (i32.const 0) (i32.const 1)) data.drop 0",
      '(data "\\07")',
      "0x07",
    ],
    "start function's work": [increment(0), `(func $start ${increment(0)}) (start $start)`, "0x02"],
  })) {
    it(`finds its ${what} as new in every request`, async () => {
      const ending = `${call("result", 0, 1)} (if (call $payload (i32.const 0) (i32.const 0)) (then unreachable))`;
      const { send } = sandbox(await moduleWith(`${code} ${ending}`, rest));
      const results = ["0x", "0x", "0x01", "0x"].map((payload) => send(payload).result);
      expect(results).to.deep.equal([result, result, undefined, result]);
    });
  }

  it("does not give one request's result to the next", async () => {
    const { send } = sandbox(
      await moduleWith(`(if (call $payload (i32.const 0) (i32.const 1)) (then ${call("result", 0, 1)}))`),
    );
    expect([send("0x07").result, send().result]).to.deep.equal(["0x07", "0x"]);
  });

  it("meters its start function, which does not run before a request", async () => {
    const { send } = sandbox(await moduleWith("", `(func $start ${forever("")}) (start $start)`));
    expect(send().reason).to.equal(FUEL);
  });

  it("gets -1 for growth past its own maximum, and reaches new pages through the imports", async () => {
    const grow = (at) => `(i32.store8 (i32.const ${at}) (memory.grow (i32.const 1)))`;
    const code = `${call("request", 0)} ${grow(0)} (i32.store8 (i32.const 65536) (memory.grow (i32.const 1))) ${call("result", 65_536, 1)}`;
    expect(sandbox(await moduleWith(code, "", "1 2"), { memoryPages: 2 }).send().result).to.equal("0xff");
  });

  it("reads the request record as the page lays it out", async () => {
    const { send } = sandbox(
      await moduleWith(call("request", 1) + call("credit", 1, 21, 65) + call("result", 1, 96)),
      {},
      Uint8Array.of(1, 2),
    );
    const { result } = send("0x010203", { tokenAddress: TOKEN, assetAmount: (9n << 64n) + 5n, submittedAt: 0x0708n });
    const fields = [...[SENDER, TOKEN, OWNER].map(digits), "00000000", "05000000000000000900000000000000"];
    fields.push("0807000000000000", "03000000", "02000000");
    expect(result).to.equal(`0x${fields.join("")}`);
    const listed = tableOf("Offset").map(([at, size]) => digits(result).slice(2 * at, 2 * at + 2 * size));
    expect(listed).to.deep.equal(fields);
  });

  for (const [name, args] of Object.entries({ payload: "", config: "", get: "(i32.const 8) (i32.const 1)" })) {
    it(`learns the whole size from ${name}, which writes no more than there is room for`, async () => {
      const read = `(i32.store8 (i32.const 0) (call $${name} ${args} (i32.const 1) (i32.const 2)))`;
      const module = await moduleWith(
        call("put", 8, 1, 8, 3) + read + call("result", 0, 4),
        '(data (i32.const 8) "abc")',
      );
      expect(sandbox(module, {}, Buffer.from("abc")).send("0x616263").result).to.equal("0x03616200");
    });
  }

  it("moves funds, reads balances and notifies", async () => {
    const [sender, token, owner, deposit, three, one] = [0, 100, 40, 64, 128, 144];
    const code = [
      ...[call("request", 0), call("token", 1, token), call("credit", sender, token, deposit)],
      ...[
        call("transfer", sender, owner, token, three),
        call("debit", owner, token, one),
        call("withdraw", sender, token, one),
      ],
      ...[call("balance_of", sender, token, 200), call("balance_of", owner, token, 216)],
      ...[call("notify", owner, three, 1), call("result", 200, 32)],
    ];
    const { send } = sandbox(
      await moduleWith(code.join(""), '(data (i32.const 128) "\\03") (data (i32.const 144) "\\01")'),
    );
    const { result, withdrawals } = send("0x", { tokenAddress: TOKEN, assetAmount: 10n });
    const answer = decodeAnswer(result);
    expect(answer.result).to.equal(`0x${"07".padEnd(32, "0")}${"02".padEnd(32, "0")}`);
    expect(answer.notices.map(({ account, data }) => [account.toLowerCase(), data])).to.deep.equal([[OWNER, "0x03"]]);
    expect(withdrawals).to.deep.equal([{ tokenAddress: TOKEN, receiver: SENDER, amount: 1n }]);
  });

  it("decides no outcome when the engine's own stack runs out", async () => {
    const { send, environment } = sandbox(await moduleWith(call("token", 0, 0)));
    const overflow = () => [overflow()];
    environment.tokens = new Proxy([], { get: overflow });
    expect(send).to.throw(MachineError);
  });

  it("traces a failure to its own instruction, whatever its message says", async () => {
    const text = times(40, (i) => `\\0a at wasm://wasm/0:0x${(400 + 20 * i).toString(16)}\\0a`);
    const module = await moduleWith(call("fail", 0, 800), `(data (i32.const 0) "${text}")`);
    const { guest } = sandbox(module);
    const fail = Object.keys(IMPORTS).indexOf("fail");
    expect(() => guest.application({}, {}))
      .to.throw("at wasm")
      .that.satisfies((error) => {
        expect(guest.offsetsOf(error).map((at) => [...module.subarray(at, at + 2)])).to.deep.equal([[0x10, fail]]);
        return true;
      });
  });
});
