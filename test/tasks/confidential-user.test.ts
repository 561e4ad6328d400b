import { readFileSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { concat, parseEther, toBeHex, toUtf8Bytes } from "ethers";
import hre from "hardhat";
import { EndpointClient } from "../../src/client";
import { connectNetwork } from "../../src/devnet/hardhat-internals";
import { ETH } from "../../src/protocol/types";
import { loadDevnet, onNetwork } from "../helpers/devnet";
import { FaultyNode } from "../helpers/faulty-node";
import { loadHub } from "../helpers/hub";
import { messenger } from "../helpers/manifests";
import { outcomes, scratchDirectory, whileWatching } from "../helpers/processor";
import { deploySafe, executeBatch } from "../helpers/safe";
import { confidentialApp, newKey } from "../helpers/sealed-client";
import { runTask, taskError, taskJson } from "../helpers/tasks";
import { atTerminal } from "../helpers/terminal";

describe("The users' tasks in a confidential application", () => {
  let hub, ledger, app;
  const scratch = scratchDirectory();
  const path = (name) => join(scratch.path, name);
  const settled = async (args) =>
    (await taskJson("balances", { app, ...args })).assets.map((each) => each.settled?.amount ?? each.settled);
  const ended = async (task, args) => {
    const { requestId } = await taskJson(task, { app, ...args });
    await ledger.settle();
    return requestId;
  };

  beforeEach(async () => {
    hub = await loadHub();
    ledger = await confidentialApp(hub);
    app = String(ledger.id);
  });

  it("prints one key for each account and application, and none for a public one", async () => {
    const keyOf = async (args) => (await taskJson("viewing-key", { app, ...args })).viewingKey;
    const key = await keyOf({ from: "1" });
    expect((await runTask("viewing-key", { app, from: "1" })).stdout).to.equal(`${key}\n`);
    const other = String((await confidentialApp(hub)).id);
    const others = [await keyOf({}), await keyOf({ from: "1", app: other }), await keyOf({ from: "1", random: true })];
    expect(new Set([key, ...others]).size).to.equal(4);
    expect((await taskError("viewing-key")).cause).to.equal("Application 1 is not confidential.");
    expect((await taskError("viewing-key", { app, join: true, replace: true })).cause).to.contain("does not go with");
    expect((await taskError("viewing-key", { app, random: true, join: true })).cause).to.contain("needs --out");
  });

  it("asks at a terminal before it sends unsealed what may be confidential, and warns a script", async () => {
    const devnet = await loadDevnet();
    const node = await new FaultyNode(devnet.hub.rpc).start();
    node.on("eth_getLogs", () => []);
    const queued = async () => (await new EndpointClient(devnet.deployment, devnet.hub.provider).application(1n)).tail;
    await onNetwork(devnet, "localhost", async () => {
      hre.config.networks.localhost.url = node.url;
      hre.network.provider = await connectNetwork(hre.config, "localhost");
      const args = { amount: "1", cacheDir: path("cache") };
      const asked = await atTerminal("no", () => runTask("deposit", args));
      expect(asked.stderr).to.match(/The request goes unsealed\. This sends a deposit[^]*It was not confirmed/);
      expect(await queued()).to.equal(0n);
      expect((await runTask("deposit", args)).stderr).to.contain("The request goes unsealed.");
      expect(await queued()).to.equal(1n);
    }).finally(() => node.stop());
  });

  it("joins with a key in a private file, which hints name and never show", async () => {
    const out = path("key");
    const joined = await runTask("viewing-key", { app, from: "1", random: true, out, join: true, sponsor: "0" });
    const key = readFileSync(out, "utf8").trim();
    expect([joined.exitCode, statSync(out).mode & 0o777]).to.deep.equal([0, 0o600]);
    expect(joined.stdout + joined.stderr).to.not.contain(key.slice(2));
    expect((await taskError("viewing-key", { app, random: true, out })).cause).to.contain("never overwritten");

    const request = await ended("deposit", { amount: "2", to: "1" });
    expect(await settled({ from: "1", viewingKey: out })).to.deep.equal(["2", "0"]);
    expect((await runTask("status", { request })).stdout).to.contain("Opened payload: 0x");
    const own = await ended("deposit", { amount: "1", from: "1", viewingKey: key });
    expect((await runTask("status", { request: own, viewingKey: out })).stdout).to.contain(`--viewing-key ${out}`);
    expect((await runTask("status", { request: own, viewingKey: key })).stdout).to.not.contain(key.slice(2));
  });

  it("shows sealed, and never zero, for a missing key, a wrong key and a newcomer", async () => {
    const request = await ended("deposit", { amount: "2", from: "1" });
    const cases = [
      [{ account: "0x1111111111111111111111111111111111111111" }, 1, "needs the viewing key"],
      [{ from: "1", viewingKey: newKey() }, 1, "Wrong viewing key"],
      [{ from: "2" }, 0, "If it is new here"],
    ] as const;
    for (const [args, code, words] of cases) {
      const { stdout, stderr, exitCode } = await runTask("balances", { app, ...args });
      expect([exitCode, stdout.match(/ sealed /g).length]).to.deep.equal([code, 2]);
      expect(stdout + stderr).to.contain(words);
      const json = JSON.parse((await runTask("balances", { app, ...args, json: true })).stdout);
      expect([json.sealed, json.assets[0].settled, json.assets[0].claimable.amount]).to.deep.equal([true, null, "0"]);
    }
    expect((await taskError("status", { request, viewingKey: newKey() })).cause).to.contain("Wrong viewing key");
    expect((await taskJson("status", { app })).confidential.crowdSize).to.equal(4);
    expect((await runTask("status", { app })).stdout).to.contain("in crowds of 4");
  });

  it("replaces a key once that is confirmed, and exits with the new one from a snapshot", async () => {
    await ended("deposit", { amount: "2", from: "1" });
    const args = { app, from: "1", viewingKey: newKey(), replace: true };
    expect((await atTerminal("no", () => taskError("viewing-key", args))).cause).to.equal("It was not confirmed.");
    await atTerminal("yes", () => ended("viewing-key", args));
    await taskJson("freeze", { app });
    const [snapshot, cacheDir] = [path("snapshot.json"), path("cache")];
    await taskJson("snapshot", { app, out: snapshot });
    expect((await taskError("exit", { app, from: "1" })).remedy).to.contain("--viewing-key");
    await taskJson("exit", { app, account: "1", from: "2", viewingKey: args.viewingKey, snapshot, cacheDir });
    expect(await hub.endpoint.pendingClaims(ETH, hub.alice)).to.equal(parseEther("2"));

    const cached = readdirSync(cacheDir).map((name) => readFileSync(join(cacheDir, name), "utf8").toLowerCase());
    expect(cached.length).to.be.above(0);
    for (const secret of [args.viewingKey, hub.alice.address.toLowerCase(), toBeHex(parseEther("2"))]) {
      expect(cached.join()).to.not.contain(secret.slice(2));
    }
  });

  it("lists notices with the key, and fails without", async () => {
    ledger = await confidentialApp(hub, { application: messenger });
    app = String(ledger.id);
    await ended("viewing-key", { from: "2", join: true });
    await ended("request", { payload: concat([hub.bob.address, toUtf8Bytes("hello")]) });
    expect((await taskJson("notices", { app, from: "2" })).notices.map(({ text }) => text)).to.deep.equal(["hello"]);
    expect((await taskError("notices", { app, from: "2", viewingKey: newKey() })).cause).to.contain(
      "Wrong viewing key",
    );
  });

  it("names an authority, who reads a report again and writes it", async () => {
    expect((await taskError("app:authority", { app })).cause).to.contain("exactly one");
    expect((await taskError("app:authority", { add: "3" })).cause).to.contain("not confidential");
    expect((await taskError("app:authority", { app, add: "3", from: "1" })).name).to.equal("WrongCaller");
    await ended("app:authority", { add: "3" });
    await ended("deposit", { amount: "2", from: "1" });
    const request = await ended("report", { from: "3" });
    expect((await runTask("report", { request })).stdout).to.contain(`${hub.alice.address}  2 ETH`);
    await taskJson("report", { request, out: path("report.json") });
    expect(JSON.parse(readFileSync(path("report.json"), "utf8")).balances[0]).to.include({
      amount: "2",
      account: hub.alice.address,
    });
    await ended("app:authority", { remove: "3", sponsor: "1" });
    const refused = await ended("report", { from: "3" });
    expect((await taskError("report", { request: refused })).cause).to.contain("only an authority");
  });
});

describe("The users' tasks in a confidential application on the devnet", () => {
  let devnet, ledger, app, hub;
  const scratch = scratchDirectory();
  const on = (network, work) => onNetwork(devnet, network, work);
  beforeEach(async () => {
    devnet = await loadDevnet();
    const { address, startBlock, chainId } = devnet.hub.records.get("ProcessorEndpoint");
    hub = { admin: devnet.hub.signer(), deployment: { address, startBlock, chainId: BigInt(chainId) } };
    ledger = await confidentialApp(hub);
    app = String(ledger.id);
  });

  it("waits, and says what a recipient with no key must run", () =>
    whileWatching(hub, ledger.options, () =>
      on("localhost", async () => {
        await taskJson("viewing-key", { app, join: true, wait: true });
        // The result of the owner's ruling is sealed to the key that it now has.
        expect(await taskJson("app:accept-token", { app, token: "DEMO", wait: true })).to.include({ result: "0x" });
        await taskJson("deposit", { app, amount: "2", wait: true });
        const { remedy } = await taskError("transfer", { app, amount: "1", to: "2", wait: true });
        expect(remedy).to.contain(`must first run npx hardhat viewing-key --join --app ${app}`);
        await taskJson("app:authority", { app, add: "3", wait: true });
        expect((await taskJson("report", { app, from: "3", account: "0" })).balances[0].amount).to.equal("2");
        expect((await taskError("report", { app, from: "4" })).remedy).to.contain("app:authority --add");
      }),
    ));

  it("writes a multisig's batches, which need no key", () =>
    on("localhost", async () => {
      const owner = devnet.hub.signer(2);
      const [safe, outDir] = [await deploySafe(hub.admin, [owner], 1), scratch.path];
      await hub.admin.sendTransaction({ to: safe, value: parseEther("1") });
      const asSafe = async (task, args) => {
        const { status, files } = await taskJson(task, { app, from: safe, outDir, ...args });
        expect(status).to.equal("unsent");
        await executeBatch(hub.admin, [owner], files[0].path);
      };
      await taskJson("app:owner", { app, to: safe });
      await asSafe("app:owner", { accept: true });
      await asSafe("app:authority", { add: "3" });
      await asSafe("app:refuse-token", { token: "DEMO" });
      expect(outcomes(await ledger.settle())).to.deep.equal(["Completed", "Completed"]);
    }));

  for (const via of ["layerzero", "zeta"]) {
    it(`shows a remote account's balances as sealed, through ${via}`, async () => {
      const { stdout, exitCode } = await on("remote", () =>
        runTask("balances", { app, via, viewingKey: newKey(), json: true }),
      );
      const { assets, error, returnAddress } = JSON.parse(stdout);
      expect([exitCode, assets[0].settled, assets[0].held.amount]).to.deep.equal([1, null, "0"]);
      expect([error.cause.split(":")[0], returnAddress]).to.deep.equal(["Wrong viewing key", hub.admin.address]);
    });
  }
});
