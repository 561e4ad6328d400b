import { readFileSync } from "node:fs";
import { join } from "node:path";
import { deflateRawSync } from "node:zlib";
import { time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { ZeroHash, concat, sha256, solidityPacked } from "ethers";
import { EndpointClient, encodeManifest, planUpgrade, wasmManifest } from "../../../src";
import { codeInWords } from "../../../src/client/code";
import { encodeSnapshot } from "../../../src/protocol/snapshot";
import { ETH, Outcome } from "../../../src/protocol/types";
import { RETRACTION, encodeUpgrade } from "../../../src/protocol/upgrade";
import { buildGuest } from "../../../src/testing";
import { fatesIn, queueBundle, settlementsOf, signed, textOf } from "../../helpers/bundles";
import { clientOf, failureOf } from "../../helpers/client";
import { FaultyNode } from "../../helpers/faulty-node";
import { folderWith } from "../../helpers/guests";
import { loadHub } from "../../helpers/hub";
import { drain, expectHonest, openProcessor, recordingLogger, scratchDirectory } from "../../helpers/processor";
import { FEE, register, submit } from "../../helpers/requests";
import { UPGRADE_DELAY, upgradeable, versionGuest } from "../../helpers/upgrades";
import { moduleWith } from "../../helpers/wasm";

const told = ({ outcome, result }) => (outcome === Outcome.Completed ? result : textOf(result) || "cancelled");
const pack = (module, hash = sha256(module)) => encodeUpgrade(hash, deflateRawSync(module));

describe("New code", () => {
  const scratch = scratchDirectory();
  let hub, first, second, large;
  before(
    async () =>
      ([first, second, large] = await Promise.all([1, 2].map((n) => versionGuest(n)).concat(versionGuest(3, 40_000)))),
  );
  beforeEach(async () => (hub = await loadHub()));

  async function open(terms = {}, module = first) {
    const guest = await upgradeable(hub, module, terms);
    const send = (payload = "0x", from = hub.admin, amount = 0n) =>
      submit(hub, from, { app: guest.app, payload, amount });
    const settle = async (more) => settlementsOf(await drain(hub, { ...guest.options, ...more })).map(told);
    return { ...guest, send, settle, code: () => clientOf(hub).code(guest.app) };
  }

  it("mends an order book whose orders cannot be cancelled, and a withdrawal that was queued in time keeps the old terms", async () => {
    const source = readFileSync("examples/guests/order-book.ts", "utf8");
    const paying = "withdraw(request.sender, token, amount);";
    const charging =
      "credit(owner(), token, Amount.from(1)); withdraw(request.sender, token, amount.sub(Amount.from(1)));";
    const folder = folderWith({
      "buggy.ts": source.replace("const CANCEL: u8 = 3;", "const CANCEL: u8 = 9;"),
      "mended.ts": `import { owner } from "processor-endpoint/guest";\n${source.replace(paying, charging)}`,
    });
    const [buggy, mended] = await Promise.all(["buggy.ts", "mended.ts"].map((name) => buildGuest(join(folder, name))));
    const config = solidityPacked(["address", "address", "uint128"], [ETH, hub.token.target, 10]);
    const { app, send, settle, bring, options } = await open({ config }, buggy.module);
    const cancel = solidityPacked(["uint8", "uint64"], [3, 1]);
    const withdraw = (amount) => solidityPacked(["uint8", "address", "uint128"], [4, ETH, amount]);
    const store = { dataDir: scratch.path, logger: recordingLogger() };

    await send(solidityPacked(["uint8", "uint128", "uint64"], [2, 7, 6]), hub.alice, 100n);
    await send("0x", hub.bob, 50n);
    await send(cancel, hub.alice);
    const from = await bring(mended.module);
    expect((await settle(store))[2]).to.equal("there is no such operation");

    await time.setNextBlockTimestamp(from - 1n);
    await send(withdraw(50), hub.bob);
    await time.setNextBlockTimestamp(from);
    await send(withdraw(41), hub.alice);
    await time.increase(86_400);
    expect(await settle(store)).to.deep.equal(["0x", "insufficient funds outside open orders: 40 free, 41 needed"]);
    await send(cancel, hub.alice);
    expect(await settle(store)).to.deep.equal(["0x"]);
    // The store alone has the new module now.
    await send(withdraw(100), hub.alice);
    expect(await settle(store)).to.deep.equal(["0x"]);

    const claims = await Promise.all([hub.bob, hub.alice].map((user) => hub.endpoint.pendingClaims(ETH, user)));
    expect([claims, store.logger.warnings]).to.deep.equal([[50n, 99n], []]);
    const replay = await openProcessor(hub, options);
    await replay.drain().finally(() => replay.close());
    expect(replay.root).to.equal((await hub.endpoint.getApplication(app)).stateRoot);
    expect(await expectHonest(hub, options)).to.deep.equal([]);
  });

  it("runs a message as of its bundle, answers queries from its date, and can be replaced again", async () => {
    const { app, send, settle, bring, options, code, hash } = await open();
    const ask = async () => {
      const processor = await openProcessor(hub, options);
      await processor.drain();
      return (await processor.query({ payload: "0x" }).finally(() => processor.close())).result;
    };
    const from = await bring(second);
    expect(await ask()).to.equal("0x01");
    const [early, late] = [0, 1].map((nonce) => signed(hub, hub.bob, nonce, "0x", { app }));
    await time.setNextBlockTimestamp(from - 1n);
    await queueBundle(hub, [early], { app });
    expect((await settle()).at(-1)).to.match(/01$/);
    await time.increase(5);
    expect([await ask(), (await code()).hash]).to.deep.equal(["0x02", hash]);
    await queueBundle(hub, [late], { app });
    expect((await settle())[0]).to.match(/02$/);
    expect([await ask(), (await code()).hash]).to.deep.equal(["0x02", sha256(second)]);

    await time.increaseTo(await bring(first));
    await send();
    expect((await settle()).at(-1)).to.equal("0x01");
    expect(await code()).to.deep.include({ hash, upgrades: [] });
  });

  it("changes nothing and blocks nothing while it is incomplete, invalid or not the announced module", async () => {
    const { send, settle, code } = await open();
    const unknownImport = Uint8Array.from(
      Buffer.from(Buffer.from(second).toString("latin1").replace("notify", "notifz"), "latin1"),
    );
    const bomb = new Uint8Array(2 ** 20 + 1);
    const bad = [
      pack(unknownImport),
      pack(second, sha256(first)),
      pack(await moduleWith("", "", "300")),
      pack(bomb),
      encodeUpgrade(sha256(second), Uint8Array.of(0xff, 0xff)),
    ];
    for (const { announcement, parts } of bad) for (const payload of [announcement, ...parts]) await send(payload);
    expect(await settle()).to.deep.equal(
      bad.flatMap(() => ["0x", "the module is invalid, or is not the announced one"]),
    );

    const { announcement, parts } = pack(large);
    const notNext = "this is not the next part of an announced module";
    for (const payload of [
      parts[0],
      announcement,
      parts[1],
      `${parts[0].slice(0, -2)}00`,
      parts[0],
      parts[0],
      parts[1],
    ])
      await send(payload);
    await time.increase(2 * UPGRADE_DELAY);
    await send();
    expect(await settle()).to.deep.equal([notNext, "0x", notNext, notNext, "0x", notNext, "0x", "0x01"]);
    expect((await code()).upgrades[0]).to.include({ hash: sha256(large), from: undefined });

    const { submittedAt } = await send(parts[2], hub.bob);
    await time.setNextBlockTimestamp(submittedAt + BigInt(UPGRADE_DELAY - 1));
    await send();
    await send();
    expect(await settle()).to.deep.equal(["0x", "0x01", "0x03"]);
  });

  it("is the owner's to announce and to take back, in the open queue, and only until it is in force", async () => {
    const { app, send, settle, bring, owner } = await open();
    const { announcement, parts } = pack(second);
    await send(announcement, hub.bob);
    await send(announcement, hub.admin, 5n);
    await send(`${announcement}00`);
    await send(concat(["0xf500", ZeroHash, ZeroHash]));
    await send(RETRACTION);
    await send("0xf5ff");
    expect(await settle()).to.deep.equal([
      "only the application's owner changes its code",
      "a request about new code takes no deposit",
      ...Array(2).fill("unreadable payload: an announcement takes two hashes, and a retraction nothing"),
      "no new code is pending",
      "payloads that start with 0xf0 to 0xf7 belong to the host",
    ]);
    await send(announcement);
    await queueBundle(
      hub,
      [announcement, parts[0]].map((each, nonce) => signed(hub, hub.admin, nonce, each, { app })),
      { app },
    );
    const [, bundle] = await settle();
    expect(fatesIn({ result: bundle })).to.deep.equal(
      Array(2).fill("failed: a request about new code goes through the queue, unsealed"),
    );

    const from = await bring(second);
    await send(RETRACTION, hub.bob);
    await owner.submit(await owner.retractionRequest(app));
    await time.increaseTo(from);
    await send();
    expect(await settle()).to.deep.equal(["0x", "only the application's owner changes its code", "0x", "0x01"]);

    await time.increaseTo(await bring(second));
    expect((await failureOf(owner.retractionRequest(app))).message).to.contain(
      "no new code that can still be taken back",
    );
    await send(RETRACTION);
    await send();
    expect((await settle()).slice(-2)).to.deep.equal(["no new code is pending", "0x02"]);
  });

  it("needs a delay in the manifest, which must exceed the wait for a freeze", async () => {
    const owner = clientOf(hub, hub.admin);
    const app = await register(hub, {}, encodeManifest(wasmManifest(first)));
    await submit(hub, hub.admin, { app, payload: pack(second).announcement });
    expect(settlementsOf(await drain(hub, { applicationId: app })).map(told)).to.deep.equal([
      "the application was registered with no upgrade delay",
    ]);
    expect(await owner.code(app)).to.equal(undefined);
    expect((await failureOf(planUpgrade(owner, app, second))).code).to.equal("noUpgradeDelay");

    const config = encodeManifest(wasmManifest(first, { upgradeDelay: 7 * 86_400 }));
    const people = { owner: hub.admin.address, signer: hub.admin.address, feeRecipient: hub.admin.address };
    expect((await failureOf(owner.admin.register({ ...people, minFee: FEE, config }))).code).to.equal(
      "shortUpgradeDelay",
    );
    const { warnings } = codeInWords(await owner.code(await register(hub, {}, config)));
    expect(warnings.join()).to.contain("before a freeze is allowed");
  });

  it("is planned from where the queue and the state have got to", async () => {
    const { app, owner, send, settle, hash } = await open();
    const left = async (module) => {
      const { announcement, parts, replaces } = await planUpgrade(owner, app, module);
      return [announcement !== undefined, parts.length, replaces];
    };
    const { announcement, parts } = await planUpgrade(owner, app, large);
    expect([await left(first), await left(large)]).to.deep.equal([
      [false, 0, undefined],
      [true, 3, undefined],
    ]);
    for (const { payload } of [announcement, parts[0]]) await send(payload);
    expect(await left(large)).to.deep.equal([false, 2, undefined]);
    await settle();
    await send(parts[1].payload);
    expect([await left(large), await left(second)]).to.deep.equal([
      [false, 1, undefined],
      [true, 1, sha256(large)],
    ]);
    expect((await failureOf(planUpgrade(owner, app, first.subarray(1)))).message).to.contain("is not WebAssembly");
    expect((await owner.code(app)).hash).to.equal(hash);
  });

  for (const crowdSize of [undefined, 1, 16]) {
    describe(
      crowdSize ? `in a confidential application with crowds of ${crowdSize}` : "in a public application",
      () => {
        it("shows with its hash and date while it is queued, and from a state whose logs are lost", async () => {
          const { app, settle, bring, code, hash, options } = await open({ crowdSize });
          expect(await code()).to.deep.include({ hash, upgradeDelay: BigInt(UPGRADE_DELAY), upgrades: [] });
          // A first update that completes nothing has the record too.
          await submit(hub, hub.alice, { app, payload: "0xf7" });
          await settle({ dataDir: scratch.path });
          expect(await code()).to.deep.include({ hash, upgrades: [] });
          await clientOf(hub).submit({ applicationId: app, assetAmount: 9n });
          await settle({ dataDir: scratch.path });
          const { snapshot: before } = await clientOf(hub).states.snapshot(app);

          await submit(hub, hub.bob, { app, payload: pack(large).announcement });
          const coming = { hash: sha256(second), from: await bring(second), next: undefined, isRetracted: false };
          expect((await code()).upgrades).to.deep.equal([{ ...coming, isQueued: true }]);
          const logger = recordingLogger();
          await settle({ dataDir: scratch.path, logger });
          expect(logger.warnings).to.deep.equal([]);

          const { snapshot: after } = await clientOf(hub).states.snapshot(app);
          const node = await new FaultyNode().start();
          try {
            node.on("eth_getLogs", () => []);
            const by = (snapshot) =>
              new EndpointClient(hub.deployment, node.as(hub.bob).payer, { snapshot: encodeSnapshot(snapshot) }).code(
                app,
              );
            expect((await by(after)).upgrades).to.deep.equal([{ ...coming, isQueued: false }]);
            expect((await failureOf(by({ ...after, leaves: before.leaves }))).message).to.contain("is false");
          } finally {
            await node.stop();
          }

          await time.increaseTo(coming.from);
          const { request } = await clientOf(hub).submit({ applicationId: app, assetAmount: 1n });
          await drain(hub, { ...options, dataDir: scratch.path });
          expect((await clientOf(hub).receipt(request.id)).result).to.equal("0x02");
          await hub.endpoint.freeze(app);
          await clientOf(hub).exit(app);
          expect(await hub.endpoint.appCustody(app, ETH)).to.equal(0n);
        });
      },
    );
  }

  it("is not hidden by a handover, nor called off by someone who became the owner only later", async () => {
    const { app, send, bring, code } = await open();
    await bring(second);
    await send(RETRACTION, hub.bob);
    await hub.endpoint.proposeOwner(app, hub.bob);
    await hub.endpoint.connect(hub.bob).acceptOwner(app);
    const status = await code();
    expect(status.upgrades).to.have.length(1);
    expect(status.upgrades[0]).to.include({ hash: sha256(second), isRetracted: false });
    expect(codeInWords(status).warnings[0]).to.contain("is announced in the queue").and.contain("withdraw before then");

    // Nor is the new owner's plan built on what may be a stranger's.
    const next = clientOf(hub, hub.bob);
    await next.submit((await planUpgrade(next, app, second)).announcement);
    expect((await planUpgrade(next, app, second)).announcement).to.equal(undefined);
  });
});
