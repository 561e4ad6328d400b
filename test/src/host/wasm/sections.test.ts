import { execFileSync } from "node:child_process";
import { truncateSync } from "node:fs";
import { join } from "node:path";
import { deflateRawSync } from "node:zlib";
import { expect } from "chai";
import { sha256 } from "ethers";
import { EndpointClient, wasmManifest } from "../../../../src";
import { planUpgrade } from "../../../../src/operations/new-code";
import { readModule } from "../../../../src/processor/load-application";
import { DEFAULT_LIMITS, encodeManifest } from "../../../../src/protocol/manifest";
import { TestApplication } from "../../../../src/testing";
import { folderWith } from "../../../helpers/guests";
import { loadHub } from "../../../helpers/hub";
import { register, submit } from "../../../helpers/requests";
import { taskError, taskJson } from "../../../helpers/tasks";
import { moduleWith, withCustom } from "../../../helpers/wasm";

const saved = (bytes) => join(folderWith({ "guest.wasm": bytes }), "guest.wasm");

function refusalOf(work) {
  try {
    work();
  } catch ({ message, remedy }) {
    return { cause: message, remedy };
  }
  throw new Error("It was not refused.");
}

describe("A module that exports _initialize", () => {
  const CAUSE = 'exports "_initialize", which the host never calls';
  const reactor = () => moduleWith("", '(func (export "_initialize"))');
  const configOf = (module) =>
    encodeManifest({
      code: { kind: "wasm", costTable: 1, hash: sha256(module), packed: deflateRawSync(module) },
      ...{ limits: DEFAULT_LIMITS, config: "0x" },
    });

  it("is refused by the tasks that build and register, with what to do", async () => {
    const [{ endpoint }, module] = [await loadHub(), await reactor()];
    const folder = folderWith({ "guest.ts": "export function run(): void {}\nexport function _initialize(): void {}" });
    for (const [task, flags] of [
      ["app:register", { wasm: saved(module) }],
      ["app:register", { appConfig: configOf(module) }],
      ["app:build", { source: join(folder, "guest.ts"), out: join(folder, "guest.wasm") }],
    ]) {
      const { cause, remedy } = await taskError(task, flags);
      expect(cause).to.contain(CAUSE);
      expect(remedy).to.contain("start function");
    }
    expect(await endpoint.applicationCount()).to.equal(1n);
  });

  it("is refused by the library, an upgrade and the test kit", async () => {
    const [hub, module, plain] = [await loadHub(), await reactor(), await moduleWith("")];
    const client = new EndpointClient(hub.deployment, hub.admin);
    const people = { owner: hub.admin.address, signer: hub.admin.address, feeRecipient: hub.admin.address };
    await expect(client.admin.register({ ...people, minFee: 0n, config: configOf(module) })).to.be.rejectedWith(CAUSE);
    const app = await register(hub, {}, encodeManifest(wasmManifest(plain, { upgradeDelay: 1e6 })));
    await expect(planUpgrade(client, app, module)).to.be.rejectedWith(CAUSE);
    expect(() => wasmManifest(module)).to.throw(CAUSE);
    expect(() => new TestApplication({ module })).to.throw(CAUSE);
    expect(() => new TestApplication({ module: plain }, { upgradeDelay: 1 }).upgrade({ module })).to.throw(CAUSE);
  });

  it("still runs and verifies if it is registered", async () => {
    const [hub, module] = [await loadHub(), await reactor()];
    const app = String(await register(hub, {}, configOf(module)));
    await submit(hub, hub.alice, { app });
    const { updates } = await taskJson("process", { app, module: saved(module) });
    expect(updates[0].requests[0].state).to.equal("completed");
    expect((await taskJson("app:verify", { app })).verdict).to.equal("passed");
  });

  it("is not one that has that name only on a global or a custom section", async () => {
    const module = await moduleWith("", '(global (export "_initialize") i32 (i32.const 0))');
    expect(wasmManifest(withCustom(module, { _initialize: Buffer.alloc(1) })).code.kind).to.equal("wasm");
  });
});

describe("A module that is too large", () => {
  const sizes = { ".debug_str": 600_000, ".debug_info": 700_000, ".debug_line": 200_000, name: 60_000, producers: 70 };
  const debug = Object.fromEntries(Object.entries(sizes).map(([name, size]) => [name, Buffer.alloc(size)]));

  it("is refused with its custom sections and a command that strips them", async () => {
    const plain = await moduleWith("");
    const module = withCustom(plain, debug);
    const file = saved(module);
    const refusal = refusalOf(() => readModule(file));
    expect(refusal.cause).to.equal(
      `The module has ${module.length} bytes, and the limit is 1048576. Custom sections, which the host ignores, take 1560138: ` +
        '".debug_info" 700016, ".debug_str" 600015, ".debug_line" 200016, "name" 60009, smaller ones 82. ' +
        `Without them it has ${plain.length}.`,
    );
    expect(refusal.remedy).to.contain("Strip them: run wasm-strip FILE").and.contain("strip = true");
    expect(refusalOf(() => wasmManifest(module))).to.deep.equal(refusal);
    await loadHub();
    expect(await taskError("app:register", { wasm: file })).to.deep.equal(refusal);

    execFileSync(process.execPath, [require.resolve("wabt/bin/wasm-strip"), file]);
    expect(sha256(readModule(file))).to.equal(sha256(plain));
  });

  it("is not told that stripping is enough, if it is not", async () => {
    const bulky = await moduleWith("", `(data "${"x".repeat(2 ** 20)}")`);
    expect(refusalOf(() => wasmManifest(bulky)).remedy)
      .to.contain("optimisation for size")
      .and.not.contain("strip");
    const { remedy } = refusalOf(() => wasmManifest(withCustom(bulky, debug)));
    expect(remedy).to.contain("optimisation for size").and.contain("Strip them too");
  });

  it("has its sections' names shown as text, even if it is cut short", async () => {
    const module = withCustom(await moduleWith(""), { [`\x1b[2J${"n".repeat(500)}`]: Buffer.alloc(2 ** 20), ...debug });
    const { cause } = refusalOf(() => wasmManifest(module.subarray(0, -9)));
    expect(cause).to.contain(`"\ufffd[2J${"n".repeat(36)}" `);
  });

  it("is refused unread if its file is huge", async () => {
    const file = saved(withCustom(await moduleWith(""), debug));
    // Sparse, and more than a file that Node reads at once may have.
    truncateSync(file, 2 ** 31 + 1);
    const { cause, remedy } = refusalOf(() => readModule(file));
    expect(cause).to.equal("The module has 2147483649 bytes, and the limit is 1048576.");
    expect(remedy).to.contain("wasm-strip");
  });
});
