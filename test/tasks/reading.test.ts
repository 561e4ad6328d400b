import { existsSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { parseEther, solidityPacked } from "ethers";
import hre from "hardhat";
import { wasmManifest } from "../../src";
import { encodeLedgerAction } from "../../src/host/ledger-codec";
import { formatTime } from "../../src/input/values";
import { encodeManifest } from "../../src/protocol/manifest";
import { ETH } from "../../src/protocol/types";
import { pay, takeOut } from "../helpers/bundles";
import { example } from "../helpers/guests";
import { loadHub } from "../helpers/hub";
import { drain, scratchDirectory } from "../helpers/processor";
import { services } from "../helpers/reading";
import { falseRelay } from "../helpers/relay-route";
import { register, settle, settlement, submit } from "../helpers/requests";
import { sealedApplication } from "../helpers/sealed-host";
import { runTask, taskError, taskJson } from "../helpers/tasks";

const brief = ({ lines }) =>
  lines.map(({ kind, baseUnits, balance }) => [kind, baseUnits, balance?.baseUnits].join(" ").trim());
const ends = ({ assets }) => assets.map(({ opening, closing }) => [opening.baseUnits, closing.baseUnits]);

describe("history", () => {
  const [serve, scratch] = [services(), scratchDirectory()];

  /** Alice deposits on one day, does much on the next, and is paid on the third. */
  async function threeDays(options = {}) {
    const hub = await loadHub();
    const { alice, bob } = hub;
    const days = [
      [[alice, { amount: 100n }]],
      [
        [alice, { payload: pay(bob, 30n) }],
        [alice, { amount: 7n, payload: encodeLedgerAction({ type: "deposit", to: bob.address }) }],
        [alice, { amount: 5n, payload: takeOut(15n) }],
        [alice, { payload: pay(alice, 1n) }],
        [alice, { payload: takeOut(999n) }],
      ],
      [[bob, { payload: pay(alice, 2n) }]],
    ];
    const dates = [];
    for (const requests of days) {
      await time.increaseTo((Math.floor((await time.latest()) / 86_400) + 1) * 86_400 + 3_600);
      for (const request of requests) await submit(hub, ...request);
      await drain(hub, options);
      dates.push(formatTime(await time.latest()).slice(0, 10));
    }
    return { hub, flags: { account: alice.address, since: dates[1], until: dates[1] } };
  }

  it("gives one day alike from a service and from a replay", async () => {
    const { hub, flags } = await threeDays();
    const { url: service } = await serve(hub);
    const [served, replayed] = [await taskJson("history", { ...flags, service }), await taskJson("history", flags)];
    expect(brief(served)).to.deep.equal([
      ...["sent -30 70", "deposit 7 77", "sent -7 70", "deposit 5 75", "withdrawal -15 60", "no change", "failed"],
    ]);
    expect(ends(served)).to.deep.equal([["100", "60"]]);
    expect(served).to.include({ source: "service", checked: true });
    expect(replayed).to.deep.equal({ ...served, source: "replay" });
    expect((await runTask("history", { ...flags, service })).stdout)
      .to.contain(`From ${flags.since} 00:00:00 UTC to ${flags.since} 23:59:59 UTC`)
      .and.contain(`-0.00000000000000003 ETH to ${hub.bob.address}`)
      .and.contain("checked against the chain's proof");
  });

  it("keeps its replay in the cache, goes on from it, and writes a file", async () => {
    const { hub } = await threeDays();
    const flags = { from: hub.bob.address, cacheDir: scratch.path, csv: join(scratch.path, "new", "bob.csv") };
    expect(brief(await taskJson("history", flags))).to.deep.equal(["received 30 30", "received 7 37", "sent -2 35"]);
    expect(readdirSync(join(scratch.path, "replays"))).to.have.length(1);
    await submit(hub, hub.bob, { amount: parseEther("1") });
    await drain(hub);
    expect((await runTask("history", flags)).stdout).to.contain(`Wrote 4 lines to ${flags.csv}`);
    expect(readFileSync(flags.csv, "utf8")).to.contain(",closing,ETH,,1.000000000000000035,");
  });

  it("says when a service's feed began late, and when the chain has moved on", async () => {
    const { hub, flags } = await threeDays({ dataDir: scratch.path, feed: false });
    const { url: service, sync } = await serve(hub, { dataDir: scratch.path });
    await submit(hub, hub.alice, { amount: 1n });
    await sync();
    expect((await taskError("history", { ...flags, service })).cause).to.contain("lacks the events before block");
    const { stdout, stderr } = await runTask("history", { account: flags.account, service, json: true });
    expect(stderr).to.contain("so the period starts later");
    expect(ends(JSON.parse(stdout))).to.deep.equal([["62", "63"]]);

    await submit(hub, hub.alice, { amount: 1n });
    await drain(hub);
    expect((await runTask("history", { account: flags.account, service })).stdout).to.contain(
      "only the service's word",
    );
  });

  it("refuses a service that the chain contradicts, and leaves the old file", async () => {
    const { hub, flags } = await threeDays();
    const page = await (await serve(hub)).get(`/events?account=${hub.carol.address}`);
    const liar = await falseRelay(({ path }) => (path.startsWith("/events") ? [200, page] : [404, {}]));
    const csv = join(scratch.path, "old.csv");
    writeFileSync(csv, "old");
    const { cause } = await taskError("history", { ...flags, csv, service: liar.url }).finally(liar.stop);
    expect(cause).to.contain("the chain proves other balances");
    expect(readFileSync(csv, "utf8")).to.equal("old");
  });

  it("replays if the network's own service has no feed, but not if that one was named", async () => {
    const { hub, flags } = await threeDays();
    const { url: service } = await serve(hub, { feed: false });
    expect((await taskError("history", { ...flags, service })).cause).to.contain("keeps no feed");
    const network = hre.config.networks.hardhat;
    const { processorEndpoint } = network;
    network.processorEndpoint = { ...processorEndpoint, services: { 1: service } };
    const result = await taskJson("history", flags).finally(() => Object.assign(network, { processorEndpoint }));
    expect(result.source).to.equal("replay");
  });

  it("gives no statement after a false update", async () => {
    const { hub, flags } = await threeDays();
    const withdrawals = [{ tokenAddress: ETH, receiver: hub.carol.address, amount: 10n }];
    await settle(hub, [settlement(await submit(hub, hub.carol, { amount: 1n }), { withdrawals })]);
    expect((await taskError("history", flags)).cause).to.contain("is not what a replay gives");
  });

  it("reads a confidential application with a service and a key, or with the secret", async () => {
    const hub = await loadHub();
    const sealed = await sealedApplication(hub, {});
    await sealed.send(hub.alice, "0x", { amount: 100n });
    await sealed.join(hub.bob);
    await sealed.send(hub.alice, pay(hub.bob, 30n));
    const { url: service, loop } = await serve(hub, sealed.options);
    const [seen, { when }] = [[], loop];
    // A call for proofs would name the account in the open.
    loop.when = (state, read) => when.call(loop, state, (confirmed) => (seen.push(read(confirmed)), seen.at(-1)));
    const flags = { app: String(sealed.app), account: hub.bob.address };
    expect((await taskError("history", flags)).cause).to.contain("is confidential");
    const asked = (user) => ({ ...flags, service, viewingKey: sealed.keysOf(user).key });
    expect((await taskError("history", asked(hub.alice))).cause).to.contain("not the account's viewing key");

    const secretFile = join(scratch.path, "secret");
    writeFileSync(secretFile, JSON.stringify({ formatVersion: 1, secret: sealed.options.secret.slice(2) }), {
      mode: 0o600,
    });
    for (const given of [asked(hub.bob), { ...flags, secretFile }]) {
      const { lines, checked } = await taskJson("history", given);
      expect(lines.at(-1)).to.include({ kind: "received", baseUnits: "30", counterparty: hub.alice.address });
      expect(checked).to.equal(true);
    }
    expect(seen.filter((answer) => "proofs" in answer)).to.deep.equal([]);
  });

  it("refuses bad input by name", async () => {
    await loadHub();
    const [file, csv] = [join(scratch.path, "file"), join(scratch.path, "new", "a.csv")];
    writeFileSync(file, "");
    // With no such application, these show that they come before any work.
    const refused = [
      [{ since: "2026-02-30" }, '--since "2026-02-30" does not exist'],
      [{ until: "03/04/2026" }, '--until "03/04/2026" is ambiguous'],
      [{ since: "2026-02-02", until: "2026-02-01" }, "--since is 2026-02-02T00:00:00Z"],
      [{ csv: scratch.path }, "is not a plain file"],
      [{ csv: join(file, "a.csv") }, "cannot be written"],
      [{ service: "http://127.0.0.1", replay: true }, "--replay does not go with --service"],
      [{ csv }, "application 9"],
    ];
    for (const [flags, words] of refused)
      expect((await taskError("history", { app: "9", ...flags })).cause).to.contain(words);
    expect(existsSync(join(scratch.path, "new"))).to.equal(false);
  });
});

describe("query", () => {
  const [serve, scratch] = [services(), scratchDirectory()];

  it("asks the order book through a service or a replay, and says whose word it is", async () => {
    const hub = await loadHub();
    const [{ module }, file] = [await example("order-book"), join(scratch.path, "book.wasm")];
    writeFileSync(file, module);
    const config = solidityPacked(["address", "address", "uint128"], [ETH, hub.token.target, 10]);
    const applicationId = await register(hub, {}, encodeManifest(wasmManifest(module, { config })));
    const payload = solidityPacked(["uint8", "uint128", "uint64"], [2, 101, 5]);
    await submit(hub, hub.alice, { app: applicationId, amount: 50n, payload });
    const { url: service } = await serve(hub, { applicationId, module });

    const app = String(applicationId);
    const result = solidityPacked(["uint8", "uint64", "uint128", "uint64"], [2, 1, 101, 5]);
    const own = { app, payload: "02", account: hub.alice.address };
    expect(await taskJson("query", { ...own, service })).to.include({ result, source: "service", provisional: false });
    expect(await taskJson("query", { ...own, module: file })).to.include({ result, source: "replay" });
    expect((await runTask("query", { app, payload: "0x02", service })).stdout).to.contain(
      "Result: 0x\nIt is the service's word",
    );
    expect((await runTask("query", { ...own, service, pending: true })).stdout)
      .to.contain(result)
      .and.contain("provisional");
    for (const from of [{ service }, { module: file }])
      expect((await taskError("query", { app, payload: "09", ...from })).cause).to.contain("there is no such query");
  });

  it("refuses bad input by name", async () => {
    await loadHub();
    const refused = [
      [{}, "--payload is missing"],
      [{ payload: "0x1" }, "The payload is not hex"],
      [{ payload: "01", pending: true }, "--pending needs the processor's service"],
      [{ payload: "01" }, "The query failed"],
      [{ payload: "01".repeat(100_000) }, "payload"],
    ];
    for (const [flags, words] of refused) expect((await taskError("query", flags)).cause).to.contain(words);
  });
});
