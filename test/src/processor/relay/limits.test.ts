import { takeSnapshot } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { randomBytes, hexlify } from "ethers";
import { pay } from "../../../helpers/bundles";
import { faultyNode } from "../../../helpers/faulty-node";
import { loadHub } from "../../../helpers/hub";
import { drain, recordingLogger, until } from "../../../helpers/processor";
import { fund, keyOf, messageOf, relays, transfer } from "../../../helpers/relay";
import { sealedApplication } from "../../../helpers/sealed-host";

const [ann, ben] = ["ann", "ben"].map(keyOf);

describe("What a relay promises and spends", () => {
  const [open, node] = [relays(), faultyNode()];
  let hub;
  beforeEach(async () => {
    hub = await loadHub();
    for (const key of [ann, ben]) await fund(hub, key, 1_000n);
    await drain(hub);
  });
  const started = async (...args) => {
    const relay = await open(hub, ...args);
    await relay.drain();
    return relay;
  };
  const paying = (from, nonce) => messageOf(hub, from, nonce, transfer(hub.bob, 1n));
  const gasLeft = (relay) => relay.processor.relay.totals.gasLeft;
  async function announced(settings, options = {}) {
    const lines = [];
    const logger = { ...recordingLogger(), info: (fields, text) => lines.push({ ...fields, text }) };
    return { relay: await started(settings, { ...options, logger }), ...lines[0] };
  }

  it("says at its start what the budget buys, which is what a transfer is charged", async () => {
    const { relay, text, gasPerTransfer } = await announced({ gasPerDay: 1_000_000 });
    expect(text).to.match(/^The relay's gas budget pays for at most 1\d\d transfers a day, or 0.001\d a second$/);
    await relay.post(await paying(ann, 0));
    expect(1_000_000 - gasLeft(relay)).to.be.closeTo(gasPerTransfer, 500);
    expect((await announced({}, (await sealedApplication(hub)).options)).gasPerTransfer).to.be.above(
      2 * gasPerTransfer,
    );
  });

  it("lets no account with 1 wei fill it with padded joins, and counts all the gas that they take", async () => {
    const sealed = await sealedApplication(hub);
    await sealed.send(hub.alice, "0x", { amount: 1n });
    await sealed.send(hub.bob, "0x", { amount: 9n });
    await sealed.settle();
    const relay = await started({ gasPerDay: 1e9 }, sealed.options);
    const deadline = BigInt((await relay.get("/relay")).time) + 600n;
    const post = async (user, nonce, payload, terms = {}) =>
      relay.post({ sealed: (await sealed.message(user, nonce, payload, { deadline, ...terms })).sealed });
    let taken = 0;
    while ((await post(hub.alice, taken, hexlify(randomBytes(15_000)), { order: "join" })).status === 202) taken++;
    expect(taken).to.be.within(30, 36);
    expect((await post(hub.bob, 0, pay(hub.alice, 1n))).status).to.equal(202);

    const [from, counted] = [await hub.admin.provider.getBlockNumber(), 1e9 - gasLeft(relay)];
    await relay.drain();
    let used = 0n;
    for (let block = await hub.admin.provider.getBlockNumber(); block > from; block--) {
      used += (await hub.admin.provider.getBlock(block)).gasUsed;
    }
    // Each bundle's fixed part is counted when it is sent.
    expect(Number(used)).to.be.within(counted * 0.8, counted + 160_000 * (taken + 1));
  });

  it("spends no more than an account's share of the budget on it", async () => {
    const relay = await started({ gasPerDay: 200_000 });
    const codes = [];
    for (let nonce = 0; nonce < 4; nonce++) codes.push((await relay.post(await paying(ann, nonce))).cause);
    expect(codes).to.deep.equal([undefined, undefined, undefined, "An account can spend 20000 gas a day."]);
    expect((await relay.post(await paying(ben, 0))).status).to.equal(202);
  });

  it("charges nothing for a message that its disk refuses", async () => {
    const relay = await started({ gasPerDay: 200_000 }, { logger: recordingLogger() });
    const [{ journal }, message] = [relay.processor.relay, await paying(ann, 0)];
    journal.commit = () => expect.fail("No space left on device");
    for (let i = 0; i < 5; i++) expect((await relay.post(message)).cause).to.contain("cannot write to its disk");
    delete journal.commit;
    expect(gasLeft(relay)).to.equal(200_000);
    expect((await relay.post(message)).status).to.equal(202);
  });

  it("counts a rollup's data fee, once a receipt has shown it", async () => {
    node.on("eth_getTransactionReceipt", async (_, forward) => {
      const receipt = await forward();
      return { ...receipt, l1Fee: `0x${(1_000_000n * BigInt(receipt.effectiveGasPrice)).toString(16)}` };
    });
    const relay = await started({ gasPerDay: 50_000_000 }, node.as(hub.admin));
    const charge = async (nonce) => {
      const [message, before] = [await paying(ann, nonce), gasLeft(relay)];
      await relay.post(message);
      return before - gasLeft(relay);
    };
    const first = await charge(0);
    await relay.drain();
    expect(await charge(1)).to.be.above(first + 100_000);
  });

  it("pays for a message once, though the node's count for a block includes the next one, as anvil's can", async () => {
    const { provider } = hub.admin;
    const relay = await started({}, node.as(hub.admin));
    const { tail } = await hub.endpoint.getApplication(1);
    node.on("eth_getTransactionCount", async ({ params: [account] }) => {
      await provider.send("evm_mine", []);
      return provider.send("eth_getTransactionCount", [account, "latest"]);
    });
    const answer = await relay.post(await paying(ann, 0));
    await provider.send("evm_setAutomine", [false]);
    await relay.drain().finally(() => provider.send("evm_setAutomine", [true]));
    expect(await relay.stateOf(answer)).to.equal("completed");
    expect((await hub.endpoint.getApplication(1)).tail).to.equal(tail + 1n);
  });

  it("calls a completed message queued again as soon as a reorg has shortened the chain", async () => {
    const relay = await started({ waitMs: 1 }, { logger: recordingLogger() });
    const earlier = await relay.post(await paying(ann, 0));
    await relay.drain();
    const [fork, answer] = [await takeSnapshot(), await relay.post(await paying(ann, 1))];
    await relay.drain();
    expect(await relay.stateOf(answer)).to.equal("completed");
    await fork.restore();
    relay.watch();
    await until(async () => (await relay.stateOf(answer)) === "queued");
    expect(await relay.stateOf(earlier)).to.equal("completed");
  });
});
