import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { ZeroAddress, concat, getAddress, getBytes, sha256, toBeHex, toUtf8String } from "ethers";
import { writeMap } from "../../../src/compiler/source-map";
import { ledger } from "../../../src/host/ledger";
import { ETH } from "../../../src/protocol/types";
import { PART_SIZE } from "../../../src/protocol/upgrade";
import { TestApplication } from "../../../src/testing";
import { pay } from "../../helpers/bundles";
import { ALICE, BOB, CAROL as KEY, OWNER, USD, example, folderWith } from "../../helpers/guests";
import { loadHub } from "../../helpers/hub";
import { sealedApplication, told } from "../../helpers/sealed-host";
import { call, moduleWith, times, withCustom } from "../../helpers/wasm";

const payee = (i) => getAddress(toBeHex(0x1000 + i, 20));

/** Shares its deposit out, a unit each, and tells the first payee. */
function payroll({ assetAmount }, context) {
  for (let i = 0; i < assetAmount; i++) context.credit(payee(i), ETH, 1n);
  context.notify(payee(0), Uint8Array.of(7));
  return Uint8Array.of(Number(assetAmount));
}

describe("TestApplication, for a confidential application", () => {
  const joined = (count, options = {}) => {
    const app = new TestApplication(payroll, { confidential: true, ...options });
    for (let i = 0; i < count; i++) expect(app.join(payee(i)).completed).to.equal(true);
    return app;
  };
  const payOut = (app, count) => app.run({ sender: payee(0), assetAmount: BigInt(count) });

  it("fails to pay 200 people who have not joined, as the chain does", async () => {
    const hub = await loadHub();
    const real = await sealedApplication(hub, { application: payroll, crowdSize: 16 });
    await real.send(hub.alice, "0x", { amount: 200n });
    const [settled] = await real.settle();

    const [app, request] = [joined(0), { sender: hub.alice.address, assetAmount: 200n }];
    const { reason } = app.run(request);
    expect(reason).to.contain("has no viewing key here");
    expect(told(settled, real.keysOf(hub.alice))).to.equal(`failed: ${reason}`);
    expect(app.state).to.deep.equal([]);
    expect(new TestApplication(payroll).run(request).completed).to.equal(true);
  });

  it("fails a request that changes too many balances, by the figures of the docs", async () => {
    for (const [most, options] of [
      [99, {}],
      [12, { confidential: { crowdSize: 128 } }],
      [74, { limits: { notices: 100 } }],
    ]) {
      const app = joined(most + 1, options);
      expect(payOut(app, most + 1).reason).to.equal(`over ${most} changed balances`);
      expect(payOut(app, most).completed).to.equal(true);
    }
    const credits = (i) => `i32.const 0 i32.const ${i + 1} i32.store ${call("credit", 0, 32, 64)}`;
    const start = "i32.const 64 i32.const 1 i32.store";
    const module = await moduleWith(`${start} ${times(99, credits)}`);
    const guest = new TestApplication({ module }, { confidential: true, upgradeDelay: 1 });
    for (let i = 1n; i <= 99n; i++) guest.join(toBeHex(i << 152n, 20));
    expect(guest.run({ sender: ALICE, assetAmount: 99n, sealed: false }).reason).to.equal("over 98 changed balances");
  });

  it("opens results and notices, and loses a notice to an account that has not joined", () => {
    expect(payOut(joined(2), 2)).to.deep.include({ result: "0x02", notices: [{ account: payee(0), data: "0x07" }] });
    expect(joined(0).run({ sender: ALICE })).to.deep.include({ result: "0x00", notices: [] });
  });

  it("joins a sender only by a sealed request that completes", () => {
    const app = new TestApplication(ledger, { config: "0x0101", confidential: true });
    const openly = () => app.run({ sender: ALICE, assetAmount: 1n, sealed: false });
    expect(app.run({ sender: ALICE, payload: pay(ALICE, 1n) }).reason).to.contain("insufficient balance");
    expect(openly().reason).to.contain("has no viewing key here");
    app.run({ sender: ALICE, assetAmount: 1n });
    expect([openly().completed, app.balanceOf(ALICE)]).to.deep.equal([true, 2n]);
    expect(app.run({ sender: ALICE, payload: pay(BOB, 9n), sealed: false }).reason).to.contain("insufficient");
  });

  it("throws on terms that no registration could have", () => {
    expect(() => joined(0, { confidential: { crowdSize: 0 } })).to.throw("The crowd's size is 0.");
    expect(() => joined(0, { manifest: false })).to.throw("A confidential application has a manifest.");
    expect(() => new TestApplication(payroll).join(ALICE)).to.throw("is not confidential");
  });
});

