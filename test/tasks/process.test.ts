import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { mine } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import hre from "hardhat";
import { wasmManifest } from "../../src/host/wasm/publish";
import { DEFAULT_LIMITS, encodeManifest } from "../../src/protocol/manifest";
import { encodeAnswer } from "../../src/protocol/result";
import { OneKeyWallet__factory } from "../../src/typechain";
import { API_KEY, HttpFault, faultyNode, hang } from "../helpers/faulty-node";
import { echoGuest } from "../helpers/echo-guest";
import { loadHub } from "../helpers/hub";
import { scratchDirectory, until } from "../helpers/processor";
import { register, submit } from "../helpers/requests";
import { runTask, taskError, taskJson } from "../helpers/tasks";
import { atTerminal } from "../helpers/terminal";

describe("process", () => {
  const scratch = scratchDirectory();

  it("says what became of each request in whole tokens, and what to do next", async () => {
    await loadHub();
    await taskJson("deposit", { amount: "100", token: "DEMO" });
    await taskJson("withdraw", { amount: "40", token: "DEMO" });
    await taskJson("request", { payload: "0xff", amount: "0.5" });
    const { stdout, exitCode } = await runTask("process");
    expect(exitCode).to.equal(0);
    expect(stdout).to.contain("Settled 3 requests");
    expect(stdout).to.contain("completed: 100 DEMO deposited");
    expect(stdout).to.contain("completed: 40 DEMO withdrawn");
    expect(stdout).to.contain("failed: unreadable payload: no operation starts with 0xff; 0.5 ETH refunded");
    expect(stdout).to.contain("npx hardhat claim");
  });

  it("cuts batches at --batch, and reports each update in JSON", async () => {
    const { endpoint } = await loadHub();
    for (let i = 0; i < 3; i++) await taskJson("deposit", { amount: "1" });
    const { updates, stateRoot } = await taskJson("process", { batch: "2" });
    expect(updates.map(({ requests }) => requests.map(({ state }) => state))).to.deep.equal([
      ["completed", "completed"],
      ["completed"],
    ]);
    expect(stateRoot).to.equal((await endpoint.getApplication(1)).stateRoot);
  });

  it("names the signer when run with another account, and refuses a batch of none", async () => {
    const { admin } = await loadHub();
    await taskJson("deposit", { amount: "1" });
    expect((await taskError("process", { from: "1" })).cause).to.contain(`signed by ${admin.address}`);
    expect((await taskError("process", { batch: "0" })).cause).to.contain("is not a valid batch size");
  });

  it("pays from --payer, and cuts batches at --max-gas", async () => {
    const hub = await loadHub();
    for (let i = 0; i < 2; i++) await submit(hub, hub.alice, { amount: 1n });
    const { updates } = await taskJson("process", { payer: "2", maxGas: "100_000" });
    const sent = await Promise.all(
      updates.map(({ transactionHash }) => hub.bob.provider.getTransaction(transactionHash)),
    );
    expect(sent.map(({ from }) => from)).to.deep.equal([hub.bob.address, hub.bob.address]);
  });

  for (const [when, live, flags, confirmations] of [["--confirmations", false, { confirmations: "2" }, 2]]) {
    it(`waits for ${when}`, async () => {
      const hub = await loadHub();
      await submit(hub, hub.alice, { amount: 1n });
      const queuedIn = await hub.bob.provider.getBlockNumber();
      const { provider } = hre.network;
      const [request, wasLive] = [provider.request, hre.network.live];
      // The chain grows by one block for each look at it.
      provider.request = async (call) => {
        if (call.method === "eth_blockNumber") await mine();
        return request.call(provider, call);
      };
      hre.network.live = live;
      try {
        const { updates } = await taskJson("process", { ...flags, endpoint: hub.endpoint.target });
        const { blockNumber } = await hub.bob.provider.getTransaction(updates[0].transactionHash);
        expect(blockNumber).to.equal(queuedIn + confirmations + 1);
      } finally {
        delete provider.request;
        hre.network.live = wasLive;
      }
    });
  }

  it("on a live network settles a request in the next block, and waits for confirmations only to store it", async () => {
    const hub = await loadHub();
    for (let i = 0; i < 15; i++) await mine();
    await submit(hub, hub.alice, { amount: 1n });
    const [queuedIn, { live }, { now }] = [await hub.bob.provider.getBlockNumber(), hre.network, Date];
    hre.network.live = true;
    try {
      const running = taskJson("process", { endpoint: hub.endpoint.target });
      await until(async () => (await hub.endpoint.getApplication(1)).head === 1n);
      expect(await hub.bob.provider.getBlockNumber()).to.equal(queuedIn + 1);
      // No block comes, so the clock must do.
      const start = now();
      Date.now = () => start + 100 * (now() - start);
      expect((await running).stateRoot).to.equal((await hub.endpoint.getApplication(1)).stateRoot);
    } finally {
      [hre.network.live, Date.now] = [live, now];
    }
  });

  it("refuses a standby that does not watch, that relays, or that has no time", async () => {
    await loadHub();
    const cause = async (args) => (await taskError("process", { standby: "2m", ...args })).cause;
    expect(await cause()).to.equal("--standby needs --watch.");
    expect(await cause({ watch: true, serve: "0", relay: true })).to.equal("--standby does not go with --relay.");
    expect(await cause({ watch: true, standby: "soon" })).to.contain("soon");
  });

  it("refuses flags that make no sense", async () => {
    await loadHub();
    for (const [flags, cause] of [
      [{ maxGas: "16777217" }, '"16777217" is not a valid gas limit.'],
      [{ confirmations: "-1" }, '"-1" is not a valid number of confirmations.'],
      [{ watch: true, port: "65536" }, '"65536" is not a valid port.'],
      [{ port: "0" }, "--port needs --watch."],
      [{ watch: true, relay: true }, "--relay needs --serve."],
      [{ watch: true, serve: "0", relayDeposits: true }, "--relay-deposits needs --relay."],
      [{ watch: true, serve: "0", relayClaims: true }, "--relay-claims needs --relay."],
      [{ watch: true, serve: "0", relay: true, relayJoins: "some" }, '"some" is not a valid number of joins.'],
      [{ watch: true, serve: "0", relay: true, relayGas: "lots" }, '"lots" is not a valid gas budget.'],
      [{ module: "examples/escrow.ts" }, "--module needs --app."],
      [{ watch: true, app: "9" }, "There is no application 9."],
    ]) {
      expect((await taskError("process", flags)).cause).to.equal(cause);
    }
  });

  for (const [name, opening] of Object.entries({
    "common.js": "module.exports =",
    "modern.mjs": "export default",
    "typed.ts": "export const unused: number = 1; export default",
  })) {
    it(`runs the application in ${name}`, async () => {
      const hub = await loadHub();
      await submit(hub, hub.alice, { app: await register(hub, {}, "0xe5c0") });
      const module = join(scratch.path, name);
      writeFileSync(module, `${opening} (request, context) => context.config;`);
      expect((await taskJson("process", { app: "2", module })).updates[0].requests[0].result).to.equal("0xe5c0");
    });
  }

  it("notices a wrong key before it watches an empty queue, which a single run passes over", async () => {
    const { admin } = await loadHub();
    const { stdout, stderr, exitCode } = await runTask("process", { watch: true, from: "1" });
    expect(exitCode).to.equal(1);
    expect(stderr).to.contain(`Application 1 takes updates signed by ${admin.address}, not by this key.`);
    expect(stdout).not.to.contain("Watching");
    expect((await taskJson("process", { from: "1" })).updates).to.eql([]);
  });

  it("asks a signer that is a contract whether it takes the key, before it watches", async () => {
    const hub = await loadHub();
    const wallet = await new OneKeyWallet__factory(hub.admin).deploy(hub.alice);
    const app = String(await register(hub, { signer: wallet }, "0x"));
    expect((await taskError("process", { watch: true, app })).cause).to.contain(`signed by ${wallet.target}, not by`);
    // With the right key it gets as far as the application's config.
    expect((await taskError("process", { watch: true, app, from: "1" })).cause).to.contain("is not a ledger");
  });

  describe("--module on a ledger", () => {
    const WARNING = "is registered as a ledger, but --module runs other code";
    let hub, module;
    beforeEach(async () => {
      [hub, module] = [await loadHub(), join(scratch.path, "other.js")];
      writeFileSync(module, "module.exports = () => undefined;");
    });

    it("asks at a terminal before it settles anything", async () => {
      await submit(hub, hub.alice, { amount: 1n });
      await atTerminal("no", async () => {
        expect((await runTask("process", { app: "1", module })).stderr)
          .to.include(WARNING)
          .and.include("not confirmed");
        expect((await hub.endpoint.getApplication(1)).head).to.equal(0);
        expect((await taskJson("process", { app: "1", module, yes: true })).updates).to.have.length(1);
      });
    });

    it("warns once and goes on otherwise, and says nothing of any other config", async () => {
      for (const [config, warnings] of Object.entries({ "0x0101": 1, "0x": 0, "0xe5c0": 0 })) {
        const app = await register(hub, {}, config);
        await submit(hub, hub.alice, { app });
        const { stdout, stderr } = await runTask("process", { app: String(app), module, yes: true });
        expect(stdout).to.contain("Settled 1 request");
        expect(stderr.split(WARNING)).to.have.length(warnings + 1);
      }
    });
  });

  describe("an application with a manifest", () => {
    const file = (name, content) => (writeFileSync(join(scratch.path, name), content), join(scratch.path, name));

    it("runs from the chain, also after a restart, and shows results and notices apart", async () => {
      const hub = await loadHub();
      const app = await register(hub, {}, encodeManifest(wasmManifest(await echoGuest())));
      const flags = { app: String(app), dataDir: scratch.path };
      const { id } = await submit(hub, hub.alice, { app, payload: "0xabcd" });
      expect((await taskJson("process", flags)).updates[0].requests).to.deep.equal([
        {
          requestId: id,
          state: "completed",
          result: "0xabcd",
          notices: [{ account: hub.alice.address, data: "0xab" }],
        },
      ]);
      await submit(hub, hub.bob, { app, payload: "0x1234" });
      const { stdout, stderr } = await runTask("process", flags);
      expect(stdout).to.contain(`completed: result 0x1234\n    notice for ${hub.bob.address}: 0x12\n`);
      expect(stderr).not.to.contain("Rebuilding");
    });

    it("takes a module that is not on chain only with the right hash", async () => {
      const [hub, guest] = [await loadHub(), await echoGuest()];
      const manifest = wasmManifest(guest);
      const app = String(
        await register(hub, {}, encodeManifest({ ...manifest, code: { ...manifest.code, packed: undefined } })),
      );
      await submit(hub, hub.alice, { app, payload: "0x01" });
      expect((await taskError("process", { app })).cause).to.contain("is not on chain");
      const other = file("other.wasm", Buffer.concat([guest, Buffer.from([0, 1, 0])]));
      expect((await taskError("process", { app, module: other })).cause).to.contain(`names ${manifest.code.hash}`);
      expect((await taskJson("process", { app, module: file("echo.wasm", guest) })).updates).to.have.length(1);
    });

    it("refuses the wrong kind of code while the queue is still empty", async () => {
      const [hub, guest] = [await loadHub(), await echoGuest()];
      const [wasm, js] = [file("echo.wasm", guest), file("kind.js", "module.exports = () => undefined;")];
      const named = (kind) => encodeManifest({ code: { kind }, limits: DEFAULT_LIMITS, config: "0x0101" });
      for (const [config, module, cause] of [
        [encodeManifest(wasmManifest(guest)), js, "runs WebAssembly"],
        [named("javascript"), wasm, "runs JavaScript"],
        [named("javascript"), undefined, "is not a ledger"],
        [named("ledger"), js, "is a ledger"],
        ["0x0101", wasm, "was not registered with a WebAssembly module"],
      ]) {
        const app = String(await register(hub, {}, config));
        expect((await taskError("process", { app, module })).cause).to.contain(`Application ${app} ${cause}`);
      }
    });

    it("is the only kind whose result is searched for notices", async () => {
      const hub = await loadHub();
      const result = encodeAnswer({ result: "0x01", notices: [{ account: hub.bob.address, data: "0x02" }] });
      await submit(hub, hub.alice, { app: await register(hub, {}, "0xe5c0"), payload: result });
      const module = file("echo.js", "module.exports = ({ payload }) => payload;");
      const [settled] = (await taskJson("process", { app: "2", module })).updates[0].requests;
      expect([settled.result, settled.notices]).to.deep.equal([result.toLowerCase(), undefined]);
    });
  });

  it("says what is wrong with a module", async () => {
    await loadHub();
    for (const [name, source, cause] of [
      ["absent.js", undefined, "There is no file FILE."],
      ["syntax.js", "module.exports = (;", "FILE does not load: Unexpected token ';'"],
      ["needy.js", 'require("./gone");', "FILE does not load: Cannot find module './gone'"],
      ["named.js", "exports.run = () => {};", "FILE does not export an application."],
      ["async.js", "module.exports = async () => {};", "The application in FILE is async."],
    ]) {
      const module = join(scratch.path, name);
      if (source !== undefined) writeFileSync(module, source);
      expect((await taskError("process", { app: "1", module })).cause).to.equal(cause.replace("FILE", module));
    }
  });

  describe("--watch", () => {
    const node = faultyNode();
    let child;
    afterEach(() => child?.kill("SIGKILL"));

    it("outlasts a node that is down at start, logs JSON without the RPC address, and stops on SIGTERM", async () => {
      const hub = await loadHub();
      const request = await submit(hub, hub.alice, { amount: 1n });
      node.fault = () => Promise.reject(new HttpFault(503, `No route to /v2/${API_KEY}`));
      const flags = ["--endpoint", hub.endpoint.target, "--data-dir", scratch.path, "--network", "localhost"];
      const args = [
        require.resolve("hardhat/internal/cli/cli"),
        "process",
        "--watch",
        "--json",
        ..."--port 0 --serve 0 --relay --relay-deposits".split(" "),
        ...flags,
      ];
      const inherited = Object.entries(process.env).filter(([name]) => !/^(HARDHAT|TS_NODE)_/.test(name));
      child = spawn(process.execPath, args, { env: { ...Object.fromEntries(inherited), LOCALHOST_RPC_URL: node.url } });
      const closed = once(child, "close");
      const output = { stdout: "", stderr: "" };
      for (const stream of Object.keys(output)) child[stream].on("data", (chunk) => (output[stream] += chunk));
      const lines = () =>
        output.stderr
          .split("\n")
          .slice(0, -1)
          .map((line) => JSON.parse(line));
      const logged = async (message) => {
        await until(() => output.stderr.includes(`"${message}"}\n`) || child.exitCode !== null);
        return lines().find(({ msg }) => msg === message);
      };
      const { port, service } = await logged("Starting");
      const health = async () => (await fetch(`http://127.0.0.1:${port}/healthz`)).status;

      expect((await logged("Waiting for the node")).reason).to.contain("No route to /v2/[hidden]");
      expect(await health()).to.equal(503);
      node.fault = undefined;
      const posted = await logged("Posted a state update");
      expect(posted).to.deep.include({ formatVersion: 1, network: "localhost", application: "1" });
      expect(posted.requests).to.deep.equal([{ requestId: request.id, state: "completed", result: "0x" }]);
      expect(await health()).to.equal(200);
      expect(await (await fetch(`${service}/relay`)).json()).to.include({ applicationId: "1", deposits: true });

      const looks = node.count("eth_blockNumber");
      await until(() => node.count("eth_blockNumber") > looks + 1);
      node.fault = hang;
      const calls = node.calls.length;
      await until(() => node.calls.length > calls);
      child.kill("SIGTERM");
      expect(await closed).to.deep.equal([0, null]);
      expect(JSON.parse(output.stdout)).to.deep.equal({
        formatVersion: 1,
        applicationId: "1",
        stateRoot: posted.stateRoot,
        updates: [],
      });
      expect(lines().at(-1).msg).to.equal("Stopped");
      expect(output.stderr).not.to.contain(API_KEY);
    });
  });
});
