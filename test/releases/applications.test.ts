import { readFileSync, rmSync } from "node:fs";
import { expect } from "chai";
import { parseEther, solidityPacked } from "ethers";
import { EndpointClient, FileCache, Processor, Service, Verifier } from "../../src";
import { FaultyNode } from "../helpers/faulty-node";
import { recordingLogger } from "../helpers/processor";
import { ask } from "../helpers/relay";
import { runTask, taskError, taskJson } from "../helpers/tasks";
import { loadRelease } from "./chain";
import { RELEASES, fixture } from "./fixture";

// record/history.ts tells what these applications are. Release 1 had only ledgers.
for (const number of RELEASES.slice(1))
  describe(`What release ${number} stored of a guest, a confidential ledger and JavaScript`, () => holds(number));

function holds(number) {
  const { guest, sealed, script } = fixture(number, "history.json");
  let release, file, secretFile;
  beforeEach(async () => {
    release = await loadRelease(number);
    ({ file } = release);
    secretFile = file("secret.json");
  });

  const on = (work) => release.on("localhost", work);
  const task = (name, args) => on(() => taskJson(name, { cacheDir: file("new-cache"), ...args }));
  const settled = async (args) => (await task("balances", args)).assets.map(({ settled }) => settled.amount);
  const secretOf = (app) => (app === 4 ? JSON.parse(readFileSync(secretFile, "utf8")).secret : undefined);

  /** Runs `work` beside this build's processor on an old folder, and asserts that it threw nothing away. */
  async function withProcessor(app, work) {
    const [{ deployment, hub }, logger] = [release, recordingLogger()];
    const processor = await Processor.open({
      ...{ deployment, applicationId: BigInt(app), secret: secretOf(app), dataDir: file(`stores/${app}`) },
      ...{ signer: hub.signer(), payer: hub.signer(), relay: {}, pollMs: 1, logger },
    });
    const service = await Service.start({ port: 0 });
    service.observe(processor);
    try {
      await work(processor, service.url);
      expect(logger.warnings).to.deep.equal([]);
    } finally {
      await service.close();
      await processor.close();
    }
  }

  for (const [kind, app, { root, ran, waiting }, after] of [
    ["guest", 3, guest, ["0.175", "650"]],
    ["confidential ledger", 4, sealed, ["0.75", "0"]],
  ]) {
    describe(`the ${kind}'s`, () => {
      const secret = () => (app === 4 ? { secretFile } : {});
      const buyer = () => ({ app: String(app), from: "7", viewingKey: app === 4 ? file("viewing-key") : undefined });

      it("store opens at its root, and its journal's waiting message runs once", async () => {
        await withProcessor(app, async (processor, url) => {
          expect(processor.root).to.equal(root);
          expect(await processor.drain()).to.have.length(1);
          for (const id of [ran, waiting]) expect((await ask(`${url}/messages/${id}`)).state).to.equal("completed");
        });
        await withProcessor(app, async (processor) => expect(await processor.drain()).to.deep.equal([]));
        expect(await settled(buyer())).to.deep.equal(after);
      });

      it("history replays from nothing to the same root and effects", async () => {
        const replayed = await task("process", { app: String(app), dataDir: file("empty"), ...secret() });
        expect(replayed).to.deep.include({ stateRoot: root, updates: [] });
        const verified = await task("app:verify", { app: String(app), ...secret() });
        expect(verified).to.include({ verdict: "passed", stateRoot: root, unjudgedCount: 0 });
      });

      it("verifier goes on from its store", async () => {
        const [{ deployment, hub }, logger] = [release, recordingLogger()];
        const options = { applicationId: BigInt(app), secret: secretOf(app), dataDir: file(`verified/${app}`), logger };
        const verifier = await Verifier.open({ deployment, provider: hub.provider, ...options });
        const stored = verifier.root;
        const { lie } = await verifier.verify().finally(() => verifier.close());
        expect([stored, lie, logger.warnings]).to.deep.equal([root, undefined, []]);
      });

      it("cache still knows the waiting message, with no relay to ask", async () => {
        const args = { app: String(app), message: waiting, account: app === 4 ? "6" : "7" };
        expect(await task("status", { ...args, cacheDir: file("cache") })).to.include({ state: "queued", nonce: "1" });
        expect((await on(() => taskError("status", { ...args, cacheDir: file("empty") }))).cause).to.include(waiting);
      });
    });
  }

  for (const source of ["snapshot", "cache"]) {
    it(`proves balances from each ${source}, on a node that has no logs`, async () => {
      const node = await new FaultyNode(release.hub.rpc).start();
      node.on("eth_getLogs", () => []);
      const viewingKey = readFileSync(file("viewing-key"), "utf8").trim();
      try {
        for (const [app, account, amounts] of [
          [1n, 2, [30_000_000n]],
          [3n, 7, [700_000_000n, parseEther("0.15")]],
          [4n, 7, [parseEther("0.5")]],
        ]) {
          const given =
            source === "cache"
              ? { cache: new FileCache(file("cache")) }
              : { snapshot: readFileSync(file(`snapshots/${app}.json`), "utf8") };
          const client = new EndpointClient(release.deployment, node.transport(), { ...given, viewingKey });
          const balances = await client.balances(app, release.hub.accounts[account]);
          expect(balances.map(({ amount }) => amount)).to.have.members(amounts);
        }
      } finally {
        await node.stop();
      }
    });
  }

  it("keeps the guest's open orders and notices", async () => {
    const payload = solidityPacked(["uint8", "uint128", "uint64"], [1, 2_000_000, 350]);
    await task("request", { app: "3", from: "7", payload });
    const { updates } = await task("process", { app: "3", dataDir: file("stores/3") });
    expect(updates[0].requests[0].result).to.equal(solidityPacked(["uint64", "uint64", "uint64"], [4, 350, 0]));
    const fill = (lots) => solidityPacked(["uint8", "uint64", "uint64", "uint128"], [1, 1, lots, 2_000_000]);
    const { notices } = await task("notices", { app: "3", account: "6" });
    expect(notices.map(({ data }) => data)).to.deep.equal([350, 50, 100].map(fill));
  });

  it("derives the same viewing key from a wallet, which opens its balances and results", async () => {
    expect(await settled({ app: "4", from: "6" })).to.deep.equal(["1.5", "0"]);
    expect(await task("status", { request: sealed.deposit })).to.deep.include({
      opened: { payload: "0x", order: "run" },
    });
  });

  it("serves a report's file, which its authority opens", async () => {
    await withProcessor(4, async (_, service) => {
      const { balances } = await task("report", { request: sealed.report, from: "8", service });
      expect(balances.map(({ account, amount }) => [account, amount])).to.deep.equal([[release.hub.accounts[6], "2"]]);
    });
  });

  it("goes on with JavaScript, from its store and from nothing", async () => {
    const args = { app: "5", module: file("counter.js"), dataDir: file("stores/5"), json: true };
    const { stdout, stderr } = await on(() => runTask("process", args));
    expect(JSON.parse(stdout).stateRoot).to.equal(script.root);
    expect(stderr).not.to.match(/rebuild/i);
    for (const count of ["0x02", "0x03"]) {
      await task("request", { app: "5", payload: "0x00" });
      expect((await task("process", args)).updates[0].requests[0].result).to.equal(count);
      rmSync(args.dataDir, { recursive: true });
    }
  });
}