for (const confidential of [false, true]) {
  describe(`TestApplication, with session keys${confidential ? " and secrecy" : ""}`, () => {
    /** 1 locks an amount, and counts it. 2 withdraws. Each gives the sender and the owner. */
    function locker({ sender, payload: [action, amount], assetAmount }, context) {
      context.credit(sender, ETH, assetAmount);
      if (action === 1) context.transfer(sender, sender, ETH, BigInt(amount));
      if (action === 2) context.withdraw(sender, ETH, 0n);
      return getBytes(concat([sender, context.owner]));
    }
    let app;
    const act = (payload, rest = {}) => app.run({ sender: KEY, as: ALICE, payload, ...rest });
    beforeEach(() => {
      app = new TestApplication(locker, { confidential, owner: OWNER });
      const terms = { prefixes: ["0x01", "0x02"], limits: [{ amount: 5n }], lifetime: 60, submittedAt: 100n };
      expect(app.grant({ sender: ALICE, key: KEY, assetAmount: 9n, ...terms }).completed).to.equal(true);
    });

    it("acts as the account, within the grant", () => {
      expect(act("0x0103").result).to.equal(concat([ALICE, OWNER]));
      expect(act("0x0103").reason).to.contain("2 left, 3 needed");
      expect(act("0x02").reason).to.equal("a session key cannot withdraw");
      expect(act("0x03").reason).to.equal("the key's grant does not cover this payload");
      expect(act("0x0100", { sender: BOB }).reason).to.equal("the account has granted nothing to this key");
      expect(act("0x0101", { submittedAt: 160n }).completed).to.equal(true);
      expect(act("0x0101", { submittedAt: 161n }).reason).to.equal("the key's grant has expired");
      expect(app.balanceOf(ALICE)).to.equal(9n);
    });

    it("hides the owner from the owner's key", () => {
      app.owner = ALICE;
      expect(act("0x0100").result).to.equal(concat([ALICE, ZeroAddress]));
    });

    it("revokes one key, or all", () => {
      app.grant({ sender: ALICE, key: BOB, prefixes: ["0x01"] });
      app.revoke({ sender: ALICE, key: KEY });
      const later = { sender: BOB, submittedAt: 2_000_000_000n };
      expect([act("0x0100").reason, act("0x0100", later).completed]).to.deep.equal([
        "the key's grant was revoked",
        true,
      ]);
      app.revoke({ sender: ALICE, key: "all" });
      expect(act("0x0100", later).reason).to.equal("the key's grant was revoked");
    });

    it("needs prefixes outside the ledger, and throws on what no chain could carry", () => {
      const grant = { sender: ALICE, key: KEY };
      expect(app.grant(grant).reason).to.contain("must list the payload prefixes");
      expect(new TestApplication(ledger, { config: "0x0101", confidential }).grant(grant).completed).to.equal(true);
      expect(() => act("0x0100", { assetAmount: 1n })).to.throw("carries no deposit");
      expect(() => app.grant({ ...grant, lifetime: 0 })).to.throw("The lifetime is 0.");
      expect(() => app.grant({ ...grant, limits: [{ tokenAddress: USD, amount: -1n }] })).to.throw("the limit -1.");
      expect(() => new TestApplication(locker, { manifest: false }).grant(grant)).to.throw("no session keys");
    });
  });

  describe(`TestApplication, with upgrades${confidential ? " and secrecy" : ""}`, () => {
    const answering = (text) => moduleWith(call("result", 0, text.length), `(data (i32.const 0) "${text}")`);
    const said = (app, submittedAt) => toUtf8String(app.run({ sender: ALICE, submittedAt }).result);
    const upgradable = async () =>
      new TestApplication({ module: await answering("old") }, { confidential, upgradeDelay: 50 });

    it("runs the code that a request's time picks, though the module takes several parts", async () => {
      const [app, module] = [
        await upgradable(),
        withCustom(await answering("new"), { pad: randomBytes(2 * PART_SIZE) }),
      ];
      expect(app.upgrade({ module }, { submittedAt: 100n })).to.deep.equal({ hash: sha256(module), from: 150n });
      expect([149n, 150n, 151n].map((time) => said(app, time))).to.deep.equal(["old", "new", "new"]);
    });

    it("takes back code only before it is in force", async () => {
      const [app, next] = [await upgradable(), { module: await answering("new") }];
      app.upgrade(next);
      expect([app.retract({ submittedAt: 49n }).completed, said(app, 60n)]).to.deep.equal([true, "old"]);
      const { from } = app.upgrade(next, { submittedAt: 60n });
      expect([app.retract({ submittedAt: from }).reason, said(app, from)]).to.deep.equal([
        "no new code is pending",
        "new",
      ]);
    });

    it("keeps the state, and gives each module's own fuel and lines", async () => {
      const [wages, escrow] = [await example("wages"), await example("escrow")];
      const file = join(folderWith({}), "escrow.wasm");
      writeFileSync(file, escrow.module);
      writeMap(file, escrow.map);
      const app = new TestApplication(wages, { confidential, upgradeDelay: 50 });
      app.run({ sender: ALICE, payload: concat(["0x01", ALICE]), assetAmount: 4n });
      const { from } = app.upgrade(file);

      for (const [build, submittedAt, name] of [
        [wages, from - 1n, "wages"],
        [escrow, from, "escrow"],
      ]) {
        const request = { sender: ALICE, payload: "0x09", submittedAt };
        const outcome = app.run(request);
        expect(outcome).to.deep.equal(new TestApplication(build).run(request));
        expect(outcome.trace[0]).to.contain(`guests/${name}.ts:`);
        expect(outcome.fuel).to.be.above(8_192);
      }
      expect(app.balanceOf(ALICE)).to.equal(4n);
    });

    it("gives queries the new code from its date", async () => {
      const app = await upgradable();
      const { from } = app.upgrade({ module: await moduleWith("", `(func (export "query") ${call("result", 0, 1)})`) });
      expect(app.query({ time: from - 1n }).reason).to.equal("the application has no queries");
      expect(app.query({ time: from }).result).to.equal("0x00");
      said(app, from);
      const { result, fuel } = app.query();
      expect([result, fuel > 8_192]).to.deep.equal(["0x00", true]);
    });

    it("throws on an upgrade that no client would send", async () => {
      const [app, module] = [await upgradable(), await answering("new")];
      expect(() => app.upgrade({ module: module.subarray(0, 30) })).to.throw("The module is malformed");
      expect(() => new TestApplication({ module }).upgrade({ module })).to.throw("can never change");
      expect(() => new TestApplication(payroll, { upgradeDelay: 5 })).to.throw("Only WebAssembly");
    });
  });
}
