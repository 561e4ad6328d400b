import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { takeSnapshot, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { open } from "lmdb";
import { encodeLedgerAction } from "../../src/host/ledger-codec";
import { toJsonText } from "../../src/input/text";
import { pay, takeOut } from "../helpers/bundles";
import { faultyNode } from "../helpers/faulty-node";
import { loadHub } from "../helpers/hub";
import { scratchDirectory, until } from "../helpers/processor";
import { services } from "../helpers/reading";
import { submit } from "../helpers/requests";
import { sealedApplication } from "../helpers/sealed-host";

const ROOT = resolve(__dirname, "../..");
const lower = ({ address }) => address.toLowerCase();

/** Kills the program just after its `KILL_AT`th step: a write within a transaction, or a commit. */
const KILLER = `
  const lmdb = require(${JSON.stringify(require.resolve("lmdb"))});
  let left = Number(process.env.KILL_AT);
  exports.open = (path) => {
    const db = lmdb.open(path);
    for (const name of ["putSync", "transactionSync"]) {
      const real = db[name].bind(db);
      db[name] = (...args) => void (real(...args), --left === 0 && process.kill(process.pid, "SIGKILL"));
    }
    return db;
  };`;

describe("The guide to crediting payments", () => {
  const [serve, scratch, node] = [services(), scratchDirectory(), faultyNode()];
  const children = [];
  afterEach(() => children.splice(0).forEach((child) => child.kill("SIGKILL")));

  /** Runs the page's program. Only its imports are changed, so that they name this checkout. */
  function start(hub, { service, app = 1n, ...env }) {
    const [, example] = /```js\n(.*?)```/s.exec(readFileSync(join(ROOT, "docs/developers/payments.md"), "utf8"));
    const places = { "processor-endpoint": join(ROOT, "src/client/index.ts"), lmdb: "./killer.cjs" };
    const code = example.replace(
      /^import (.*) from "(.*)";/gm,
      (_, names, from) => `const ${names} = require(${JSON.stringify(places[from] ?? require.resolve(from))});`,
    );
    const files = {
      "credit.cjs": `(async () => {${code}})();`,
      "killer.cjs": KILLER,
      "endpoint.json": toJsonText(hub.deployment),
    };
    for (const [name, text] of Object.entries(files)) writeFileSync(join(scratch.path, name), text);
    const args = ["credit.cjs", node.url, "endpoint.json", service, String(app), hub.carol.address];
    const child = spawn(process.execPath, ["-r", join(ROOT, "test/helpers/warm-start.cjs"), ...args], {
      cwd: scratch.path,
      env: { ...process.env, ...env },
    });
    children.push(child);
    const run = { child, output: "", ended: once(child, "close") };
    for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (run.output += chunk));
    return run;
  }

  async function runUntil(hub, options, words) {
    const run = start(hub, options);
    await until(() => run.output.includes(words) || run.child.exitCode !== null);
    run.child.kill("SIGKILL");
    await run.ended;
    expect(run.output).to.contain(words);
  }

  async function books() {
    const db = open(join(scratch.path, "shop.mdb"));
    const rows = (kind) => [...db.getRange()].filter(({ key }) => key[0] === kind);
    const credits = Object.fromEntries(rows("credit").map(({ key, value }) => [key[1], BigInt(value)]));
    const amounts = rows("payment").map(({ value }) => BigInt(value.amount));
    await db.close();
    return { credits, amounts };
  }

  it("credits each payment once, though it is killed at random and changes its service", async () => {
    const hub = await loadHub();
    const [shop, customers] = [hub.carol, [hub.alice, hub.bob]];
    for (const user of [shop, ...customers]) await submit(hub, user, { amount: 10_000n });
    const expected = { credits: { [lower(hub.alice)]: 0n, [lower(hub.bob)]: 0n }, amounts: [] };
    const payShop = async (amount) => {
      const customer = customers[Number(amount % 2n)];
      const deposit = { amount, payload: encodeLedgerAction({ type: "deposit", to: shop.address }) };
      await submit(hub, customer, amount % 3n ? { payload: pay(shop, amount) } : deposit);
      expected.credits[lower(customer)] += amount;
      expected.amounts.push(amount);
    };
    for (let amount = 1n; amount <= 30n; amount++) {
      await payShop(amount);
      if (amount % 10n) continue;
      await submit(hub, hub.alice, { payload: pay(shop, 10n ** 9n) });
      for (const payload of [pay(hub.bob, 1n), pay(shop, 1n), takeOut(1n)]) await submit(hub, shop, { payload });
    }
    const servers = [await serve(hub, { batchSize: 7 }), await serve(hub, { verifies: true })];

    const kills = Array.from({ length: 6 }, () => 1 + Math.floor(Math.random() * 25));
    for (const [i, KILL_AT] of kills.entries()) {
      const run = start(hub, { service: servers[i % 2].url, KILL_AT });
      await Promise.race([run.ended, sleep(30_000, undefined, { ref: false })]);
      expect(run.child.signalCode, run.output).to.equal("SIGKILL");
    }
    await payShop(777n);
    await servers[0].sync();
    await runUntil(hub, { service: servers[0].url }, "with 777 of");
    expect(await books(), `killed at steps ${kills}`).to.deep.equal(expected);
  });

  it("stops, and credits nothing more, when a reorg has removed its cursor", async () => {
    const hub = await loadHub();
    await submit(hub, hub.alice, { amount: 5n, payload: pay(hub.carol, 5n) });
    const fork = await takeSnapshot();
    await runUntil(hub, { service: (await serve(hub)).url }, "with 5 of");
    await fork.restore();
    await time.setNextBlockTimestamp((await time.latest()) + 500);
    await runUntil(hub, { service: (await serve(hub)).url }, "cursorGone");
    expect((await books()).amounts).to.deep.equal([5n]);
  });

  it("works in a confidential ledger, with the shop's viewing key", async () => {
    const hub = await loadHub();
    const sealed = await sealedApplication(hub, {});
    await sealed.join(hub.carol);
    await sealed.send(hub.alice, pay(hub.carol, 30n), { amount: 100n });
    const { url: service } = await serve(hub, sealed.options);
    await runUntil(hub, { service, app: sealed.app, VIEWING_KEY: sealed.keysOf(hub.carol).key }, "with 30 of");
    expect((await books()).credits).to.deep.equal({ [lower(hub.alice)]: 30n });
  });
});
