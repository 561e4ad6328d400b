import { takeSnapshot, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { concat, dataLength, getBytes, toBeHex } from "ethers";
import { wasmManifest } from "../../../src";
import { BUNDLE_TIME_MS } from "../../../src/host/batch";
import { decodeOutcomes, encodeBundle, encodeOutcomes } from "../../../src/protocol/bundle";
import { encodeManifest } from "../../../src/protocol/manifest";
import { decodeAnswer } from "../../../src/protocol/result";
import { ETH, Outcome } from "../../../src/protocol/types";
import { fatesIn, pay, queueBundle, settlementsOf, signed, takeOut, textOf } from "../../helpers/bundles";
import { cancelLater } from "../../helpers/core";
import { echoGuest } from "../../helpers/echo-guest";
import { faultyNode } from "../../helpers/faulty-node";
import { loadHub } from "../../helpers/hub";
import { manifestOf } from "../../helpers/manifests";
import {
  countingLedger,
  drain,
  expectHonest,
  openProcessor,
  outcomes,
  recordingLogger,
  scratchDirectory,
  sizes,
  until,
  whileWatching,
} from "../../helpers/processor";
import { FEE, register, submit } from "../../helpers/requests";
import { listOddToken } from "../../helpers/tokens";

const ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;
const PARITY = 1n << 255n;
const RESERVED = "failed: payloads that start with 0xf0 to 0xf7 belong to the host";
const overdrawn = (held, needed) => `failed: insufficient balance: ${held} held, ${needed} needed, in base units`;

const withS = (message, change) => {
  const [r, s, v] = [message.signature.slice(0, 66), message.signature.slice(66, 130), message.signature.slice(130)];
  return { ...message, signature: concat([r, toBeHex(change(BigInt(`0x${s}`), v === "1c" ? PARITY : 0n), 32)]) };
};

describe("A stranger's bundle", () => {
  const [scratch, node] = [scratchDirectory(), faultyNode()];
  let hub, alice, bob;

  beforeEach(async () => {
    hub = await loadHub();
    ({ alice, bob } = hub);
    await submit(hub, alice, { amount: 100n });
    await drain(hub);
  });

  const rootOf = async (app = 1n) => (await hub.endpoint.getApplication(app)).stateRoot;
  const fromAlice = (count, payload, terms) =>
    Array.from({ length: count }, (_, i) => signed(hub, alice, i, payload, terms));

  /** Settles one bundle. A clean replay must reach the same root. */
  async function run(messages, options = {}, terms = {}) {
    const app = options.applicationId ?? 1n;
    await queueBundle(hub, messages, { app, ...terms });
    const settled = settlementsOf(await drain(hub, options)).at(-1);
    await replayed({ applicationId: app, application: options.application });
    return settled;
  }

  /** The balances of a processor that has only the chain. */
  async function replayed(options = {}) {
    const processor = await openProcessor(hub, options);
    expect(await processor.drain()).to.deep.equal([]);
    expect(processor.root).to.equal(await rootOf(options.applicationId));
    const { leaves } = processor.snapshot();
    return (who) => leaves.filter(({ account }) => account === who.address.toLowerCase()).map(({ amount }) => amount);
  }

  it("runs each message as a request of its signer, in order", async () => {
    const settled = await run([
      signed(hub, alice, 0, pay(bob, 30n)),
      signed(hub, bob, 0, takeOut(10n)),
      signed(hub, alice, 1, takeOut(5n)),
    ]);
    expect(decodeOutcomes(settled.result)).to.deep.equal(
      [0, 1, 1].map((withdrawals) => ({ fate: "completed", result: "0x", withdrawals })),
    );
    expect([alice, bob, hub.carol].map(await replayed())).to.deep.equal([[65n], [20n], []]);
    expect(await hub.endpoint.pendingClaims(ETH, bob)).to.equal(10n);
    expect(await hub.endpoint.pendingClaims(ETH, alice)).to.equal(5n);
  });

  const next = (terms) => signed(hub, alice, 1, pay(bob, 50n), terms);
  for (const [what, fate, make] of [
    ["repeated", "outOfTurn", () => signed(hub, alice, 0, pay(bob, 1n))],
    ["ahead of its turn", "outOfTurn", () => signed(hub, alice, 2, pay(bob, 50n))],
    ["expired", "expired", () => next({ deadline: 1n })],
    ["signed for another chain", "badSignature", () => next({ chainId: 1n })],
    ["signed for another endpoint", "badSignature", () => next({ address: hub.token.target })],
    ["signed for another application", "badSignature", () => next({ app: 2n })],
    ["given another payload", "badSignature", async () => ({ ...(await next()), payload: pay(hub.carol, 50n) })],
    [
      "given a later deadline",
      "badSignature",
      async () => ({ ...(await next({ deadline: 1n })), deadline: 2n ** 40n }),
    ],
    ["malleated to the high s", "badSignature", async () => withS(await next(), (s) => ORDER - s)],
    ["malleated to the other parity", "badSignature", async () => withS(await next(), (s, v) => s | (v ^ PARITY))],
    ["signed with zeros", "badSignature", async () => ({ ...(await next()), signature: toBeHex(0, 64) })],
  ]) {
    it(`leaves no trace of a message that is ${what}`, async () => {
      const [first, last] = [signed(hub, alice, 0, pay(bob, 1n)), signed(hub, alice, 1, pay(bob, 2n))];
      const before = await takeSnapshot();
      await run([first, last]);
      const without = await rootOf();
      await before.restore();
      expect(fatesIn(await run([first, make(), last]))).to.deep.equal(["completed", fate, "completed"]);
      expect(await rootOf()).to.equal(without);
    });
  }

  it("changes nothing when it is queued again", async () => {
    const messages = fromAlice(2, pay(bob, 1n));
    await run(messages);
    const root = await rootOf();
    expect([fatesIn(await run(messages)), await rootOf()]).to.deep.equal([["outOfTurn", "outOfTurn"], root]);
  });

  it("uses only the nonce of a message that is overdrawn, even once it could be paid", async () => {
    const early = signed(hub, bob, 0, pay(alice, 7n));
    const settled = await run([early, signed(hub, alice, 0, pay(bob, 9n)), early, signed(hub, bob, 1, pay(alice, 1n))]);
    expect(fatesIn(settled)).to.deep.equal([overdrawn(0, 7), "completed", "outOfTurn", "completed"]);
    expect([alice, bob].map(await replayed())).to.deep.equal([[92n], [8n]]);
  });

  it("holds a deadline against the time at which it was queued, to the second", async () => {
    const deadline = BigInt(await time.latest()) + 100n;
    await time.setNextBlockTimestamp(deadline);
    await queueBundle(
      hub,
      [deadline - 1n, deadline].map((deadline) => signed(hub, alice, 0, pay(bob, 1n), { deadline })),
    );
    await time.increase(1_000);
    expect(fatesIn(settlementsOf(await drain(hub))[0])).to.deep.equal(["expired", "completed"]);
  });

  it("fails a message that holds a bundle, and runs nothing inside it", async () => {
    const inner = signed(hub, alice, 0, pay(bob, 1n));
    const settled = await run([signed(hub, bob, 0, encodeBundle([await inner])), inner]);
    expect(fatesIn(settled)).to.deep.equal(["failed: unreadable payload: no operation starts with 0xf0", "completed"]);
  });

  it("fails whole if it carries a deposit or is malformed, and blocks nothing", async () => {
    const [messages, root] = [fromAlice(2, pay(bob, 1n)), await rootOf()];
    await queueBundle(hub, messages, { amount: 7n });
    await submit(hub, bob, { payload: encodeBundle(await Promise.all(messages)).slice(0, -2), maxFee: 2n * FEE });
    await submit(hub, bob, { payload: "0xf0" });
    expect(
      settlementsOf(await drain(hub)).map(({ outcome, result, fee }) => [outcome, textOf(result), fee]),
    ).to.deep.equal([
      [Outcome.Failed, "a bundle carries no deposit", FEE],
      [Outcome.Failed, "unreadable bundle: message 1 is cut short", FEE],
      [Outcome.Failed, "unreadable bundle: message 0 is cut short", FEE],
    ]);
    expect([await rootOf(), await hub.endpoint.pendingClaims(ETH, hub.carol)]).to.deep.equal([root, 7n + FEE]);
    expect(fatesIn(await run(messages))).to.deep.equal(["completed", "completed"]);
  });

  it("uses no nonce if it is cancelled", async () => {
    const messages = fromAlice(1, pay(bob, 1n));
    await cancelLater(hub, await submit(hub, alice, { payload: encodeBundle(await Promise.all(messages)) }));
    expect(outcomes(await drain(hub))).to.deep.equal(["Cancelled"]);
    expect(fatesIn(await run(messages))).to.deep.equal(["completed"]);
  });

  describe("and its fee", () => {
    it("pays the minimum for each message, sound or not, and gets the rest back", async () => {
      const earned = await hub.endpoint.pendingClaims(ETH, hub.admin);
      await run([...fromAlice(2, pay(bob, 60n)), next({ chainId: 1n })], {}, { maxFee: 5n * FEE });
      expect(await hub.endpoint.pendingClaims(ETH, hub.admin)).to.equal(earned + 3n * FEE);
      expect(await hub.endpoint.pendingClaims(ETH, hub.carol)).to.equal(2n * FEE);
    });

    it("fails whole if it is a wei short", async () => {
      const root = await rootOf();
      const { result, fee } = await run(fromAlice(3, pay(bob, 1n)), {}, { maxFee: 3n * FEE - 1n });
      expect(textOf(result)).to.equal("a bundle of 3 messages must reserve the minimum fee for each");
      expect([fee, await rootOf()]).to.deep.equal([FEE, root]);
    });

    it("settles at what it reserved after the minimum is raised", async () => {
      await queueBundle(hub, fromAlice(3, pay(bob, 1n)));
      await hub.endpoint.setFees(1, hub.admin, 10n * FEE);
      const [settled] = settlementsOf(await drain(hub));
      expect([fatesIn(settled), settled.fee]).to.deep.equal([Array(3).fill("completed"), 3n * FEE]);
    });
  });

  describe("that is too large for an update", () => {
    it("leaves the last messages their nonces, is not charged for them, and blocks nothing", async () => {
      const messages = fromAlice(5, takeOut(1n));
      await queueBundle(hub, messages);
      await submit(hub, bob, { amount: 1n });
      const updates = await drain(hub, { maxGas: 480_000 });
      const [settled] = settlementsOf(updates);
      expect([sizes(updates), outcomes(updates)]).to.deep.equal([
        [1, 1],
        ["Completed", "Completed"],
      ]);
      expect(fatesIn(settled)).to.deep.equal(["completed", "completed", "noRoom", "noRoom", "noRoom"]);
      expect(await hub.endpoint.pendingClaims(ETH, hub.carol)).to.equal(3n * FEE);
      expect(await expectHonest(hub)).to.deep.equal(["room"]);
      expect(fatesIn(await run(messages.slice(2)))).to.deep.equal(Array(3).fill("completed"));
    });

    it("is not cut for the requests ahead of it, but waits for the next update", async () => {
      await submit(hub, bob, { amount: 1n });
      await queueBundle(hub, fromAlice(2, takeOut(1n)));
      const updates = await drain(hub, { maxGas: 480_000 });
      expect(sizes(updates)).to.deep.equal([1, 1]);
      expect(fatesIn(updates[1].settlements[0])).to.deep.equal(["completed", "completed"]);
    });

    it("stays within the size of a transaction, whatever its messages return", async () => {
      const applicationId = await register(hub, {}, manifestOf());
      const application = () => new Uint8Array(4_096).fill(1);
      await queueBundle(hub, fromAlice(40, "0x", { app: applicationId }), { app: applicationId });
      const [{ transactionHash, settlements }] = await drain(hub, { applicationId, application });
      expect(fatesIn(settlements[0])).to.deep.equal([...Array(29).fill("completed"), ...Array(11).fill("noRoom")]);
      expect(dataLength((await hub.admin.provider.getTransaction(transactionHash)).data)).to.be.below(128 * 1024);
    });

    for (const method of ["eth_sendTransaction", "eth_estimateGas"]) {
      for (const words of ["oversized data", "no"]) {
        it(`is halved until a node that answers ${method} with "${words}" takes it`, async () => {
          await queueBundle(hub, fromAlice(16, takeOut(1n)));
          await queueBundle(
            hub,
            Array.from({ length: 6 }, (_, i) => signed(hub, alice, 4 + i, pay(bob, 1n))),
          );
          node.on(method, ({ params }, forward) =>
            dataLength(params[0].data) > 1_500 ? Promise.reject(new Error(words)) : forward(),
          );
          await whileWatching(hub, node.as(hub.admin), ({ totals }) => until(() => totals.requests.completed === 2));
          const logs = await hub.endpoint.queryFilter(hub.endpoint.filters.RequestSettled(1));
          expect(logs.slice(-2).map(({ args }) => fatesIn(args))).to.deep.equal([
            [...Array(4).fill("completed"), ...Array(12).fill("noRoom")],
            Array(6).fill("completed"),
          ]);
        });
      }
    }

    it("starts no more messages once it has run for long", async () => {
      const applicationId = await register(hub, {}, manifestOf());
      const real = performance.now.bind(performance);
      let spent = 0;
      performance.now = () => real() + spent;
      const application = () => void (spent += 0.6 * BUNDLE_TIME_MS);
      const messages = fromAlice(3, "0x", { app: applicationId });
      const settled = await run(messages, { applicationId, application }).finally(() => delete performance.now);
      expect(fatesIn(settled)).to.deep.equal(["completed", "completed", "noRoom"]);
    });
  });

  it("fails only the withdrawal of a short token, and replays so once the token is whole", async () => {
    const token = await listOddToken(hub);
    await submit(hub, alice, { token: token.target, amount: 10n });
    await drain(hub);
    await token.seize(hub.endpoint, 1n);
    const payloads = [takeOut(1n), takeOut(4n, 2), pay(bob, 8n, 2)];
    expect(fatesIn(await run(payloads.map((payload, i) => signed(hub, alice, i, payload))))).to.deep.equal([
      "completed",
      `failed: ${token.target.toLowerCase()} is short or unreadable on the endpoint`,
      "completed",
    ]);
    await token.mint(hub.endpoint, 1n);
    expect([alice, bob].map(await replayed())).to.deep.equal([[99n, 2n], [8n]]);
    expect(await expectHonest(hub)).to.deep.equal(["token"]);
  });

  describe("for other code", () => {
    it("runs in a ledger with a manifest, where nonces start at zero again", async () => {
      await run(fromAlice(1, pay(bob, 1n)));
      const app = await register(hub, {}, manifestOf({ kind: "ledger", config: "0x0101" }));
      await submit(hub, alice, { app, amount: 1n });
      const settled = await run(fromAlice(2, pay(bob, 1n), { app }), { applicationId: app });
      expect(fatesIn(settled)).to.deep.equal(["completed", overdrawn(0, 1)]);
    });

    it("gives a guest each message, and logs each one's result and notices", async () => {
      const app = await register(hub, {}, encodeManifest(wasmManifest(await echoGuest())));
      const messages = ["0x0102", "0xee", "0xf0", "0x03"].map((payload, i) => signed(hub, bob, i, payload, { app }));
      const settled = await run(messages, { applicationId: app });
      const said = decodeOutcomes(settled.result);
      expect(said.map(({ fate }) => fate)).to.deep.equal(["completed", "failed", "failed", "completed"]);
      expect(fatesIn(settled)[2]).to.equal(RESERVED);
      expect([said[0], said[3]].map(({ result }) => decodeAnswer(result))).to.deep.equal([
        { result: "0x0102", notices: [{ account: bob.address, data: "0x01" }] },
        { result: "0x03", notices: [{ account: bob.address, data: "0x03" }] },
      ]);
    });

    it("holds each message of JavaScript with a manifest to the limits by itself", async () => {
      const app = await register(hub, {}, manifestOf({ limits: { changedLeaves: 1 } }));
      const application = ({ payload }, context) => {
        while (payload[0] === 0xee);
        for (const key of payload) context.put(Uint8Array.of(key), Uint8Array.of(1));
      };
      const messages = ["0x01", "0x0203", "0xee", "0x04"].map((payload, i) => signed(hub, bob, i, payload, { app }));
      const options = { applicationId: app, application };
      expect(fatesIn(await run(messages, options))).to.deep.equal([
        "completed",
        "failed: over 1 changed leaves",
        "failed: the application ran for over 1000 ms",
        "completed",
      ]);
      expect(await expectHonest(hub, options)).to.deep.equal(["time"]);
    });

    it("is a payload like any other to JavaScript with no manifest", async () => {
      const app = await register(hub, {}, "0x");
      const messages = await Promise.all(fromAlice(2, "0x", { app }));
      const options = { applicationId: app, application: ({ sender, payload }) => getBytes(concat([sender, payload])) };
      const { result, fee } = await run(messages, options);
      expect([result, fee]).to.deep.equal([concat([hub.carol.address, encodeBundle(messages)]), FEE]);
      expect(await expectHonest(hub, options)).to.deep.equal([]);
    });

    it("is not cut when such JavaScript returns what looks like a bundle's result", async () => {
      const app = await register(hub, {}, "0x");
      const lookalike = encodeOutcomes(Array(4).fill({ fate: "completed", result: "0x", withdrawals: 0 }));
      await submit(hub, bob, { app, payload: "0xf0" });
      node.on("eth_sendTransaction", () => Promise.reject(new Error("oversized data")), 4);
      const options = { ...node.as(hub.admin), applicationId: app, application: () => getBytes(lookalike) };
      const logger = recordingLogger();
      expect(outcomes(await drain(hub, { ...options, logger }))).to.deep.equal(["Completed"]);
      expect(logger.reasons).to.deep.equal(Array(4).fill("oversized data"));
      expect(logger.warnings).to.deep.equal(Array(4).fill("Trying again"));
    });
  });

  it("keeps its nonces, and the minimum fee, through a restart from the store", async () => {
    const app = await register(hub, {}, manifestOf({ config: "0x0101" }));
    const [application, logger] = [countingLedger(), recordingLogger()];
    const options = { applicationId: app, application, logger, dataDir: scratch.path };
    const messages = fromAlice(3, pay(bob, 1n), { app });
    await submit(hub, alice, { app, amount: 9n });
    await queueBundle(hub, messages.slice(0, 2), { app });
    await drain(hub, options);

    await queueBundle(hub, messages, { app, maxFee: FEE });
    await queueBundle(hub, messages, { app });
    application.runs = 0;
    const [cheap, paid] = settlementsOf(await drain(hub, options));
    expect([cheap.outcome, fatesIn(paid)]).to.deep.equal([Outcome.Failed, ["outOfTurn", "outOfTurn", "completed"]]);
    expect([application.runs, logger.warnings]).to.deep.equal([1, []]);
    await replayed({ applicationId: app, application });
  });
});
