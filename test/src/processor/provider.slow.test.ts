import { mine, takeSnapshot, time } from "@nomicfoundation/hardhat-network-helpers";
import { expect } from "chai";
import { dataLength, toQuantity } from "ethers";
import hre from "hardhat";
import { ConfirmedBlocks } from "../../../src/processor/confirmations";
import { failureOf } from "../../helpers/client";
import { HttpFault, RpcFault, actAsProvider, every, faultyNode, randomLag } from "../../helpers/faulty-node";
import { loadHub } from "../../helpers/hub";
import {
  countingLedger,
  drain,
  expectSettledOnce,
  openProcessor,
  outcomes,
  recordingLogger,
  scratchDirectory,
  sizes,
  until,
  whileWatching,
  withdrawal,
} from "../../helpers/processor";
import { submit } from "../../helpers/requests";

const REBUILDING = "Rebuilding the state from the chain";
const SEND = "eth_sendTransaction";

describe("a processor behind a provider", () => {
  const [node, scratch] = [faultyNode(), scratchDirectory()];
  let hub, logger, application, options;
  const head = () => hub.admin.provider.getBlockNumber();
  const queue = async (count) => {
    for (let i = 0; i < count; i++) await submit(hub, hub.alice, { amount: 1n });
  };
  beforeEach(async () => {
    [hub, logger, application] = [await loadHub(), recordingLogger(), countingLedger()];
    await submit(hub, hub.alice, { amount: 10n });
    await drain(hub, { dataDir: scratch.path });
    options = { ...node.as(hub.admin), dataDir: scratch.path, logger, application };
  });

  for (const prunedAs of ["nothing", 4444]) {
    it(`starts from its store when old blocks, its own last one among them, give ${prunedAs}`, async () => {
      await mine(5_000);
      actAsProvider(node, { prunedBefore: (await head()) - 200, prunedAs });
      await submit(hub, hub.alice, withdrawal(0, 10n));
      expect([outcomes(await drain(hub, options)), application.runs, logger.warnings]).to.deep.equal([
        ["Completed"],
        1,
        [],
      ]);
      await drain(hub, { ...options, payer: hub.admin });
      expect([application.runs, logger.warnings]).to.deep.equal([1, []]);
    });

    it(`names the missing history when it has no store and old blocks give ${prunedAs}`, async () => {
      await mine(300);
      actAsProvider(node, { prunedBefore: (await head()) - 200, prunedAs });
      await submit(hub, hub.alice, withdrawal(0, 10n));
      const { message, remedy } = await failureOf(drain(hub, { ...options, dataDir: undefined }));
      expect(message).to.contain("the node lacks history");
      expect(remedy).to.contain("restore the store from a backup");
    });
  }

  for (const [name, install] of Object.entries({
    "a rate limit": (provider) => (provider.isLimited = every(2)),
    "backends that lag": (provider) => (provider.lag = randomLag()),
    "a null block at the end": () => {
      const serve = node.fault;
      let nulls = 3;
      const isLast = ({ method }) => method === "eth_getBlockByNumber" && node.count("eth_getLogs") > 20 && nulls-- > 0;
      node.fault = (call, forward) => (isLast(call) ? null : serve(call, forward));
    },
    "a last page that is silently short": (provider) =>
      (provider.lag = ({ method }) => (method === "eth_getLogs" && node.count(method) < 25 ? 2 : 0)),
  })) {
    it(`replays a long history once under ${name}`, async () => {
      await mine(10_000);
      await submit(hub, hub.alice, withdrawal(0, 10n));
      install(actAsProvider(node));
      await whileWatching(hub, { ...options, dataDir: undefined }, ({ totals }) => until(() => totals.updates === 1));
      const firstPages = node.calls.filter(({ method, params }) => method === "eth_getLogs" && params[0].toBlock < 600);
      expect(firstPages.length).to.be.at.most(2);
      expect(logger.warnings).not.to.contain(REBUILDING);
      await expectSettledOnce(hub, 2);
    });
  }

  it("starts on a node that calls a pruned block not found", async () => {
    await mine(300);
    await drain(hub, options);
    await queue(1);
    node.on("eth_getBlockByNumber", ({ params }, forward) =>
      params[0] < 100 ? Promise.reject(new Error("block not found")) : forward(),
    );
    expect([outcomes(await drain(hub, options)), application.runs]).to.deep.equal([["Completed"], 1]);
  });

  it("keeps its state through a reorg that left its application alone", async () => {
    const fork = await takeSnapshot();
    await mine(2);
    await drain(hub, options);
    await fork.restore();
    await hub.bob.sendTransaction({ to: hub.carol, value: 1n });
    await mine(2);
    await submit(hub, hub.alice, withdrawal(0, 10n));
    expect([outcomes(await drain(hub, options)), application.runs, logger.warnings]).to.deep.equal([
      ["Completed"],
      1,
      [],
    ]);
  });

  for (const [name, refusal] of Object.entries({
    "oversized data": new Error("oversized data"),
    "HTTP 413": new HttpFault(413),
    "words that it does not know": new Error("no"),
  })) {
    it(`shrinks a batch that is refused with ${name}, and keeps to that size`, async () => {
      await queue(24);
      node.on(SEND, ({ params }, forward) =>
        dataLength(params[0].data) > 5_000 ? Promise.reject(refusal) : forward(),
      );
      expect(sizes(await drain(hub, options))).to.deep.equal([6, 6, 6, 6]);
      expect(node.count(SEND)).to.equal(6);
    });
  }

  it("settles 260 deposits under a limit of 95,000 bytes and a block gas limit of 3.5 million", async () => {
    await queue(260);
    const { gasLimit } = await hub.admin.provider.getBlock("latest");
    const setLimit = (limit) =>
      hre.network.provider.send("evm_setBlockGasLimit", [toQuantity(limit)]).then(() => mine());
    await setLimit(3_500_000);
    node.on(SEND, ({ params }, forward) =>
      dataLength(params[0].data) > 95_000 ? Promise.reject(new Error("oversized data")) : forward(),
    );
    const updates = await drain(hub, options).finally(() => setLimit(gasLimit));
    expect(outcomes(updates)).to.deep.equal(Array(260).fill("Completed"));
  });

  for (const tag of ["safe", "finalized"]) {
    it(`acts on no more than the ${tag} block, whose state the node has pruned`, async () => {
      await queue(1);
      const tagged = toQuantity(await head());
      await queue(1);
      await mine(300);
      actAsProvider(node);
      const serve = node.fault;
      node.fault = (call, forward) => (call.params?.[0] === tag ? forward([tagged, false]) : serve(call, forward));
      await whileWatching(hub, { ...options, confirmations: tag }, async ({ totals }) => {
        await until(() => totals.updates === 1);
        const looks = node.count("eth_blockNumber");
        await until(() => node.count("eth_blockNumber") > looks + 10);
      });
      expect([(await hub.endpoint.getApplication(1)).head, logger.warnings]).to.deep.equal([2n, []]);
    });
  }

  it("names a tag that the node does not know", async () => {
    node.fault = ({ params }, forward) =>
      params?.[0] === "safe" ? Promise.reject(new RpcFault(-32602, "invalid argument 0")) : forward();
    const processor = await openProcessor(hub, { ...options, confirmations: "safe" });
    expect((await failureOf(processor.drain().finally(() => processor.close()))).message).to.equal(
      "This node does not know which block is safe.",
    );
  });

  it("waits for a time and for blocks, whichever is longer", async () => {
    const start = (await time.latest()) + 1_000;
    await time.increaseTo(start);
    const first = await head();
    await mine(100, { interval: 1 });
    const [{ provider }, { now }] = [hub.admin, Date];
    const [byTime, byBlocks] = [
      { seconds: 30, blocks: 3 },
      { seconds: 1, blocks: 50 },
    ].map((wanted) => new ConfirmedBlocks(provider, wanted));
    try {
      Date.now = () => 1_000_000;
      expect([await byTime.newest(first + 100), await byBlocks.newest(first + 100)]).to.deep.equal([
        first + 69,
        first + 50,
      ]);
      Date.now = () => 1_029_999;
      expect(await byTime.newest(first + 250)).to.equal(first + 69);
      Date.now = () => 1_030_000;
      expect(await byTime.newest(first + 250)).to.equal(first + 100);
    } finally {
      Date.now = now;
    }
  });
});
