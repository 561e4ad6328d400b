import { mine, takeSnapshot, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { hexlify, id, toUtf8Bytes } from "ethers";
import { Monitor, ledger, wasmManifest } from "../../../src";
import { MachineError } from "../../../src/host/application";
import { encodeLedgerAction } from "../../../src/host/ledger-codec";
import { encodeManifest } from "../../../src/protocol/manifest";
import { encodeAnswer } from "../../../src/protocol/result";
import { ETH, Outcome } from "../../../src/protocol/types";
import { failureOf } from "../../helpers/client";
import { endpointAbi, failed } from "../../helpers/core";
import { echoGuest } from "../../helpers/echo-guest";
import { HttpFault, actAsProvider, every, faultyNode, randomLag } from "../../helpers/faulty-node";
import { loadHub } from "../../helpers/hub";
import {
  countingLedger,
  drain,
  expectHonest,
  openProcessor,
  openVerifier,
  outcomes,
  recordingLogger,
  scratchDirectory,
  until,
  verify,
  withdrawal,
} from "../../helpers/processor";
import { FEE, register, settle, settlement, submit } from "../../helpers/requests";
import { listOddToken, listPlainToken } from "../../helpers/tokens";

const text = (words) => hexlify(toUtf8Bytes(words));
const TIMED_OUT = "the application ran for over 1000 ms";
const SECOND_LOOK = "An update looks wrong; reading the chain again";
const KINDS = {
  "the ledger": async () => ({ config: "0x0101" }),
  JavaScript: async () => ({ config: "0x0101", application: (request, context) => ledger(request, context) }),
  WebAssembly: async () => ({ config: encodeManifest(wasmManifest(await echoGuest())) }),
};

/** The update that an honest processor would post now. */
async function planned(hub, options) {
  const [before, processor] = [await takeSnapshot(), await openProcessor(hub, options)];
  const [update] = await processor.drain();
  await before.restore();
  return update;
}

/** Posts `update` with changes to one settlement, and to the whole. */
function forge(hub, { settlements, newRoot, diff }, at, change, whole = {}) {
  return settle(hub, settlements.with(at, { ...settlements[at], ...change }), { newRoot, diff, ...whole });
}

/** Pays Carol out of Alice's deposit, and leaves the root as it is. */
async function steal(hub) {
  const request = await submit(hub, hub.carol, { payload: "0xee" });
  const withdrawals = [{ tokenAddress: ETH, receiver: hub.carol.address, amount: 1n }];
  return (await settle(hub, [settlement(request, { withdrawals })])).hash;
}

describe("Verifier", () => {
  const [scratch, node] = [scratchDirectory(), faultyNode()];
  const through = (hub) => ({ provider: node.as(hub.admin).payer.provider });

  it("passes JavaScript whose own reason is a byte-order mark and then the time-out's text", async () => {
    const hub = await loadHub();
    const application = () => {
      throw new Error(`\ufeff${TIMED_OUT}`);
    };
    await submit(hub, hub.alice);
    expect(outcomes(await drain(hub, { application }))).to.deep.equal(["Failed"]);
    expect(await expectHonest(hub, { application })).to.deep.equal([]);
  });

  for (const [kind, terms] of Object.entries(KINDS)) {
    describe(`on ${kind}`, () => {
      const [DEPOSIT, PAYOUT, BAD, UNLISTED] = [0, 1, 2, 3];
      const [isWasm, isJs] = [kind === "WebAssembly", kind === "JavaScript"];
      let hub, options, update, token;

      beforeEach(async () => {
        hub = await loadHub();
        const { config, application } = await terms();
        const app = await register(hub, {}, config);
        options = { applicationId: app, application };
        token = (await listOddToken(hub)).target;
        await submit(hub, hub.alice, { app, amount: 100n });
        await drain(hub, options);
        await submit(hub, hub.bob, { app, amount: 9n, maxFee: 2n * FEE });
        await submit(hub, hub.alice, { app, token, amount: 5n, ...withdrawal(2, 5n) });
        await submit(hub, hub.bob, { app, amount: 1n, payload: "0xee" });
        await submit(hub, hub.bob, { app, ...withdrawal(3, 1n) });
        update = await planned(hub, options);
      });

      async function verdictOn(...forgery) {
        const before = await takeSnapshot();
        const { hash, blockNumber } = await forge(hub, update, ...forgery);
        const verdict = await verify(hub, options);
        if (verdict.lie) expect(verdict.lie).to.include({ update: 2, transactionHash: hash, blockNumber });
        await before.restore();
        return verdict;
      }
      const refusal = (reason, outcome = Outcome.Failed) => ({
        outcome,
        result: text(reason),
        withdrawals: [],
        fee: 0n,
      });

      it("names each kind of lie, with its update and request", async () => {
        expect(outcomes([update])).to.deep.equal(["Completed", "Completed", "Failed", "Failed"]);
        const [paid] = update.settlements[PAYOUT].withdrawals;
        const loot = { tokenAddress: ETH, receiver: hub.carol.address, amount: 50n };
        const notices = [{ account: hub.carol.address, data: "0x00" }];
        for (const [subject, at, change] of [
          ["withdrawals", DEPOSIT, { withdrawals: [loot] }],
          ["withdrawals", PAYOUT, { withdrawals: [{ ...paid, receiver: hub.carol.address }] }],
          ["withdrawals", PAYOUT, { withdrawals: [] }],
          ["result", DEPOSIT, { result: "0x99" }],
          ["result", DEPOSIT, { result: encodeAnswer({ result: "0x", notices }) }],
          ["fee", DEPOSIT, { fee: FEE + 1n }],
          ["outcome", DEPOSIT, refusal("no")],
          ["outcome", PAYOUT, refusal("no")],
          ["outcome", DEPOSIT, refusal("no", Outcome.Parked)],
          ["outcome", DEPOSIT, refusal(`${token.toLowerCase()} is short or unreadable on the endpoint`)],
          ["outcome", PAYOUT, refusal("no token has the short id 2")],
          ["outcome", UNLISTED, { outcome: Outcome.Parked, fee: 0n }],
          ["outcome", UNLISTED, refusal("", Outcome.Parked)],
          ["outcome", BAD, { outcome: Outcome.Completed, result: "0x" }],
        ]) {
          const { lie, updates } = await verdictOn(at, change);
          expect({ ...lie, updates }).to.include({ subject, requestId: update.settlements[at].request.id, updates: 1 });
        }
        const [newRoot, diff] = [id("false"), "0x01"];
        expect((await verdictOn(0, {}, { newRoot })).lie).to.include({ said: newRoot, truth: update.newRoot });
        expect((await verdictOn(0, {}, { diff })).lie).to.include({ subject: "diff", said: diff, truth: update.diff });
      });

      it("passes the truth and a lower fee, and judges a time-out and another reason as its kind allows", async () => {
        const verdict = await verdictOn(DEPOSIT, { fee: 1n });
        expect(verdict).to.deep.include({ lie: undefined, updates: 2, requests: 5, unjudged: [] });
        expect(verdict.code.namedOnChain).to.equal(isWasm);

        const ruling = ({ lie, unjudged }) => (lie ? `lie: ${lie.subject}` : unjudged[0].cause);
        expect(ruling(await verdictOn(BAD, refusal("", Outcome.Parked)))).to.equal("token");
        expect(ruling(await verdictOn(BAD, refusal(TIMED_OUT)))).to.equal(isWasm ? "lie: reason" : "time");
        expect(ruling(await verdictOn(BAD, refusal(`\ufeff${TIMED_OUT}`)))).to.equal(isJs ? "engine" : "lie: reason");
        expect(ruling(await verdictOn(BAD, refusal("other words")))).to.equal(isJs ? "engine" : "lie: reason");
      });

      it("lists what hangs on a short token or a later listing, and passes a frozen application", async () => {
        const app = options.applicationId;
        await drain(hub, options);
        const short = await listOddToken(hub);
        await submit(hub, hub.alice, { app, token: short.target, amount: 5n, ...withdrawal(3, 5n) });
        await submit(hub, hub.alice, { app, token: short.target, amount: 5n, payload: "0xee" });
        await short.seize(hub.endpoint, 1n);
        expect(outcomes(await drain(hub, options))).to.deep.equal(["Parked", "Parked"]);
        await hub.endpoint.freeze(app);
        expect(await expectHonest(hub, options)).to.deep.equal(["listing", "token", "token"]);
      });
    });
  }

  it("allows only the minimum fees that were in force between a request and its update", async () => {
    const hub = await loadHub();
    const setFee = (times) => hub.endpoint.setFees(1, hub.admin, times * FEE);
    for (const times of [9n, 1n]) await setFee(times);
    const request = await submit(hub, hub.alice, { maxFee: 9n * FEE });
    for (const times of [3n, 2n]) await setFee(times);
    await verify(hub, { dataDir: scratch.path });
    const charge = (fee) => settle(hub, [failed(request, { fee, result: text("nothing was deposited") })]);

    const before = await takeSnapshot();
    await charge(3n * FEE + 1n);
    expect((await verify(hub, { dataDir: scratch.path })).lie.truth).to.equal(`at most ${3n * FEE} wei`);
    await before.restore();
    await charge(3n * FEE);
    expect(await verify(hub, { dataDir: scratch.path })).to.include({ lie: undefined, updates: 1 });
  });

  it("names the first of two lies, and never takes ETH for unlisted", async () => {
    const hub = await loadHub();
    await submit(hub, hub.alice, { amount: 10n });
    await drain(hub);
    const request = await submit(hub, hub.alice, withdrawal(0, 1n));
    await settle(hub, [failed(request, { result: text("no token has the short id 0") })]);
    await steal(hub);
    expect((await verify(hub)).lie).to.include({ update: 2, requestId: request.id, truth: "completed" });
  });

  it("passes a cancellation, but not one with a result", async () => {
    const hub = await loadHub();
    const request = await submit(hub, hub.alice, { amount: 7n });
    await time.increase(86_400);
    await hub.endpoint.connect(hub.alice).cancel(request);
    await settle(hub, [settlement(request, { outcome: Outcome.Cancelled, result: "0x01" })]);
    expect((await verify(hub)).lie).to.include({ subject: "result", said: "0x01", truth: "0x" });
  });

  it("excuses JavaScript that puts the host's refusal in its own words", async () => {
    const hub = await loadHub();
    const application = (request, context) => {
      try {
        return ledger(request, context);
      } catch {
        throw new Error("try later");
      }
    };
    const token = await listOddToken(hub);
    await submit(hub, hub.alice, { token: token.target, amount: 5n });
    await submit(hub, hub.alice, withdrawal(2, 5n));
    await token.seize(hub.endpoint, 1n);
    expect(outcomes(await drain(hub, { application }))).to.deep.equal(["Completed", "Failed"]);
    await listPlainToken(hub);
    expect(await expectHonest(hub, { application })).to.deep.equal(["token"]);
  });

  it("ends on JavaScript that never does, whatever the signer said", async () => {
    const hub = await loadHub();
    const application = () => {
      for (;;);
    };
    await submit(hub, hub.alice);
    await drain(hub, { application });
    await settle(hub, [failed(await submit(hub, hub.alice), { result: text("no") })]);
    expect(await expectHonest(hub, { application })).to.deep.equal(["time", "time"]);

    const before = await loadHub();
    await settle(before, [settlement(await submit(before, before.alice))]);
    await expect(verify(before, { application, patienceMs: 20 })).to.be.rejectedWith("did not end within 20 ms");
  });

  it("gives no verdict when this machine cannot run a request", async () => {
    const hub = await loadHub();
    await settle(hub, [settlement(await submit(hub, hub.alice))]);
    const application = () => {
      throw new MachineError("no memory");
    };
    await expect(verify(hub, { application })).to.be.rejectedWith("Gave up after 6 tries: no memory");
  });

  it("leaves out updates that are not confirmed, and says how many requests they settle", async () => {
    const hub = await loadHub();
    await submit(hub, hub.alice, { amount: 10n });
    await drain(hub);
    await steal(hub);
    expect(await verify(hub, { confirmations: 1 })).to.include({ lie: undefined, updates: 1, unconfirmed: 1 });
  });

  describe("on a faulty node", () => {
    /** Bob owns the application for one request, and the fee is higher for one update. Nothing of that shows after. */
    async function history() {
      const hub = await loadHub();
      const { endpoint, admin, bob } = hub;
      const handOver = async (from, to) => {
        await endpoint.connect(from).proposeOwner(1, to);
        await endpoint.connect(to).acceptOwner(1);
      };
      await submit(hub, hub.alice, { amount: 10n, maxFee: 2n * FEE, ...withdrawal(0, 1n) });
      await endpoint.setFees(1, admin, 2n * FEE);
      await drain(hub);
      await endpoint.setFees(1, admin, FEE);
      await handOver(admin, bob);
      const payload = encodeLedgerAction({ type: "setAccepted", tokenAddress: ETH, accepted: true });
      await submit(hub, bob, { payload });
      await handOver(bob, admin);
      return hub;
    }
    /** Leaves out the `nth` log of an event. */
    const omit = (event, nth, times) =>
      node.on(
        "eth_getLogs",
        async (_, forward) => {
          const logs = await forward();
          const lost = logs.filter(({ topics }) => topics[0] === endpointAbi.getEvent(event).topicHash)[nth];
          return logs.filter((log) => log !== lost);
        },
        times,
      );

    for (const [event, nth] of Object.entries({ OwnerSet: 1, FeesSet: 1, Withdrawn: 0 })) {
      it(`looks again, and passes, when a log of ${event} was left out`, async () => {
        const [hub, logger] = [await history(), recordingLogger()];
        await drain(hub);
        omit(event, nth, 1);
        expect(await verify(hub, { ...through(hub), logger })).to.include({ lie: undefined, updates: 2 });
        expect(logger.warnings).to.deep.equal([SECOND_LOOK]);
      });
    }

    it("passes when the gap had got into its store", async () => {
      const [hub, logger] = [await history(), recordingLogger()];
      const options = { ...through(hub), dataDir: scratch.path, logger };
      omit("OwnerSet", 1, 1);
      await verify(hub, options);
      await drain(hub);
      expect(await verify(hub, options)).to.include({ lie: undefined, updates: 2 });
      expect(logger.warnings).to.deep.equal([SECOND_LOOK]);
    });

    it("reaches the same verdict through lag, narrow pages and a rate limit", async () => {
      const hub = await history();
      await drain(hub);
      const transactionHash = await steal(hub);
      actAsProvider(node, { lag: randomLag(), maxBlocks: 5, isLimited: every(7) });
      const verifier = await openVerifier(hub, through(hub));
      expect((await verifier.watch()).lie).to.include({ update: 3, transactionHash });
    });

    it("gives no verdict on a node that is down, or lacks the registration", async () => {
      const hub = await history();
      node.on("eth_getLogs", () => Promise.reject(new HttpFault(503)));
      expect((await failureOf(verify(hub, through(hub)))).message).to.contain("Gave up");
      omit("ApplicationRegistered", 0);
      expect((await failureOf(verify(hub, through(hub)))).message).to.contain("the node lacks history");
    });

    it("goes on from its store on a pruned node, and keeps it after a lie", async () => {
      const hub = await history();
      const options = { ...through(hub), dataDir: scratch.path };
      await verify(hub, options);
      await mine(300);
      actAsProvider(node, { prunedBefore: (await hub.admin.provider.getBlockNumber()) - 200 });
      await drain(hub);
      expect(await verify(hub, options)).to.include({ lie: undefined, updates: 2, requests: 2 });
      const transactionHash = await steal(hub);
      for (let run = 0; run < 2; run++)
        expect((await verify(hub, options)).lie).to.include({ update: 3, transactionHash });
    });
  });

  it("trusts neither a processor's store nor what other code verified, and harms neither", async () => {
    const [hub, dataDir, application] = [await loadHub(), scratch.path, countingLedger()];
    await submit(hub, hub.alice, { amount: 10n });
    await drain(hub, { dataDir });
    for (let run = 0; run < 2; run++) await verify(hub, { dataDir, application });
    await drain(hub, { dataDir, application });
    expect(application.runs).to.equal(1);
    expect((await verify(hub, { dataDir, application: () => undefined })).lie).to.include({ update: 1 });
  });

  it("watches through a reorg, serves health and metrics, and ends at a lie", async () => {
    const [hub, monitor] = [await loadHub(), await Monitor.start({ port: 0 })];
    const [verifier, stop] = [await openVerifier(hub), new AbortController()];
    const get = async (path) => (await fetch(monitor.url + path)).text();
    monitor.observe(verifier);
    const watching = verifier.watch({ signal: stop.signal });
    try {
      const fork = await takeSnapshot();
      await submit(hub, hub.bob, { amount: 7n });
      await drain(hub);
      await until(() => verifier.totals.updates === 1);
      await fork.restore();
      await submit(hub, hub.alice, { amount: 10n });
      await drain(hub);
      await settle(hub, [failed(await submit(hub, hub.alice), { result: text(TIMED_OUT) })]);
      await until(() => verifier.totals.updates === 2);
      expect(await get("/healthz")).to.contain('"ok"');
      expect(await get("/metrics"))
        .to.contain("processor_updates_total 2")
        .and.contain("processor_unjudged_total 1")
        .and.not.contain("payer_balance");

      const transactionHash = await steal(hub);
      expect((await watching).lie).to.include({ update: 3, transactionHash });
      expect(await get("/healthz")).to.contain('"failing"');
    } finally {
      stop.abort();
      await monitor.close();
    }
  });
});
