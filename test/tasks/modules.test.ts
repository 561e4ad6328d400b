import { createHash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { concat, sha256, toUtf8Bytes } from "ethers";
import hre from "hardhat";
import { wasmManifest } from "../../src/host/wasm/publish";
import { DEFAULT_LIMITS, decodeManifest, encodeManifest } from "../../src/protocol/manifest";
import { ledger } from "../../src/host/ledger";
import { deflateRawSync } from "node:zlib";
import { loadHub } from "../helpers/hub";
import { assemble, manifestOf, messengerText } from "../helpers/manifests";
import { drain, scratchDirectory } from "../helpers/processor";
import { register, submit } from "../helpers/requests";
import { runTask, taskError, taskJson } from "../helpers/tasks";

/** A data segment that does not compress. */
function noise(outputLength) {
  const digits = createHash("shake256", { outputLength }).digest("hex");
  return `(data (i32.const 1024) "${digits.replace(/../g, "\\$&")}")`;
}

describe("The tasks, for an application with a manifest", () => {
  const scratch = scratchDirectory();
  const app = "2";
  let hub, module, wasm;
  const save = (name, content) => (writeFileSync(join(scratch.path, name), content), join(scratch.path, name));
  const printed = async (task, args) => (await runTask(task, args)).stdout;
  const tell = (data) => ({ app, from: "1", payload: concat([hub.bob.address, data]) });

  beforeEach(async () => {
    [hub, module] = [await loadHub(), await assemble(messengerText())];
    wasm = save("guest.wasm", module);
  });

  it("register a module, show it, and settle with no --module", async () => {
    const registered = await printed("app:register", { wasm, fuel: "500_000", memoryPages: "4", appConfig: "0x07" });
    expect(registered).to.contain(sha256(module)).and.to.contain("process --watch --app 2 --network");
    const limits = { ...DEFAULT_LIMITS, fuel: 500_000, memoryPages: 4 };
    const { code } = await taskJson("status", { app });
    expect(code).to.deep.equal({ kind: "wasm", hasManifest: true, limits, hash: sha256(module), onChain: true });
    expect(await printed("status", { app }))
      .to.contain(sha256(module))
      .and.to.contain("500,000 fuel, 4 pages");
    expect(await printed("request", tell("0x"))).to.contain("npx hardhat process --app 2 --network");
    expect((await taskJson("process", { app })).updates[0].requests[0].state).to.equal("completed");
    expect((await taskJson("status")).code).to.deep.equal({ kind: "ledger", hasManifest: false });
  });

  it("show notices apart from the result, and as text only where that is safe", async () => {
    await taskJson("app:register", { wasm });
    const { requestId } = await taskJson("request", tell(toUtf8Bytes('say "é"')));
    await taskJson("process", { app });
    for (const data of ["0x1b5b324a", "0xff"]) await taskJson("request", tell(data));
    await taskJson("process", { app });

    const said = { account: hub.bob.address, data: "0x7361792022c3a922", text: 'say "é"' };
    expect(await taskJson("status", { request: requestId })).to.deep.include({ result: "0x2a", notices: [said] });
    const line = `${said.data} "say \\"é\\""\n`;
    expect(await printed("status", { request: requestId })).to.contain(`0x2a\nNotice for ${said.account}: ${line}`);
    const { notices } = await taskJson("notices", { app, from: hub.bob.address, endpoint: hub.deployment.address });
    expect(notices.map(({ data, text }) => text ?? data)).to.deep.equal(["0xff", "0x1b5b324a", said.text]);
    const [, toBlock] = /--to-block (\d+)/.exec(await printed("notices", { app, from: "2", limit: "1" }));
    expect(await printed("notices", { app, from: "2", toBlock })).to.equal(
      `Block ${notices[2].blockNumber}, request ${requestId}: ${line}`,
    );
    expect(await printed("notices", { app, from: `0x${"12".repeat(20)}` })).to.contain("has no notice for 0x1212");
    expect(await printed("notices")).to.contain("Application 1 has no manifest");
  });

  it("name --module for a module that does not fit a transaction", async () => {
    wasm = save("large.wasm", await assemble(messengerText(noise(91_000))));
    expect(await printed("app:register", { wasm }))
      .to.contain("too large")
      .and.to.contain(`--app 2 --module ${wasm}`);
    expect((await taskJson("status", { app })).code).to.include({ kind: "wasm", onChain: false });
    expect(await printed("request", tell("0x"))).to.contain("module is not on chain. To settle it, add --module");
  });

  it("print a large module's call in short, and give all of it as JSON", async () => {
    const args = { wasm: save("large.wasm", await assemble(messengerText(noise(88_000)))), dryRun: true };
    expect(await printed("app:register", args))
      .to.contain("goes on chain with")
      .and.to.have.length.below(1_500);
    const { calls, code } = await taskJson("app:register", args);
    expect(await hub.endpoint.applicationCount()).to.equal(1n);
    await hub.admin.sendTransaction({ to: calls[0].to, data: calls[0].data });
    expect((await taskJson("status", { app })).code)
      .to.deep.equal(code)
      .and.to.include({ onChain: true });
  });

  it("keep a plain ledger's config, and serve other code that reads a ledger's payloads", async () => {
    const { config } = await taskJson("app:register", { javascript: true, tokens: "ETH" });
    const plain = await taskJson("app:register", { tokens: "ETH" });
    expect(decodeManifest(config)).to.deep.include({ code: { kind: "javascript" }, config: plain.config });
    expect((await taskJson("app:register")).config).to.equal("0x0101");
    await taskJson("deposit", { app, amount: "3" });
    await taskJson("transfer", { app, amount: "1", to: "2" });
    await taskJson("withdraw", { app, amount: "0.5" });
    await drain(hub, { applicationId: 2n, application: (request, context) => ledger(request, context) });
    expect((await taskJson("balances", { app })).assets[0].settled.amount).to.equal("1.5");
  });

  it("refuse a wrong file or flag with the cause, before any transaction", async () => {
    const sound = wasmManifest(module);
    const stranger = await assemble(
      '(module (import "env" "now" (func)) (memory (export "memory") 1) (func (export "run")))',
    );
    const unsound = { ...sound.code, hash: sha256(stranger), packed: deflateRawSync(stranger) };
    const before = await hre.ethers.provider.getBlockNumber();
    for (const [args, cause] of [
      [{ wasm: save("text.wasm", `\ufeff${messengerText()}`) }, "in the text format"],
      [{ wasm: save("empty.wasm", "") }, "is empty"],
      [{ wasm: scratch.path }, "is a folder"],
      [{ wasm: join(scratch.path, "none.wasm") }, "There is no file"],
      [{ wasm: save("guest.ts", "export function run(): void {}") }, "is source code"],
      [{ wasm: save("huge.wasm", new Uint8Array(2 ** 20 + 1)) }, "1048576"],
      [{ wasm: save("cut.wasm", module.subarray(0, 40)) }, "is malformed"],
      [{ wasm: save("stranger.wasm", stranger) }, "now"],
      [{ appConfig: encodeManifest({ ...sound, code: unsound }) }, "now"],
      [{ appConfig: manifestOf().slice(0, -2) }, "cut short"],
      [{ wasm, appConfig: manifestOf() }, "is a manifest already"],
      [{ wasm, javascript: true }, "both name the code"],
      [{ wasm, fuel: "1e9" }, "not a valid amount of fuel"],
      [{ wasm, memoryPages: "2" }, "starts with 3 pages"],
      [{ fuel: "1000" }, "--fuel limits only WebAssembly"],
    ]) {
      expect((await taskError("app:register", args)).cause).to.contain(cause);
    }
    expect(await hre.ethers.provider.getBlockNumber()).to.equal(before);
  });

  it("do not vouch for a module on chain that has another hash", async () => {
    const sound = wasmManifest(module);
    await register(hub, {}, encodeManifest({ ...sound, code: { ...sound.code, hash: sha256("0x") } }));
    const { code } = await taskJson("status", { app });
    expect(code.onChain).to.equal(false);
    expect(code.reason).to.contain(`on chain has the hash ${sha256(module)}`);
  });

  for (const [config, reason] of [
    ["0x8950452d4150500a03", "has version 3"],
    ["0x8950452d4150500a01ff", "unknown section"],
    ["0x8950452d4150500a01", "is malformed"],
  ]) {
    it(`let a user look and leave if the manifest cannot be read: ${reason}`, async () => {
      await submit(hub, hub.admin, { app: await register(hub, {}, config), amount: 5n });
      const { code } = await taskJson("status", { app });
      expect(code.kind).to.equal("unknown");
      expect(code.reason).to.contain(reason);
      expect((await taskJson("balances", { app })).assets[0].queued.baseUnits).to.equal("5");
      await hub.endpoint.freeze(2);
      expect((await taskJson("exit", { app })).refunds[0].deposit.baseUnits).to.equal("5");
    });
  }
});
