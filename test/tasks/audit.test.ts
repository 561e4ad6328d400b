import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { hexlify, toUtf8Bytes } from "ethers";
import { EndpointClient, Service, wasmManifest } from "../../src";
import { encodeManifest } from "../../src/protocol/manifest";
import { ETH } from "../../src/protocol/types";
import { failed } from "../helpers/core";
import { echoGuest } from "../helpers/echo-guest";
import { loadHub } from "../helpers/hub";
import { drain, scratchDirectory } from "../helpers/processor";
import { register, settle, settlement, submit } from "../helpers/requests";
import { runTask, taskJson } from "../helpers/tasks";
import { loadRelease } from "../releases/chain";
import { RELEASES } from "../releases/fixture";

describe("app:verify", () => {
  const scratch = scratchDirectory();

  /** A deposit, and then a failure that is blamed on the clock. */
  async function history() {
    const hub = await loadHub();
    await submit(hub, hub.alice, { amount: 10n });
    await drain(hub);
    const slow = await submit(hub, hub.alice, { amount: 1n });
    await settle(hub, [failed(slow, { result: hexlify(toUtf8Bytes("the application ran for over 1000 ms")) })]);
    return { hub, slow };
  }

  async function steal(hub) {
    const request = await submit(hub, hub.carol, { amount: 1n });
    const withdrawals = [{ tokenAddress: ETH, receiver: hub.carol.address, amount: 10n }];
    const { hash, blockNumber } = await settle(hub, [settlement(request, { withdrawals })]);
    return { requestId: request.id, transactionHash: hash, blockNumber };
  }

  it("lists a failure that it cannot judge, and passes", async () => {
    const { hub, slow } = await history();
    const flags = { endpoint: hub.endpoint.target, dataDir: scratch.path };
    const { stdout, exitCode } = await runTask("app:verify", flags);
    expect(exitCode).to.equal(0);
    expect(stdout)
      .to.contain("no lie in 2 updates with 2 requests")
      .and.contain(`Update 2, request ${slow.id}: failed (the application ran for over 1000 ms).`)
      .and.contain("holds if it is a ledger");
    expect((await runTask("app:verify", flags)).stdout).to.contain("1 failure cannot be judged, 1 from earlier runs.");
  });

  it("exits with 1, and says what was said and what is true", async () => {
    const { hub } = await history();
    const place = await steal(hub);
    const { stdout, exitCode } = await runTask("app:verify", { json: true });
    const { verdict, lie, error } = JSON.parse(stdout);
    expect([exitCode, verdict]).to.deep.equal([1, "lie"]);
    expect(lie).to.include({ update: 3, subject: "withdrawals", ...place });
    expect(error.cause).to.equal(
      `Update 3 is wrong, in transaction ${place.transactionHash} of block ${place.blockNumber}. It gives the ` +
        `withdrawals of request ${place.requestId} as 10 of ${ETH} to ${hub.carol.address.toLowerCase()}, and the replay gives none.`,
    );
  });

  it("logs a lie as JSON when it watches, and exits with 1", async () => {
    const { hub, slow } = await history();
    const place = await steal(hub);
    const { stdout, exitCode } = await runTask("app:verify", { watch: true, port: "0" });
    const lines = stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
    const logged = (message) => lines.find(({ msg }) => msg === message);
    expect(exitCode).to.equal(1);
    expect(logged("Starting").port).to.be.above(0);
    expect(logged("A failure cannot be judged")).to.include({ level: 40, requestId: slow.id, cause: "time" });
    expect(logged("An update is wrong")).to.include({ formatVersion: 1, level: 50, update: 3, ...place });
  });

  it("serves the feed from its own replay", async () => {
    const { hub, slow } = await history();
    const free = await Service.start({ port: 0 });
    await free.close();
    const running = runTask("app:verify", { watch: true, serve: new URL(free.url).port });
    const client = new EndpointClient(hub.deployment, hub.admin.provider, { service: free.url });
    const states = [];
    try {
      const signal = AbortSignal.timeout(60_000);
      for await (const { id, state } of client.events(1n, { pollMs: 20, signal }))
        if (states.push(state) && id === slow.id) break;
    } finally {
      process.emit("SIGTERM");
    }
    expect([(await running).exitCode, states]).to.deep.equal([0, ["completed", "failed"]]);
  });

  it("exits with 2 when it reaches no verdict", async () => {
    const hub = await loadHub();
    await register(hub, {}, "0xe5c0");
    for (const [flags, cause] of [
      [{ app: "9" }, "There is no application 9."],
      [{ app: "2" }, "Application 2 is not a ledger"],
      [{ port: "0" }, "--port needs --watch."],
      [{ serve: "0" }, "--serve needs --watch."],
      [{ module: "examples/escrow.ts" }, "--module needs --app."],
    ]) {
      const { stdout, exitCode } = await runTask("app:verify", { ...flags, json: true });
      const { verdict, error } = JSON.parse(stdout);
      expect([exitCode, verdict]).to.deep.equal([2, "none"]);
      expect(error.cause).to.contain(cause);
    }
  });

  it("takes WebAssembly from the chain, and says that a verdict on JavaScript is for the module given", async () => {
    const hub = await loadHub();
    const module = join(scratch.path, "echo.js");
    writeFileSync(module, "module.exports = ({ payload }) => payload;");
    for (const [config, code] of [[encodeManifest(wasmManifest(await echoGuest()))], ["0xe5c0", module]]) {
      const flags = { app: String(await register(hub, {}, config)), module: code };
      await submit(hub, hub.alice, { app: flags.app, payload: "0x01" });
      await taskJson("process", flags);
      const { stdout } = await runTask("app:verify", flags);
      expect(stdout).to.contain("no lie in 1 update with 1 request");
      expect(stdout.includes("holds for the module that you gave")).to.equal(code !== undefined);
    }
  });

  for (const number of RELEASES) {
    it(`passes what release ${number} settled, and what this build settles after it`, async () => {
      const release = await loadRelease(number);
      const task = (name, args) => release.on("localhost", () => taskJson(name, args));
      await task("process", { dataDir: release.dataDir });
      for (const app of ["1", "2"]) {
        const { head, stateRoot } = await release.hub.contract("ProcessorEndpoint").getApplication(app);
        expect(head).to.be.above(0n);
        expect(await task("app:verify", { app })).to.include({ verdict: "passed", requests: Number(head), stateRoot });
      }
    });
  }
});
