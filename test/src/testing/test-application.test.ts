import { readFileSync } from "node:fs";
import { expect } from "chai";
import { concat } from "ethers";
import escrow from "../../../examples/escrow";
import { ETH } from "../../../src/protocol/types";
import { TestApplication } from "../../../src/testing";
import { ALICE, BOB, CAROL, example } from "../../helpers/guests";

describe("TestApplication", () => {
  const opening = { sender: ALICE, payload: concat(["0x01", BOB]), assetAmount: 9n };

  it("keeps a JavaScript application's state from one request to the next", () => {
    const app = new TestApplication(escrow);
    expect(app.run(opening)).to.include({ completed: true, fuel: 0 });
    expect(app.run(opening)).to.include({ completed: false, reason: "these two have an open deal" });
    expect(app.balanceOf(ALICE)).to.equal(9n);
    const { withdrawals } = app.run({ sender: ALICE, payload: concat(["0x02", BOB]) });
    expect(withdrawals).to.deep.equal([{ receiver: BOB, tokenAddress: ETH, amount: 9n }]);
  });

  it("keeps nothing of a failed request, and cuts its reason as the chain does", () => {
    const app = new TestApplication((_, context) => {
      context.put(Uint8Array.of(1), Uint8Array.of(2));
      throw new Error("x".repeat(300));
    });
    expect(app.run({ sender: ALICE }).reason).to.equal("x".repeat(200));
    expect(app.state).to.deep.equal([]);
  });

  it("gives JavaScript notices only with a manifest", () => {
    const greet = (_, context) => context.notify(context.owner, Uint8Array.of(7));
    const run = (options) => new TestApplication(greet, { owner: BOB, ...options }).run({ sender: ALICE });
    expect(run({}).notices).to.deep.equal([{ account: BOB, data: "0x07" }]);
    expect(run({ manifest: false }).reason).to.equal("only an application with a manifest can notify");
  });

  it("asks a JavaScript application's query, as address zero unless a sender is given", () => {
    const query = ({ sender }, context) => Uint8Array.of(Number(context.balanceOf(sender, ETH)));
    const app = new TestApplication(escrow, { query });
    app.run(opening);
    expect(app.query({ sender: ALICE })).to.deep.equal({ completed: true, result: "0x09", fuel: 0, trace: [] });
    expect(app.query().result).to.equal("0x00");
    expect(new TestApplication(escrow).query()).to.include({
      completed: false,
      reason: "the application has no queries",
    });
  });

  it("reports the fuel of a guest's query, and the line at which it failed", async () => {
    const build = await example("order-book");
    const [config, question] = [concat([ALICE, BOB, `0x${"01".repeat(16)}`]), { payload: "0x01" }];
    const app = new TestApplication(build, { config });
    const { fuel } = app.query(question);
    const within = (fuel) => new TestApplication(build, { config, limits: { fuel } }).query(question);
    expect(within(fuel).completed).to.equal(true);
    expect(within(fuel - 1).reason).to.equal("the guest ran out of fuel");

    const lines = readFileSync("examples/guests/order-book.ts", "utf8").split("\n");
    const line = lines.findIndex((text) => text.includes("there is no such query")) + 1;
    expect(app.query({ payload: "0x09" }).trace).to.deep.equal([`examples/guests/order-book.ts:${line}:5`]);
  });

  it("reports the very fuel that a guest needs, and none for a request that never reached it", async () => {
    const build = await example("escrow");
    const app = new TestApplication(build);
    const { fuel } = app.run(opening);
    expect(new TestApplication(build, { limits: { fuel } }).run(opening).completed).to.equal(true);
    const short = new TestApplication(build, { limits: { fuel: fuel - 1 } });
    expect(short.run(opening)).to.include({ reason: "the guest ran out of fuel", fuel: fuel - 1 });
    expect(app.run({ sender: ALICE, payload: "0xf0" })).to.include({ completed: false, fuel: 0 });
  });

  it("lists balances and entries as they were first written, cleared ones too, and nothing of the host's", () => {
    const app = new TestApplication(escrow, { confidential: true });
    app.join(BOB);
    app.run(opening);
    app.run({ sender: ALICE, payload: concat(["0x02", BOB]) });
    app.grant({ sender: ALICE, key: CAROL, prefixes: ["0x02"] });
    expect(app.state.map((leaf) => leaf.account ?? leaf.value)).to.deep.equal([
      BOB.toLowerCase(),
      ALICE.toLowerCase(),
      "0x",
    ]);
  });

  it("throws on a request or a limit that no chain would have", () => {
    const app = new TestApplication(escrow);
    for (const assetAmount of [-1n, 2n ** 120n, 1]) {
      expect(() => app.run({ ...opening, assetAmount })).to.throw("No request can deposit");
    }
    expect(() => app.run({ sender: "alice" })).to.throw("invalid address");
    expect(() => new TestApplication(escrow, { limits: { notices: 513 } })).to.throw("The limit notices is 513.");
  });
});
