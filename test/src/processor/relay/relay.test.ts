import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { mine, setBalance, takeSnapshot, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { N, Signature, concat, parseEther, toBeHex } from "ethers";
import { EndpointClient } from "../../../../src/client";
import { submitBundle } from "../../../../src/client/relay/submit-bundle";
import { signRequest } from "../../../../src/client/submit";
import { encodeLedgerAction } from "../../../../src/host/ledger-codec";
import { Monitor } from "../../../../src/processor/monitor";
import { decodeBundle } from "../../../../src/protocol/bundle";
import { ETH } from "../../../../src/protocol/types";
import { HttpFault, actAsProvider, every, faultyNode, randomLag } from "../../../helpers/faulty-node";
import { loadHub } from "../../../helpers/hub";
import { drain, expectHonest, recordingLogger, scratchDirectory, until } from "../../../helpers/processor";
import { ask, bundlesOf, fund, keyOf, messageOf, relays, transfer } from "../../../helpers/relay";
import { FEE, submit } from "../../../helpers/requests";

const [ann, ben, nobody] = ["ann", "ben", "nobody"].map(keyOf);

describe("a relay", () => {
  const open = relays();
  const scratch = scratchDirectory();
  const node = faultyNode();
  let hub;
  beforeEach(async () => {
    hub = await loadHub();
    await fund(hub, ann, 1_000n);
  });
  const started = async (...args) => {
    const relay = await open(hub, ...args);
    await relay.drain();
    return relay;
  };
  const pay = (nonce, amount = 1n, terms = {}) => messageOf(hub, ann, nonce, transfer(ben, amount), terms);
  const balanceOf = async (relay, { address }) => (await relay.get(`/accounts/${address}`)).balances[0]?.amount;
  const sizes = async () => (await bundlesOf(hub)).map(({ payload }) => decodeBundle(1n, payload).length);
  const clientOf = (signer) => new EndpointClient(hub.deployment, signer);

  it("lets a payment be spent at once, and settles both in one bundle whose fees come back", async () => {
    const relay = await started();
    const fees = await hub.endpoint.pendingClaims(ETH, hub.admin);
    const first = await relay.post(await pay(0, 30n));
    const second = await relay.post(await messageOf(hub, ben, 0, transfer(ann, 10n)));
    expect([first.status, second.status, await relay.stateOf(first)]).to.deep.equal([202, 202, "queued"]);
    expect(await relay.get(`/accounts/${ben.address}`)).to.deep.include({ nonce: "1", pending: [second.id] });

    await relay.drain();
    const [{ requestId }] = await bundlesOf(hub);
    expect(await relay.get(`/messages/${second.id}`)).to.include({ state: "completed", requestId });
    expect([await sizes(), await balanceOf(relay, ben)]).to.deep.equal([[2], "20"]);
    expect(await hub.endpoint.pendingClaims(ETH, hub.admin)).to.equal(fees + 2n * FEE);
    await expectHonest(hub);
  });

  it("runs a message once, however often it is posted", async () => {
    const relay = await started();
    const message = await pay(0);
    const answers = await Promise.all([relay.post(message), relay.post(message)]);
    await relay.drain();
    answers.push(await relay.post(message));
    await relay.drain();
    expect(new Set(answers.map(({ status, id }) => `${status} ${id}`)).size).to.equal(1);
    expect([await sizes(), await balanceOf(relay, ben)]).to.deep.equal([[1], "1"]);
  });

  it("refuses what could not run, with the cause, and spends no gas", async () => {
    const relay = await started();
    const sound = await pay(0);
    const { r, s, v } = Signature.from(sound.signature);
    const twin = concat([r, toBeHex(N - BigInt(s), 32), toBeHex(55 - v)]);
    for (const [message, code, cause] of [
      [await pay(0, 1n, { deadline: 1n }), "expired", "1970"],
      [await pay(0, 1n, { lifetime: 4_000 }), "deadlineTooFar", "an hour"],
      [await pay(1), "outOfTurn", "next nonce is 0"],
      [await pay(0, 1_001n), "wouldFail", "insufficient balance: 1000 held"],
      [await messageOf(hub, ann, 0, "0xf0"), "wouldFail", "It would fail"],
      [{ ...sound, signature: twin }, "badSignature", "not valid"],
      [await pay(0, 1n, { applicationId: 2n }), "wrongApplication", "application 1"],
      [await pay(0, 1n, { domain: { chainId: 1n } }), "holdsNothing", "holds nothing"],
      [await pay(0, 1n, { domain: { address: ben.address } }), "holdsNothing", "holds nothing"],
      [await messageOf(hub, nobody, 0, transfer(ben, 1n)), "holdsNothing", nobody.address],
    ]) {
      const answer = await relay.post(message);
      expect([answer.code, Math.floor(answer.status / 100)]).to.deep.equal([code, 4]);
      expect(answer.cause).to.contain(cause);
    }
    const block = await time.latestBlock();
    await relay.drain();
    expect(await time.latestBlock()).to.equal(block);
    expect((await relay.post(sound)).status).to.equal(202);
  });

  it("sends a full bundle without waiting, and the rest after its wait", async () => {
    const relay = await started({ waitMs: 60_000 });
    const answers = [];
    for (let nonce = 0; nonce < 200; nonce++) answers.push(await relay.post(await pay(nonce)));
    relay.watch();
    await until(async () => (await relay.stateOf(answers[0])) === "completed");
    const [full, ...others] = await sizes();
    expect([full > 150, others, await relay.stateOf(answers[199])]).to.deep.equal([true, [], "queued"]);
    await relay.stop();

    const hasty = await started({ waitMs: 1 }, { pollMs: 60_000 });
    hasty.watch();
    const last = await hasty.post(await pay(full));
    await until(async () => (await hasty.stateOf(last)) === "completed");
  });

  it("limits each account, and keeps its gas budget through a restart", async () => {
    const settings = [{ messagesPerMinute: 2, gasPerDay: 150_000 }, { dataDir: scratch.path }];
    const relay = await started(...settings);
    for (const nonce of [0, 1]) await relay.post(await pay(nonce, 5n));
    const third = await relay.post(await pay(2));
    expect([third.status, third.code]).to.deep.equal([429, "rateLimit"]);
    expect(Number(third.headers.get("retry-after"))).to.be.within(1, 60);
    expect((await relay.post(await messageOf(hub, ben, 0, transfer(ann, 1n)))).status).to.equal(202);
    await relay.drain();
    await relay.stop();
    expect(await (await started(...settings)).post(await pay(2))).to.include({ status: 503, code: "gasBudget" });
  });

  it("says what became of a message that the queue overtook", async () => {
    await fund(hub, hub.bob, 50n);
    const relay = await started();
    const overdrawn = await relay.post(await messageOf(hub, hub.bob, 0, transfer(ben, 50n)));
    const replaced = await relay.post(await pay(0, 1n));
    const copied = await pay(1, 3n);
    const answer = await relay.post(copied);
    await submit(hub, hub.bob, { payload: transfer(ann, 1n) });
    await submitBundle(clientOf(hub.carol), [await pay(0, 2n), copied]);
    await relay.drain();
    const states = await Promise.all([overdrawn, replaced, answer].map(relay.stateOf));
    expect(states).to.deep.equal(["failed", "cancelled", "completed"]);
    expect([await sizes(), await balanceOf(relay, ben)]).to.deep.equal([[2, 1], "5"]);
  });

  it("sends neither an expired message nor those behind it", async () => {
    const relay = await started();
    const [first, second] = [await relay.post(await pay(0, 1n, { lifetime: 20 })), await relay.post(await pay(1, 2n))];
    await time.increaseTo(Math.max(await time.latest(), Math.floor(Date.now() / 1000)) + 60);
    await relay.drain();
    expect([await relay.stateOf(first), await sizes()]).to.deep.equal(["cancelled", []]);
    await relay.post(await pay(0, 4n));
    await relay.drain();
    expect([await relay.stateOf(second), await balanceOf(relay, ben)]).to.deep.equal(["queued", "4"]);
  });

  it("does not revive a dropped message at a restart, in the place of one that it took since", async () => {
    const options = { dataDir: scratch.path };
    const relay = await started({}, options);
    await relay.post(await pay(0, 1n, { lifetime: 20 }));
    const dropped = await relay.post(await pay(1, 2n));
    await time.increaseTo(Math.max(await time.latest(), Math.floor(Date.now() / 1000)) + 60);
    await relay.drain();
    await relay.post(await pay(0, 4n));
    await relay.drain();
    const taken = await relay.post(await pay(1, 8n));
    await relay.stop();
    const next = await started({}, options);
    expect(await Promise.all([dropped, taken].map(next.stateOf))).to.deep.equal(["cancelled", "completed"]);
  });

  describe("when each run seems to take seconds", () => {
    const slowDown = () => {
      let now = performance.now();
      performance.now = () => (now += 2_500);
    };
    afterEach(() => delete performance.now);

    it("rests after a message that failed, so that the processor gets its turn", async () => {
      const [relay, overdraft] = [await started(), await pay(0, 1_001n)];
      let now = performance.now();
      performance.now = () => now;
      const { pending } = relay.processor.relay.pool;
      const rehearse = pending.rehearse.bind(pending);
      pending.rehearse = (...args) => ((now += 3_000), rehearse(...args));
      const codes = [(await relay.post(overdraft)).code, (await relay.post(overdraft)).code];
      now += 3_000;
      expect([...codes, (await relay.post(overdraft)).code]).to.deep.equal(["wouldFail", "busy", "wouldFail"]);
    });

    it("runs what it holds a part at a time, and loses none", async () => {
      const relay = await started();
      for (const nonce of [0, 1, 2]) await relay.post(await pay(nonce));
      await fund(hub, ann, 1n);
      await drain(hub);
      slowDown();
      await relay.drain();
      expect([await sizes(), await balanceOf(relay, ben)]).to.deep.equal([[2, 1], "3"]);
    });
  });

  it("does not call a message cancelled that ran just before a freeze", async () => {
    await drain(hub);
    await mine(5);
    const [relay, message] = [await open(hub, {}, { confirmations: 5 }), await pay(0)];
    await relay.drain();
    await mine(5);
    await relay.drain();
    const answer = await relay.post(message);
    await submitBundle(clientOf(hub.carol), [message]);
    await drain(hub);
    await hub.endpoint.freeze(1);
    await expect(relay.drain()).to.be.rejectedWith("frozen");
    expect(await relay.stateOf(answer)).to.equal("queued");
  });

  it("sends no bundle whose own gas would come out of an update's", async () => {
    await drain(hub);
    const relay = await started({}, { payer: hub.bob, logger: recordingLogger() });
    const { maxFeePerGas } = await hub.bob.provider.getFeeData();
    await setBalance(hub.bob.address, FEE + 12_010_000n * maxFeePerGas);
    await relay.post(await pay(0));
    await relay.drain();
    expect([await sizes(), relay.processor.relay.totals.held]).to.deep.equal([[], 1]);
  });

  it("waits for a bundle's confirmations, and sends it again if a reorg takes it", async () => {
    await drain(hub);
    await mine(2);
    const relay = await open(hub, { waitMs: 1 }, { confirmations: 2 });
    relay.watch();
    await until(async () => (await mine(), (await relay.get("/relay")).status === 200));
    const before = await takeSnapshot();
    const answer = await relay.post(await pay(0));
    await until(() => relay.processor.relay.totals.bundles === 1);
    await before.restore();
    await until(async () => (await mine(), (await relay.stateOf(answer)) === "completed"));
    expect([await sizes(), relay.processor.relay.totals.bundles]).to.deep.equal([[1], 2]);
  });

  it("sends after a restart what it had accepted, in order, and learns what ran while it was down", async () => {
    const options = { dataDir: scratch.path };
    const relay = await started({}, options);
    const first = await pay(0, 9n);
    const messages = [first, await pay(1, 9n, { lifetime: 900 }), await messageOf(hub, ben, 0, transfer(ann, 18n))];
    const answers = [];
    for (const message of messages) answers.push(await relay.post(message));
    await relay.stop();
    await submitBundle(clientOf(hub.carol), [first]);
    await drain(hub);
    const next = await started({}, options);
    expect(await Promise.all(answers.map(next.stateOf))).to.deep.equal(["completed", "completed", "completed"]);
    expect(await sizes()).to.deep.equal([1, 2]);
  });

  it("does not call a message cancelled that ran unseen", async () => {
    const options = { dataDir: scratch.path };
    const [relay, message] = [await started({}, options), await pay(0)];
    const { id } = await relay.post(message);
    await relay.stop();
    await submitBundle(clientOf(hub.carol), [message]);
    await drain(hub, options);
    expect(await (await started({}, options)).get(`/messages/${id}`)).to.include({ status: 404, code: "unknown" });
  });

  it("forgets a message a day after its deadline, and starts afresh on a damaged journal", async () => {
    const options = { dataDir: scratch.path, logger: recordingLogger() };
    const relay = await started({}, options);
    const answer = await relay.post(await pay(0, 1n, { lifetime: 60 }));
    await relay.drain();
    await time.increase(2 * 86_400);
    await relay.drain();
    expect((await relay.get(`/messages/${answer.id}`)).code).to.equal("unknown");
    await relay.stop();
    writeFileSync(join(scratch.path, "relay.mdb"), "x".repeat(20_000));
    expect((await (await started({}, options)).post(await pay(1))).status).to.equal(202);
    expect(options.logger.warnings).to.deep.equal(["Mending the relay's journal, because it is damaged"]);
  });

  it("leaves the payer the gas for an update, and fetches its fees when it needs them", async () => {
    const logger = recordingLogger();
    await hub.endpoint.setFees(1, hub.bob, parseEther("1"));
    await setBalance(hub.bob.address, parseEther("1.5"));
    const relay = await started({ waitMs: 1 }, { payer: hub.bob, logger });
    for (const nonce of [0, 1]) {
      const answer = await relay.post(await pay(nonce));
      await relay.drain();
      expect(await relay.stateOf(answer)).to.equal("completed");
    }
    await hub.endpoint.setFees(1, hub.carol, parseEther("1"));
    await hub.endpoint.claim(ETH, hub.bob);
    await setBalance(hub.bob.address, parseEther("1"));
    await relay.post(await pay(2));
    await submit(hub, hub.alice, { amount: 1n, maxFee: parseEther("1") });
    expect(await relay.drain()).to.have.length(1);
    expect(logger.reasons[0]).to.contain("too little ETH");
    expect(await relay.post(await pay(3))).to.include({ code: "gasBudget", cause: "The relay is short of ETH." });
  });

  it("settles each message once behind a provider that lags, limits, and loses answers", async () => {
    const provider = actAsProvider(node, { lag: randomLag(), isLimited: every(11) });
    const [usual, isLost] = [node.fault, every(2)];
    node.fault = async (call, forward) => {
      const answer = await usual(call, forward);
      if (call.method === "eth_sendTransaction" && isLost()) throw new HttpFault();
      return answer;
    };
    await mine(3);
    const relay = await open(hub, { waitMs: 1 }, { ...node.as(hub.admin), replaceAfterMs: 200 });
    relay.watch();
    for (let nonce = 0; nonce < 4; nonce++) {
      const message = await pay(nonce);
      let answer;
      await until(async () => (answer = await relay.post(message)).status === 202);
      await until(async () => (await relay.stateOf(answer)) === "completed");
    }
    provider.lag = () => 0;
    expect(await balanceOf(relay, ben)).to.equal("4");
    await expectHonest(hub);
  });

  it("takes nothing before it has read the chain, or once the application is frozen", async () => {
    const relay = await open(hub);
    expect(await relay.post(await pay(0))).to.include({ status: 503, code: "busy" });
    await relay.drain();
    const answer = await relay.post(await pay(0));
    await hub.endpoint.freeze(1);
    await expect(relay.drain()).to.be.rejectedWith("frozen");
    expect((await relay.post(await pay(1))).cause).to.equal("The application is frozen.");
    expect(await relay.stateOf(answer)).to.equal("cancelled");
  });

  it("refuses to start for JavaScript with no manifest", async () => {
    const relay = await open(hub, {}, { application: () => undefined });
    await expect(relay.drain()).to.be.rejectedWith("Application 1 takes no messages.");
  });

  it("sponsors a deposit only if it is turned on, and the deposit would complete", async () => {
    const sign = (terms) =>
      signRequest(clientOf(hub.alice), {
        applicationId: 1n,
        tokenAddress: hub.token.target,
        assetAmount: 5n,
        ...terms,
      });
    const [off, relay, sound] = [await started(), await started({ deposits: true }), await sign()];
    expect((await ask(`${off.url}/deposits`, sound)).code).to.equal("noDeposits");
    relay.watch();
    const post = (deposit) => ask(`${relay.url}/deposits`, deposit);
    const overdraft = encodeLedgerAction({ type: "withdraw", tokenId: 0, amount: 10n ** 9n });
    for (const [deposit, cause] of [
      [{ ...sound, request: { ...sound.request, tokenAddress: ETH } }, "is of a token"],
      [{ ...sound, request: { ...sound.request, assetAmount: 6n } }, "InvalidSignature"],
      [await sign({ maxFeeValue: FEE + 1n }), "pays a fee of"],
      [await sign({ payload: overdraft }), "It would fail"],
    ]) {
      expect((await post(deposit)).cause).to.contain(cause);
    }
    const answers = await Promise.all([post(sound), post(sound)]);
    expect(answers.filter(({ transactionHash }) => transactionHash)).to.have.length(1);
    await until(async () => (await balanceOf(relay, hub.alice)) === "5");
  });

  it("counts what it does in the metrics", async () => {
    const [relay, monitor] = [await started(), await Monitor.start({ port: 0 })];
    monitor.observe(relay.processor);
    for (const nonce of [0, 5]) await relay.post(await pay(nonce));
    await relay.drain();
    const metrics = await (await fetch(`${monitor.url}/metrics`)).text().finally(() => monitor.close());
    for (const line of ["accepted_total 1", "bundles_total 1", "held 0", 'refused_total{code="outOfTurn"} 1']) {
      expect(metrics).to.contain(`processor_relay_${line}\n`);
    }
  });
});
