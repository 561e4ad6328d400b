import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { concat, hexlify, id, sha256, toUtf8Bytes } from "ethers";
import { EndpointClient, wasmManifest } from "../../src";
import { writeMap } from "../../src/compiler/source-map";
import { createSecretFile, readSecretFile } from "../../src/input/secret-file";
import { planUpgrade } from "../../src/operations/new-code";
import { traceRequest } from "../../src/processor/tracer";
import { unopened } from "../../src/protocol/bundle";
import { DEFAULT_LIMITS, encodeManifest } from "../../src/protocol/manifest";
import { draftMessage, sealedMessageId } from "../../src/protocol/sealed/message";
import { encodeAct, encodeGrant } from "../../src/protocol/session";
import { ETH } from "../../src/protocol/types";
import { TestApplication } from "../../src/testing";
import { pay, queueBundle, signed, takeOut } from "../helpers/bundles";
import { failed } from "../helpers/core";
import { example, folderWith } from "../helpers/guests";
import { loadHub } from "../helpers/hub";
import { drain } from "../helpers/processor";
import { register, settle, settlement, submit } from "../helpers/requests";
import { sealedApplication } from "../helpers/sealed-host";
import { runTask, taskError, taskJson } from "../helpers/tasks";
import { call, moduleWith } from "../helpers/wasm";

const trace = (request, flags = {}) => taskJson("app:trace", { request: request.id ?? request, ...flags });
const printed = async (request, flags = {}) => {
  const { stdout, stderr } = await runTask("app:trace", { request: request.id ?? request, ...flags });
  return stdout + stderr;
};
const lower = ({ address }) => address.toLowerCase();
const states = ({ messages }) => messages.map(({ state }) => state);
const hex = (text) => hexlify(toUtf8Bytes(text));

async function built(name) {
  const [build, file] = [await example(name), join(folderWith({}), `${name}.wasm`)];
  writeFileSync(file, build.module);
  writeMap(file, build.map);
  return { ...build, file };
}

