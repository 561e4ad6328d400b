import { createHash } from "node:crypto";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { Wallet, id, parseEther, sha256 } from "ethers";
import { StateReader } from "../../src/client/state/reader";
import { UserError } from "../../src/errors";
import { formatTime } from "../../src/input/values";
import { Authority } from "../../src/operations/upgrade/authority";
import { Approvals, approvalOfCode } from "../../src/processor/cosign/approvals";
import { decodeManifest } from "../../src/protocol/manifest";
import { restoreRecords, sendingNothing } from "../helpers/administration";
import { DELAY, installCommittee } from "../helpers/committee";
import { loadDevnet, onNetwork } from "../helpers/devnet";
import { loadHub } from "../helpers/hub";
import { scratchDirectory } from "../helpers/processor";
import { startRelay } from "../helpers/relay-route";
import { deploySafe, executeBatch } from "../helpers/safe";
import { runTask, taskError, taskJson } from "../helpers/tasks";
import { atTerminal } from "../helpers/terminal";
import { call, moduleWith } from "../helpers/wasm";

const UPGRADE_DELAY = 8 * 86_400;
const app = "2";

describe("The tasks for new code", () => {
  const scratch = scratchDirectory();
  let hub, first, second, large;

  /** A module that answers one byte, and has some more that do not compress. */
  async function save(answer, outputLength = 1) {
    const noise = createHash("shake256", { outputLength }).digest("hex").replace(/../g, "\\$&");
    const module = await moduleWith(call("result", 0, 1), `(data (i32.const 0) "\\${answer}${noise}")`);
    const wasm = join(scratch.path, `${answer}.wasm`);
    writeFileSync(wasm, module);
    return { wasm, hash: sha256(module) };
  }
  const register = (flags) => taskJson("app:register", { wasm: first.wasm, upgradeDelay: "8d", ...flags });
  const upgrade = ({ wasm }, flags) => taskJson("app:upgrade", { app, wasm, ...flags });
  const codeNow = async () => (await taskJson("status", { app })).code;
  const refusal = (task, flags) => sendingNothing(() => taskError(task, flags));
  const settle = async () => (await taskJson("process", { app })).updates.flatMap(({ requests }) => requests);

  restoreRecords(async () => {
    hub = await loadHub();
    [first, second, large] = [await save("01"), await save("02"), await save("03", 40_000)];
  });

  it("register the terms, in a manifest of version 2 unless it is a ledger's", async () => {
    const { config, code } = await register({ notices: "20", noticeBytes: "1_000" });
    expect(decodeManifest(config)).to.include({ version: 2, upgradeDelay: UPGRADE_DELAY });
    expect(code.limits).to.include({ notices: 20, noticeBytes: 1_000 });
    const secretFile = join(scratch.path, "secret");
    const versions = [];
    for (const flags of [{ wasm: first.wasm }, { javascript: true }, { confidential: true, secretFile }])
      versions.push(decodeManifest((await taskJson("app:register", flags)).config).version);
    expect(versions).to.eql([2, 2, undefined]);

    const { applications } = await taskJson("app:list");
    expect(applications.map(({ isUpgradable }) => isUpgradable)).to.eql([false, false, false, true, false]);
    expect((await runTask("app:list")).stdout.match(/can replace its code, with 8d/g)).to.have.length(1);
  });

  it("refuse bad terms and bad files before any transaction", async () => {
    const { wasm } = first;
    await register();
    await taskJson("app:register", { wasm });
    const [empty, cut] = [join(scratch.path, "empty.wasm"), join(scratch.path, "cut.wasm")];
    writeFileSync(empty, "");
    writeFileSync(cut, "\0asm");
    for (const [task, flags, words] of [
      ["app:register", { upgradeDelay: "8d" }, "--upgrade-delay needs --wasm"],
      ["app:register", { wasm, upgradeDelay: "7d" }, "Give an --upgrade-delay above --freeze-after"],
      ["app:register", { notices: "9" }, "--notices needs --wasm or --javascript"],
      ["app:register", { javascript: true, notices: "512" }, "would not fit a transaction"],
      ["app:register", { wasm, from: "1" }, `${hub.alice.address} does not hold the registrar role.`],
      ["app:upgrade", { app }, "exactly one of --wasm and --retract"],
      ["app:upgrade", { app, wasm, retract: true }, "exactly one of --wasm and --retract"],
      ["app:upgrade", { app, wasm: empty }, "is empty"],
      ["app:upgrade", { app, wasm: cut }, "The module"],
      ["app:upgrade", { app: "3", wasm: second.wasm }, "register another with app:register --upgrade-delay"],
      ["app:upgrade", { wasm }, "can never change"],
      ["app:upgrade", { app, wasm: second.wasm, from: "1" }, hub.admin.address],
      ["app:upgrade", { app, retract: true }, "no new code that can still be taken back"],
    ]) {
      const { cause, remedy } = await refusal(task, flags);
      expect(`${cause} ${remedy}`).to.include(words);
    }
    const declined = await sendingNothing(() =>
      atTerminal("no", () => runTask("app:upgrade", { app, wasm: second.wasm })),
    );
    expect(declined.stderr).to.include(`announce the module ${second.hash}`).and.include("It was not confirmed");
  });

  it("name the registrar's role even where its holders cannot be looked up", async () => {
    const { holdersOf } = Authority.prototype;
    Authority.prototype.holdersOf = () => Promise.reject(new UserError("The node lacks logs."));
    const error = await refusal("app:register", { from: "1" }).finally(
      () => (Authority.prototype.holdersOf = holdersOf),
    );
    expect(error.cause).to.equal(`${hub.alice.address} does not hold the registrar role.`);
  });

  it("announce with no processor running, show it from the queue on, and cross the upgrade", async () => {
    await register();
    expect(await sendingNothing(() => upgrade(first))).to.include({ status: "unchanged", isInForce: true });
    const { stdout } = await runTask("app:upgrade", { app, wasm: large.wasm });
    const from = (await time.latest()) + UPGRADE_DELAY;
    expect(stdout).to.include("part 3 of 3").and.include(`${large.hash} runs every request`);
    expect(stdout).to.include(formatTime(from));

    for (const isQueued of [true, false]) {
      const upgrades = [{ hash: large.hash, from: `${from}`, isQueued, isRetracted: false }];
      expect(await codeNow()).to.deep.include({ hash: first.hash, upgradeDelay: `${UPGRADE_DELAY}`, upgrades });
      expect((await runTask("status", { app })).stdout)
        .to.include(`Warning: New code, ${large.hash}, is announced`)
        .and.include(formatTime(from));
      expect(await sendingNothing(() => upgrade(large))).to.include({ status: "unchanged", from: `${from}` });
      await settle();
    }
    const deposit = await runTask("deposit", { app, amount: "1" });
    expect(deposit.stderr).to.include(`Warning: New code, ${large.hash}`);

    await time.increaseTo(from);
    expect(await codeNow()).to.include({ hash: large.hash, firstHash: first.hash });
    await taskJson("request", { app, payload: "0x00" });
    expect((await settle()).at(-1)).to.include({ result: "0x03" });
    expect(await codeNow()).to.deep.include({ hash: large.hash, upgrades: [] });
    expect((await runTask("status", { app })).stdout).to.match(new RegExp(`Module's SHA-256 +│ ${large.hash}`));
    expect(await taskJson("app:verify", { app })).to.include({ verdict: "passed", requests: 6, unjudgedCount: 0 });
  });

  it("do so in a confidential application, where status needs no key", async () => {
    const sealed = { app, secretFile: join(scratch.path, "secret") };
    await register({ confidential: true, secretFile: sealed.secretFile });
    const { from } = await upgrade(second);
    await taskJson("process", sealed);
    expect((await codeNow()).upgrades).to.eql([{ hash: second.hash, from, isQueued: false, isRetracted: false }]);
    await time.increaseTo(BigInt(from));
    const { requestId } = await taskJson("request", { app, payload: "0x00" });
    await taskJson("process", sealed);
    expect(await taskJson("status", { request: requestId })).to.include({ result: "0x02" });
    expect(await taskJson("app:verify", sealed)).to.include({ verdict: "passed", unjudgedCount: 0 });
  });

  it("let anyone go on where a run stopped, and send no part twice", async () => {
    await register();
    const { calls } = await sendingNothing(() => upgrade(large, { dryRun: true }));
    const send = ({ to, data, value }) => hub.admin.sendTransaction({ to, data, value });
    await send(calls[0]);
    const parts = (await sendingNothing(() => upgrade(large, { dryRun: true }))).calls;
    expect(parts).to.have.length(3);
    await send(parts[0]);
    expect((await codeNow()).upgrades[0]).not.to.have.property("from");

    const rest = await upgrade(large, { from: "3" });
    expect(rest.calls.map(({ from, data }) => [from, data])).to.eql(
      parts.slice(1).map(({ data }) => [hub.carol.address, data]),
    );
    expect((await settle()).map(({ state }) => state)).to.eql(Array(4).fill("completed"));
  });

  it("warn before replacing announced code, and take it back", async () => {
    await register();
    await upgrade(large);
    const { stderr } = await runTask("app:upgrade", { app, wasm: second.wasm, sponsor: "2" });
    expect(stderr).to.include(`Warning: this drops the code that is announced now, ${large.hash}`);
    await settle();
    expect((await codeNow()).upgrades.map(({ hash }) => hash)).to.eql([second.hash]);
    await taskJson("app:upgrade", { app, retract: true });
    expect((await codeNow()).upgrades[0]).to.include({ isRetracted: true });
    await settle();
    expect(await codeNow()).to.deep.include({ hash: first.hash, upgrades: [] });
  });

  it("say that the code is not known if the state cannot be read, and show the rest", async () => {
    await register();
    const { readAvailable } = StateReader.prototype;
    StateReader.prototype.readAvailable = function (applicationId, wanted) {
      if (wanted.includes("state")) throw new UserError("The node lacks logs.");
      return readAvailable.call(this, applicationId, wanted);
    };
    try {
      const { owner, code } = await taskJson("status", { app });
      expect([owner, code.hash, code.upgradesUnknown]).to.eql([hub.admin.address, undefined, "The node lacks logs."]);
      expect((await runTask("status", { app })).stdout)
        .to.include("Warning: New code may be announced or in force")
        .and.match(/Module's SHA-256 +│ not known/);
    } finally {
      StateReader.prototype.readAvailable = readAvailable;
    }
  });

  it("give a Safe a batch with the announcement, and then supply the parts from a key", async () => {
    const devnet = await loadDevnet();
    const owners = [new Wallet(id("an owner"))];
    const safe = await deploySafe(devnet.hub.signer(), owners, 1);
    await devnet.hub.signer().sendTransaction({ to: safe, value: parseEther("1") });
    await onNetwork(devnet, "localhost", async () => {
      await register({ owner: safe, signer: "0" });
      const flags = { from: safe, outDir: scratch.path, cacheDir: scratch.path };
      const { status, files, hash } = await upgrade(large, flags);
      expect([status, files.length, hash]).to.eql(["unsent", 1, large.hash]);
      await executeBatch(devnet.hub.signer(), owners, files[0].path);

      const processor = await startRelay(devnet, {}, { applicationId: 2n });
      const { calls } = await upgrade(large, { ...flags, wait: true }).finally(processor.stop);
      expect(calls.map(({ from }) => from)).to.eql(Array(3).fill(devnet.hub.accounts[0]));
      expect(existsSync(files[0].path)).to.equal(false);
      expect(await taskJson("status", { app, cacheDir: scratch.path })).to.include({ head: "4", queueLength: 0 });
    });
  });

  describe("under a committee", () => {
    const isApproved = ({ address }, { hash }) => new Approvals(scratch.path, address).has(approvalOfCode(hash));
    const member = (from, flags) => ({ app, from, dataDir: scratch.path, ...flags });
    const install = () => installCommittee(hub, [hub.alice, hub.bob, hub.carol], { app: 2n, threshold: 2 });

    it("propose first, approve the code with the proposal, and supply the parts from --from", async () => {
      await register();
      await install();
      const { stdout, exitCode } = await runTask("app:upgrade", { app, wasm: second.wasm, json: true });
      expect(exitCode).to.equal(1);
      expect(JSON.parse(stdout)).to.include({ status: "scheduled", proposal: "1", hash: second.hash });

      for (const from of ["1", "2", "3"])
        expect((await taskJson("committee:approve", member(from, { proposal: "1" }))).code).to.eql([second.hash]);
      await taskJson("committee:object", member("2"));
      await taskJson("committee:approve", member("3", { proposal: "1", revoke: true }));
      expect([hub.alice, hub.bob, hub.carol].map((key) => isApproved(key, second))).to.eql([true, false, false]);

      await time.increase(DELAY);
      const { calls } = await upgrade(second, { from: "4" });
      expect(calls.map(({ from, purpose }) => [from, purpose])).to.eql(
        ["execute", undefined].map((purpose) => [hub.others[0].address, purpose]),
      );
      expect((await codeNow()).upgrades[0]).to.include({ hash: second.hash, isQueued: true });
    });

    it("refuse to hand over announced code, and start no co-signer that has not approved it", async () => {
      await register();
      await upgrade(second);
      const { cause, remedy } = await refusal("committee:create", { app, members: "1,2" });
      expect(cause).to.include(second.hash);
      expect(remedy).to.include("app:upgrade --retract --app 2");

      await install();
      const { exitCode, stderr } = await runTask("cosign", member("1", { serve: "0" }));
      expect(exitCode).to.equal(1);
      expect(stderr).to.include(`committee:approve --code ${second.hash}`);

      const approve = (flags) => runTask("committee:approve", member("1", flags));
      expect((await approve({ code: second.hash })).stderr).not.to.include("Warning");
      expect(isApproved(hub.alice, second)).to.equal(true);
      await approve({ code: second.hash, revoke: true });
      expect(isApproved(hub.alice, second)).to.equal(false);
      expect((await approve({ code: large.hash })).stderr).to.include("no such code pending or queued");
      expect((await approve({})).stderr).to.include("exactly one of --proposal and --code");
      expect((await approve({ code: "0x12" })).stderr).to.include("has 32 bytes");
    });
  });
});
