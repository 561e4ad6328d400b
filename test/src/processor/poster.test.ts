import { setBalance, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { Wallet, dataLength, id, parseEther, toQuantity } from "ethers";
import hre from "hardhat";
import { TRANSACTION_GAS_CAP } from "../../../src/processor/poster";
import { ETH } from "../../../src/protocol/types";
import { OneKeyWallet__factory } from "../../../src/typechain";
import { HttpFault, faultyNode } from "../../helpers/faulty-node";
import { loadHub } from "../../helpers/hub";
import {
  drain,
  expectHonest,
  expectSettledOnce,
  outcomes,
  recordingLogger,
  sizes,
  until,
  whileWatching,
  withdrawal,
} from "../../helpers/processor";
import { FEE, submit } from "../../helpers/requests";
import { Reading, listOddToken } from "../../helpers/tokens";

const SEND = "eth_sendTransaction";
const REVERTED = "A state update reverted; planning it again";
const rpc = (method, ...params) => hre.network.provider.send(method, params);

async function queued(count) {
  const hub = await loadHub();
  for (let i = 0; i < count; i++) await submit(hub, hub.alice, { amount: 1n });
  return hub;
}

/** As a live node does, which gives the hash of a transaction that will revert. */
const hashEvenIfReverted = (forward) => forward().catch((error) => error.transactionHash);

describe("a processor posting updates", () => {
  const node = faultyNode();
  const sent = () => node.calls.filter(({ method }) => method === SEND).map(({ params }) => params[0]);
  afterEach(() => rpc("evm_setAutomine", true));

  it("passes a request that is cancelled while its update is in flight, and refunds it once", async () => {
    const [hub, logger] = [await loadHub(), recordingLogger()];
    const request = await submit(hub, hub.alice, { amount: 7n });
    await submit(hub, hub.alice, withdrawal(0, 7n));
    await time.increase(86_400);
    node.on(
      SEND,
      (_, forward) =>
        hub.endpoint
          .connect(hub.alice)
          .cancel(request)
          .then(() => hashEvenIfReverted(forward)),
      1,
    );
    expect(outcomes(await drain(hub, { ...node.as(hub.admin), logger }))).to.deep.equal(["Cancelled", "Failed"]);
    expect(logger.warnings).to.deep.equal([REVERTED]);
    expect(await hub.endpoint.pendingClaims(ETH, hub.alice)).to.equal(7n + FEE);
    await expectSettledOnce(hub, 2);
  });

  it("sends nothing in vain for a request that is cancelled before the simulation", async () => {
    const hub = await loadHub();
    const request = await submit(hub, hub.alice, { amount: 7n });
    await time.increase(86_400);
    node.on(
      "eth_estimateGas",
      (_, forward) =>
        hub.endpoint
          .connect(hub.alice)
          .cancel(request)
          .then(() => forward()),
      1,
    );
    expect([outcomes(await drain(hub, node.as(hub.admin))), sent().length]).to.deep.equal([["Cancelled"], 1]);
  });

  for (const [fate, fault] of Object.entries({
    dropped: () => id("a transaction that no node keeps"),
    "refused as underpriced": () => Promise.reject(new Error("transaction underpriced")),
  })) {
    it(`offers more, under the same nonce, for a transaction that is ${fate}`, async () => {
      const hub = await queued(1);
      node.on(SEND, fault, 2);
      expect(sizes(await drain(hub, { ...node.as(hub.admin), replaceAfterMs: 20 }))).to.deep.equal([1]);
      const [first, , third] = sent();
      expect(sent().map(({ nonce }) => nonce)).to.deep.equal(Array(3).fill(first.nonce));
      expect(BigInt(third.maxFeePerGas)).to.equal((BigInt(first.maxFeePerGas) * 25n) / 16n + 2n);
    });
  }

  it("replaces a transaction that was left pending before a restart", async () => {
    const hub = await queued(1);
    await rpc("evm_setAutomine", false);
    await whileWatching(hub, node.as(hub.admin), () =>
      until(async () => (await rpc("eth_pendingTransactions")).length === 1),
    );
    node.fault = async ({ method, params }, forward) => {
      // Hardhat would simulate on top of the pending transaction, as if its price were good enough.
      const answer = await forward(method === "eth_estimateGas" ? [params[0], "latest"] : params);
      if (method === SEND) await rpc("evm_mine");
      return answer;
    };
    expect(sizes(await drain(hub, { ...node.as(hub.admin), replaceAfterMs: 20 }))).to.deep.equal([1]);
    expect(sent().map(({ nonce }) => nonce)).to.deep.equal(Array(3).fill(sent()[0].nonce));
    await expectSettledOnce(hub, 1);
  });

  it("does not send again when the answer to a mined transaction is lost", async () => {
    const hub = await queued(1);
    node.on(SEND, (_, forward) => forward().then(() => Promise.reject(new HttpFault(504))));
    await drain(hub, node.as(hub.admin));
    expect(sent()).to.have.length(1);
    await expectSettledOnce(hub, 1);
  });

  it("does not offer more when a lagging node gave it a used nonce", async () => {
    const [hub, logger] = [await queued(1), recordingLogger()];
    node.on("eth_getTransactionCount", async (_, forward) => toQuantity((await forward()) - 1), 3);
    await drain(hub, { ...node.as(hub.admin), logger });
    expect(logger.warnings).to.deep.equal(["Trying again"]);
    expect(sent().map(({ maxFeePerGas }) => maxFeePerGas)).to.deep.equal(Array(2).fill(sent()[0].maxFeePerGas));
  });

  it("posts each update once through a provider with ethers' cache and batches", async () => {
    const hub = await queued(2);
    expect(sizes(await drain(hub, { ...node.as(hub.admin, {}), batchSize: 1, pollMs: 100 }))).to.deep.equal([1, 1]);
    expect(sent()).to.have.length(2);
  });

  it("keeps its batch whole when a simulation meets a 429, and halves it when the node's gas runs out", async () => {
    const hub = await queued(4);
    const faults = [new HttpFault(429), new Error("gas required exceeds allowance (300000)")];
    node.on("eth_estimateGas", () => Promise.reject(faults.shift()), 2);
    expect(sizes(await drain(hub, node.as(hub.admin)))).to.deep.equal([2, 2]);
  });

  it("cuts batches by gas, under the cap on a transaction", async () => {
    const hub = await loadHub();
    for (let i = 0; i < 20; i++) await submit(hub, hub.alice, { amount: 32n });
    const application = ({ submittedAt }, context) => {
      for (let i = 0; i < 32; i++) context.withdraw(id(`${submittedAt} ${i}`).slice(0, 42), ETH, 1n);
    };
    const updates = await drain(hub, { ...node.as(hub.admin), application, maxGas: TRANSACTION_GAS_CAP });
    expect(outcomes(updates)).to.deep.equal(Array(20).fill("Completed"));
    expect(updates.reduce((sum, { gasUsed }) => sum + gasUsed, 0n)).to.be.above(TRANSACTION_GAS_CAP);
    for (const { gas } of sent()) expect(Number(gas)).to.be.at.most(TRANSACTION_GAS_CAP);
    await expectHonest(hub, { application });
  });

  it("cuts batches by size, under what nodes relay", async () => {
    const hub = await queued(32);
    const application = ({ sender, assetAmount }, context) => {
      context.credit(sender, ETH, assetAmount);
      return new Uint8Array(4_096).fill(1);
    };
    expect(sizes(await drain(hub, { ...node.as(hub.admin), application }))).to.deep.equal([25, 7]);
    expect(dataLength(sent()[0].data)).to.be.within(110_000, 128 * 1_024 - 200);
    await expectHonest(hub, { application });
  });

  it("cuts a batch of slow requests, so that signals and health checks get their turn", async () => {
    const hub = await queued(3);
    const application = ({ sender, assetAmount }, context) => {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 550);
      context.credit(sender, ETH, assetAmount);
    };
    expect(sizes(await drain(hub, { application }))).to.deep.equal([2, 1]);
  });

  for (const [kind, send] of Object.entries({ "a live node": hashEvenIfReverted, Hardhat: (forward) => forward() })) {
    it(`closes in on a token that passes a simulation and fails a transaction, on ${kind}`, async () => {
      const [hub, logger] = [await loadHub(), recordingLogger()];
      const token = await listOddToken(hub);
      await submit(hub, hub.alice, { token: token.target, amount: 50n });
      for (let i = 0; i < 5; i++) await submit(hub, hub.bob, { amount: 1n });
      await submit(hub, hub.alice, withdrawal(2, 10n));
      await submit(hub, hub.bob, withdrawal(0, 5n));
      node.on(SEND, async (_, forward) => {
        await token.setReading(Reading.Reverts);
        return send(forward).finally(() => token.setReading(Reading.Normal));
      });
      const updates = await drain(hub, { ...node.as(hub.carol), logger });
      expect(outcomes(updates)).to.deep.equal([...Array(6).fill("Completed"), "Failed", "Completed"]);
      expect([sizes(updates), logger.warnings]).to.deep.equal([[4, 2, 1, 1], Array(5).fill(REVERTED)]);
      expect(await hub.endpoint.pendingClaims(ETH, hub.bob)).to.equal(5n);
    });
  }

  it("signs for an ERC-1271 signer with a key that holds no ETH, and pays from another account", async () => {
    const [hub, key] = [await queued(1), Wallet.createRandom()];
    const wallet = await new OneKeyWallet__factory(hub.admin).deploy(key.address);
    await hub.endpoint.setSigner(1, wallet);
    await expect(drain(hub)).to.be.rejectedWith(`takes updates signed by ${wallet.target}, not by this key`);
    const [{ transactionHash }] = await drain(hub, { signer: key, payer: hub.bob });
    expect((await hub.bob.provider.getTransaction(transactionHash)).from).to.equal(hub.bob.address);
  });

  it("ends a drain when the payer has no funds, and waits for them when it watches", async () => {
    const [hub, logger] = [await queued(1), recordingLogger()];
    const cause = `${hub.bob.address} cannot pay the gas of a state update.`;
    await setBalance(hub.bob.address, 1n);
    await expect(drain(hub, node.as(hub.bob))).to.be.rejectedWith(cause);
    await whileWatching(hub, { ...node.as(hub.bob), logger }, async ({ totals }) => {
      await until(() => totals.errors > 0);
      await setBalance(hub.bob.address, parseEther("1"));
      await until(() => totals.updates === 1);
    });
    expect(logger.reasons[0]).to.equal(cause);
  });
});