describe("app:trace", () => {
  let hub, alice, bob;
  beforeEach(async () => ({ alice, bob } = hub = await loadHub()));
  const guest = (module, terms = {}) => register(hub, {}, encodeManifest(wasmManifest(module, terms)));

  it("runs a request in the state just before it, within its update", async () => {
    await submit(hub, alice, { amount: 10n });
    await drain(hub);
    const paid = await submit(hub, alice, { payload: pay(bob, 7n) });
    const refused = await submit(hub, alice, { payload: pay(bob, 7n) });
    await submit(hub, alice, { amount: 100n });
    const out = await submit(hub, alice, { payload: takeOut(5n) });
    const [{ transactionHash }] = await drain(hub);

    const first = await trace(paid);
    expect(first).to.include({ applicationId: "1", state: "completed", differs: false, sender: alice.address });
    expect(first.update).to.include({ transactionHash });
    expect(first.calls).to.deep.equal([
      { number: 1, name: "token", args: [0], answer: ETH, failed: false },
      { number: 2, name: "transfer", args: [lower(alice), lower(bob), ETH, "7"], failed: false },
    ]);
    expect(await printed(refused))
      .to.contain(`2. transfer(${lower(alice)}, ${lower(bob)}, ${ETH}, 7) failed`)
      .and.contain("Failed: insufficient balance: 3 held, 7 needed")
      .and.contain("The chain logged the same.");
    const withdrawals = [{ receiver: lower(alice), tokenAddress: ETH, amount: "5" }];
    expect(await trace(out)).to.deep.include({ withdrawals, differs: false });
  });

  it("shows a guest's calls, fuel and failing line as the kit does, under the code that each request ran", async () => {
    const [wages, escrow] = [await built("wages"), await built("escrow")];
    const app = await guest(wages.module, { upgradeDelay: 1_000 });
    const { announcement, parts } = await planUpgrade(
      new EndpointClient(hub.deployment, hub.admin),
      app,
      escrow.module,
    );
    const own = [];
    for (const { payload } of [announcement, ...parts]) own.push(await submit(hub, hub.admin, { app, payload }));
    const payload = concat(["0x02", bob.address]);
    const early = await submit(hub, alice, { app, payload });
    await time.increase(1_000);
    const late = await submit(hub, alice, { app, payload });
    const opening = await submit(hub, alice, { app, payload: concat(["0x01", bob.address]), amount: 3n });
    await drain(hub, { applicationId: app });

    for (const [request, build] of [
      [early, wages],
      [late, escrow],
    ]) {
      const { reason, fuel, trace: lines } = new TestApplication(build).run({ sender: alice.address, payload });
      const traced = await trace(request, { module: build.file });
      expect(traced).to.deep.include({ reason, fuel, trace: lines, moduleHash: build.hash, differs: false });
      expect(traced.calls.map(({ name }) => name)).to.deep.equal(["request", "payload", "get", "fail"]);
      expect(traced.calls.at(-1).args).to.deep.equal([{ data: hex(reason), text: reason }]);
      const spent = traced.calls.map((each) => each.fuel);
      expect([spent.toSorted((a, b) => a - b), spent.at(-1)]).to.deep.equal([spent, fuel]);
      expect(await printed(request, { module: build.file })).to.contain(`  at ${lines[0]}`);
    }
    expect(await printed(late, { module: wages.file }))
      .to.contain(`is not the module that ran, which has the hash ${escrow.hash}`)
      .and.not.contain("  at ");
    expect(await printed(opening))
      .to.contain(`canReceive(${lower(bob)}) = true`)
      .and.contain(`Notice to ${bob.address}: 0x01`);
    expect(await trace(own[0])).to.include({ operation: "announce", state: "completed", callCount: 0 });
  });

  it("traces a bundle, and a message where it ran", async () => {
    await submit(hub, alice, { amount: 10n });
    const second = signed(hub, alice, 1, pay(bob, 7n));
    const tooEarly = await queueBundle(hub, [second]);
    await drain(hub);
    const [{ id: message, ...passed }] = (await trace(tooEarly)).messages;
    expect(passed).to.include({ state: "outOfTurn", callCount: 0 });
    expect(await printed(message)).to.contain("Not run: its nonce was not its sender's next.");

    const forged = signed(hub, bob, 0, "0x", { chainId: 5n });
    const bundle = await queueBundle(hub, [
      second,
      signed(hub, alice, 0, takeOut(4n)),
      forged,
      second,
      signed(hub, alice, 2, takeOut(1n)),
    ]);
    await queueBundle(hub, [second]);
    const queued = await trace(message);
    await drain(hub);
    const whole = await trace(bundle);
    expect(states(whole)).to.deep.equal(["outOfTurn", "completed", "badSignature", "failed", "completed"]);
    expect(whole.differs).to.equal(false);
    for (const each of [queued, await trace(message)]) {
      expect(each).to.include({ bundleId: bundle.id, reason: "insufficient balance: 6 held, 7 needed, in base units" });
    }
    expect(await printed(bundle))
      .to.contain(`Message 3, ${message}`)
      .and.contain("It holds 5 messages.");
  });

  it("says that a whole bundle failed, of it and of its messages", async () => {
    const messages = [0, 1].map((nonce) => signed(hub, alice, nonce, takeOut(1n)));
    const [{ id: message }] = (await trace(await queueBundle(hub, messages))).messages;
    hub = await loadHub();
    const unpaid = await queueBundle(hub, messages, { maxFee: await hub.endpoint.minFee(1) });
    const garbled = await submit(hub, bob, { payload: "0xf000" });
    await drain(hub);
    for (const each of [unpaid, message]) {
      expect(await printed(each))
        .to.contain("The whole bundle failed: a bundle of 2 messages must reserve")
        .and.contain("logged the same");
    }
    expect((await trace(garbled)).reason).to.contain("unreadable bundle");
  });

  it("opens a sealed request and a session key's message with the secret, and refuses without", async () => {
    const secretFile = join(folderWith({}), "app.secret");
    createSecretFile(secretFile);
    const sealed = await sealedApplication(hub, { secret: readSecretFile(secretFile) });
    const [key, flags] = [hub.carol, { app: String(sealed.app), secretFile }];
    const terms = { key: key.address, until: 2n ** 40n, limits: [{ tokenAddress: ETH, amount: 2n }], prefixes: [] };
    await sealed.send(alice, encodeGrant(terms), { amount: 10n });
    const refused = await sealed.send(alice, pay(bob, 1n));
    await sealed.join(bob);
    const order = { order: "run", payload: encodeAct(alice.address, pay(bob, 2n)), signer: key.address };
    const draft = draftMessage(sealed.keysOf(alice), sealed.publicKey, order);
    const message = unopened(sealed.app, draft.seal(await signed(hub, key, 0, draft.payload, { app: sealed.app })));
    await sealed.bundle([message]);
    await sealed.settle();

    expect(await trace(refused, { secretFile })).to.include({
      payload: pay(bob, 1n),
      reason: `${lower(bob)} has no viewing key here, so it cannot be credited`,
      differs: false,
    });
    const acted = await trace(sealedMessageId(message.sealed), flags);
    expect(acted).to.include({ actsFor: lower(alice), payload: pay(bob, 2n), result: "0x", differs: false });
    expect(JSON.stringify(acted)).not.to.contain(sealed.keysOf(alice).key.slice(2));
    expect(await taskError("app:trace", { request: refused.id })).to.deep.equal({
      cause: "The application is confidential, so this needs its secret.",
      remedy: "Give the file that it was registered with, as --secret-file.",
    });
  });

  it("says what the chain logged, where the rerun differs", async () => {
    await submit(hub, alice, { amount: 10n });
    await drain(hub);
    const [short, idle] = [
      await submit(hub, alice, { payload: takeOut(4n) }),
      await submit(hub, alice, { payload: takeOut(7n) }),
    ];
    const reason = `${ETH} is short or unreadable on the endpoint`;
    await settle(hub, [failed(short, { result: hex(reason) }), settlement(idle)]);

    const traced = await trace(short);
    expect(traced).to.include({ state: "completed", differs: true });
    expect(traced.difference).to.include({ subject: "outcome", state: "failed", reason });
    expect(await printed(short))
      .to.contain(`This differs from the chain. It logged failed (${reason}).`)
      .and.not.contain("logged the same");
    expect(await trace(idle)).to.deep.include({
      state: "completed",
      difference: { subject: "withdrawals", state: "completed", result: "0x", withdrawals: [] },
    });
  });

  it("says when only the update's root is not the rerun's", async () => {
    const deposit = await submit(hub, alice, { amount: 10n });
    await settle(hub, [settlement(deposit)]);
    expect(await printed(deposit)).to.contain("does not lead to the root that was posted");
  });

  it("runs a queued request on top of those before it, unless they take too long", async () => {
    await submit(hub, alice, { amount: 10n });
    const cancelled = await submit(hub, alice, { amount: 100n });
    await submit(hub, alice, { payload: pay(bob, 4n) });
    const last = await submit(hub, alice, { payload: pay(bob, 7n) });
    await time.increase(2 * 86_400);
    await taskJson("cancel", { request: cancelled.id, from: alice.address });

    expect(await printed(last))
      .to.contain("Still queued, behind 3 requests.")
      .and.contain("6 held, 7 needed");
    expect(await printed(cancelled)).to.contain("Not run: it was cancelled.");
    const options = { provider: alice.provider, deployment: hub.deployment, applicationId: 1n, id: last.id, limit: 9 };
    await expect(traceRequest({ ...options, queueMs: 0 })).to.be.rejectedWith("is still queued");
    await hub.endpoint.freeze(1);
    expect(await printed(last)).to.contain("is frozen, so no processor will run it");
  });

  it("keeps the first and the last of many thousands of calls", async () => {
    const app = await guest(await moduleWith(`loop ${call("get", 0, 200, 0, 0)} br 0 end`));
    const request = await submit(hub, alice, { app });
    const { calls, callCount, fuel, reason } = await trace(request);
    expect([calls.length, fuel, reason]).to.deep.equal([200, DEFAULT_LIMITS.fuel, "the guest ran out of fuel"]);
    expect(callCount).to.be.above(7_000);
    const few = await trace(request, { limit: "3" });
    expect(few.calls.map(({ number }) => number)).to.deep.equal([1, callCount - 1, callCount]);
    expect(await printed(request, { limit: "2" }))
      .to.contain(`${(callCount - 2).toLocaleString("en-US")} calls left out`)
      .and.contain("... (200 bytes)");
  });

  it("shows a call that a guest made with a bad pointer", async () => {
    const app = await guest(await moduleWith(call("result", 0, 2) + call("credit", -1, 0, 0)));
    expect(await printed(await submit(hub, alice, { app })))
      .to.contain("1. result(0x0000)")
      .and.contain("2. credit() failed");
  });

  it("runs JavaScript as it ran, and shows users' bytes as text", async () => {
    const source = `module.exports = ({ payload }, context) => {
      if (payload[0] === 1) return [context.get][0](payload);
      if (payload[0] === 2) return context.put(Object.create(null), payload);
      context.put(Buffer.from('say "hi"'), payload);
      throw new Error(Buffer.from(context.get(Buffer.from('say "hi"'))).toString());
    };`;
    const module = join(folderWith({ "app.js": source }), "app.js");
    const app = await register(hub, {}, "0xe5c0");
    const requests = [];
    for (const payload of [hex("\x1b[2J\nCompleted."), "0x01", "0x02"])
      requests.push(await submit(hub, alice, { app, payload }));
    await taskJson("process", { app: String(app), module });

    for (const request of requests)
      expect(await trace(request, { module })).to.include({ state: "failed", differs: false });
    expect(await printed(requests[0], { module }))
      .to.contain('2. get("say \\"hi\\"") = 0x1b5b')
      .and.contain("Failed: \ufffd[2J\ufffdCompleted.")
      .and.not.contain("\x1b");
    expect((await taskError("app:trace", { request: requests[0].id })).remedy).to.contain("--module");
  });

  it("refuses bad input, with the cause", async () => {
    const [{ id: known }, other] = [await submit(hub, alice, { amount: 1n }), await moduleWith("nop")];
    const app = String(await guest(await moduleWith("")));
    const module = join(folderWith({ "other.wasm": other }), "other.wasm");
    for (const [flags, cause] of [
      [{ request: "0x12" }, "A request id has 32 bytes"],
      [{ request: id("none") }, "Application 1 has no request"],
      [{ app }, "Application 2 has no request"],
      [{ app: "9" }, "application 9"],
      [{ limit: "0" }, "not a valid number of calls"],
      [{ app, module }, `has the hash ${sha256(other)}`],
    ]) {
      expect((await taskError("app:trace", { request: known, ...flags })).cause).to.contain(cause);
    }
  });
});
